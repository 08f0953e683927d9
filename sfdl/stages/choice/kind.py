"""Tell what kind of data an input holds, from the headers and samples of its first panels."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from sfdl.inference.time_scale import is_near_surface, trace_spacing
from sfdl.stages import Panel
from sfdl.stages.choice.samples import (
    Likeness,
    arrival_db,
    common_share,
    lateral_change,
    sweep_seconds,
)

FEWEST_TRACES = 6  # The network's filters span 5.
_FEWEST_SAMPLES = 96  # to judge by the samples at all
_SHORTEST_SWEEP = 1.0  # seconds; records of impulsive sources gave up to 0.8
# Likeness beyond chance: 0.01 at most on nodes, and from 0.04 on the roughest recorded land shots.
# Traces that lie far apart, or that last as long as earthquake records do, must show more.
_UNLIKE, _UNLIKE_IF_SPARSE = 0.015, 0.04
_SPARSE_SPACING, _LONG_RECORD = 150, 15.0  # in the offsets' unit; in seconds
_CLEAR_ARRIVAL = 9.0  # dB; shots drowned in background noise are unlike too, but show under 5
# A section's least share of flat events, and the most that its envelope changes across it. Where
# it hardly changes at all, more may dip.
_SECTIONS = ((0.85, 0.42), (0.5, 0.16))
# Stripes are flat events too, but no geology stays within a fraction of a millisecond over so many
# traces. Recorded stacks correlate up to 0.04 across half their width, and a fibre record 0.17.
_FIBRE_CHANNELS, _FIBRE_INTERVAL, _STRIPED = 64, 0.0011, 0.08
_HIGHEST_SURFACE_WAVE = (15.0, 60.0)  # Hz, in exploration records and in near-surface ones
_FASTEST_SURFACE_WAVE = 1200  # offset units a second; sound in water is faster
_LEAST_SURFACE_SLOPE = 0.0035  # seconds a trace, where there are no offsets
_GRIDS = (("iline", "xline"), ("221", "225"), ("cdpx", "cdpy"))


@dataclass(frozen=True)
class Kind:
    """What the data are, and the evidence for it in words that can follow "because"."""

    name: Literal["gathers", "stack", "few", "unlike", "sweeps"]
    reason: str


def kind_of(panels: Sequence[Panel], in_depth: bool = False) -> Kind:
    """Headers decide between gathers and stacks where they can, and else the samples do."""
    stated = _stated_kind(panels, in_depth)
    widest = max(len(panel.data) for panel in panels)
    if widest < FEWEST_TRACES:
        count = "1 trace" if widest == 1 else f"{widest} traces"
        return Kind("few", f"the first gathers have only {count} side by side")
    if stated and stated.name == "stack":
        return stated
    if not in_depth and most_pass(panels, _is_swept):
        return Kind("sweeps", "the traces hold vibroseis sweeps that have not been correlated")
    if most_pass(panels, _is_unlike):
        return Kind("unlike", "adjacent traces have strong arrivals with unlike waveforms")
    if stated:
        return stated
    if not in_depth and most_pass(panels, _is_striped):
        return Kind("gathers", "all channels share stripes, as on a fibre; model=das removes those")
    if most_pass(panels, _is_section):
        return Kind("stack", "there are no offsets, and the events lie as in a stacked section")
    return Kind("gathers", "there are no offsets, and nothing shows a stack")


def surface_waves_dominate(panels: Sequence[Panel]) -> bool:
    """Whether most of the energy of these shots is in slow, coherent, low-frequency waves."""
    return most_pass(panels, _has_surface_waves)


def crosses_shots(panels: Sequence[Panel]) -> bool:
    """Whether the headers show receiver, offset or midpoint gathers: a shot for each trace."""
    headers = max(panels, key=lambda panel: len(panel.data)).headers
    # Either may be blank, or may count the traces, so all that are set must agree.
    shots = [
        np.stack([headers[name] for name in names], 1)
        for names in (("fldr",), ("sx", "sy"))
        if set(names) <= headers.keys() and _is_set(headers, *names)
    ]
    return bool(shots) and all(len(np.unique(each, axis=0)) > len(each) / 2 for each in shots)


def most_pass(panels: Sequence[Panel], test: Callable[[Panel], bool]) -> bool:
    """Whether most of the panels that are large enough to judge pass. It asks as few as it can."""
    least = max(FEWEST_TRACES, max(len(panel.data) for panel in panels) / 2)
    large = [
        each for each in panels if len(each.data) >= least and each.data.shape[1] >= _FEWEST_SAMPLES
    ]
    needed, passed = len(large) // 2 + 1, 0
    for asked, panel in enumerate(large, 1):
        passed += test(panel)
        if passed >= needed or passed + len(large) - asked < needed:
            break
    return passed >= needed


def _stated_kind(panels: Sequence[Panel], in_depth: bool) -> Kind | None:
    headers = max(panels, key=lambda panel: len(panel.data)).headers
    if _varies(headers, "offset") or _varies(headers, "gx", "gy") != _varies(headers, "sx", "sy"):
        # A stack may keep its bins' positions as those of the source or the receiver alone.
        ends = [_is_set(headers, *names) for names in (("sx", "sy"), ("gx", "gy"))]
        if _varies(headers, "offset") or all(ends):
            return Kind("gathers", "the offsets vary, so these are prestack gathers")
    if len({int(panel.offsets[0]) for panel in panels if panel.offsets is not None}) > 1:
        return Kind("gathers", "the gathers are of common offset")
    if in_depth:
        return Kind("stack", "the data are in depth, and have no offsets")
    # Field records without geometry often count their traces in `cdp` too.
    if _is_set(headers, "fldr") and not _varies(headers, "fldr") and _varies(headers, "tracf"):
        return None
    if any(_is_set(headers, line) and _varies(headers, line, across) for line, across in _GRIDS):
        return Kind("stack", "the traces are bins of a grid, and have no offsets")
    if "cdp" in headers and len(np.unique(headers["cdp"])) == len(headers["cdp"]):
        return Kind("stack", "each trace has its own CDP, and there are no offsets")
    return None


def _varies(headers: Mapping[str, np.ndarray], *names: str) -> bool:
    return any(name in headers and np.ptp(headers[name]) > 0 for name in names)


def _is_set(headers: Mapping[str, np.ndarray], *names: str) -> bool:
    return any(name in headers and headers[name].any() for name in names)


def _is_swept(panel: Panel) -> bool:
    return sweep_seconds(panel.data, panel.dt) > _SHORTEST_SWEEP


def _is_unlike(panel: Panel) -> bool:
    seconds = panel.data.shape[1] * panel.dt
    is_sparse = trace_spacing(panel.offsets) >= _SPARSE_SPACING or seconds > _LONG_RECORD
    least = _UNLIKE_IF_SPARSE if is_sparse else _UNLIKE
    return arrival_db(panel.data) > _CLEAR_ARRIVAL and Likeness.of(panel.data).beyond_chance < least


def _is_striped(panel: Panel) -> bool:
    is_like_fibre = len(panel.data) >= _FIBRE_CHANNELS and panel.dt <= _FIBRE_INTERVAL
    return is_like_fibre and common_share(panel.data) > _STRIPED


def _is_section(panel: Panel) -> bool:
    change, likeness = lateral_change(panel.data), Likeness.of(panel.data, apart=3)
    return likeness.beyond_chance > _UNLIKE and any(
        likeness.flat_share > flat and change < limit for flat, limit in _SECTIONS
    )


def _has_surface_waves(panel: Panel) -> bool:
    likeness, spacing = Likeness.of(panel.data, apart=2), trace_spacing(panel.offsets)
    period = likeness.period * panel.dt
    is_shallow = is_near_surface(panel.data.shape[1], panel.dt, spacing)
    least_slope = spacing / _FASTEST_SURFACE_WAVE if spacing else _LEAST_SURFACE_SLOPE
    return (
        1 / period < _HIGHEST_SURFACE_WAVE[is_shallow]
        and likeness.usual_dip * period > least_slope
        and likeness.beyond_chance > _UNLIKE
    )
