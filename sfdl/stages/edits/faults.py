"""Find the bad traces of a panel, by comparing each with those beside it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import median_filter

from sfdl.stages.despike import spike_places
from sfdl.stages.edits.polarity import reversed_traces

UNITS = {"dead": "dB", "noisy": "dB", "spiky": "dB", "clipped": "samples", "reversed": "agreement"}

_SIDE = 3  # traces on each side, whose median is what a trace should hold
_WINDOWS = 12
_DEAD_DB = -20.0
# Over its neighbours, through half of its length; or through a sixth. Coupling alone gives 6 dB.
_NOISY_DB, _NOISY_IN_PART_DB = 9.0, 11.0
_DECAY = 2.0  # Near the source, amplitude falls as up to this power of distance.
_FEWEST_STEPS = 64  # A trace with fewer values has flat tops from rounding alone.
_UNDER_SIGNAL = 9.0  # times the trace's mean power, for a spike that only curvature shows
_TINY = 1e-60


@dataclass(frozen=True, order=True)
class Fault:
    """What is wrong with the trace in a `row`, and its `size` in the unit of that `kind`."""

    row: int
    kind: str
    size: float


def find_faults(data: np.ndarray, offsets: np.ndarray | None = None) -> list[Fault]:
    """Those of finite (trace, time) data in ground order. A trace may have several."""
    data = data / (float(np.abs(data).max()) or 1) * np.float64(1)
    spiky, despiked = _spiky(data)
    levels = list(_dead_and_noisy(despiked, offsets)) if len(data) > _SIDE else []
    dead = {fault.row for fault in levels if fault.kind == "dead"}
    clipped = list(_clipped(despiked))
    sound = ~np.isin(np.arange(len(data)), [fault.row for fault in (*levels, *clipped)])
    # Several clipped traces mark the source, whose steep waves leave no waveform to compare.
    turned = [
        Fault(row, "reversed", size)
        for row, size in reversed_traces(despiked, sound)
        if sum(abs(fault.row - row) <= _SIDE for fault in clipped) < 2
    ]
    others = [fault for fault in (*spiky, *clipped) if fault.row not in dead]
    return sorted([*levels, *others, *turned])


def _spiky(data: np.ndarray) -> tuple[list[Fault], np.ndarray]:
    """The spiky traces, and the data with zeros for spikes. Curvature shows those under signal."""
    is_spike = np.zeros(data.shape, bool)
    is_spike[spike_places(data)] = True
    rest = np.where(is_spike, 0, data)
    is_large = np.square(rest) > _UNDER_SIGNAL * np.square(rest).mean(axis=1, keepdims=True)
    rows, columns = spike_places(np.diff(rest, 2))
    is_spike[rows, columns + 1] |= is_large[rows, columns + 1]
    despiked, faults = np.where(is_spike, 0, data), []
    for row in np.flatnonzero(is_spike.any(axis=1)):
        peak, power = np.square(data[row, is_spike[row]]).max(), np.square(despiked[row]).mean()
        faults.append(Fault(int(row), "spiky", float(_db(peak, power))))
    return faults, despiked


def _dead_and_noisy(data: np.ndarray, offsets: np.ndarray | None) -> Iterator[Fault]:
    parts = np.array_split(np.square(data), min(_WINDOWS, data.shape[1]), axis=1)
    power = np.stack([part.mean(axis=1) for part in parts], axis=1)
    total = power.mean(axis=1)
    below = _db(total, np.minimum(*_sides(total)))
    for row in np.flatnonzero(below < _DEAD_DB):
        yield Fault(int(row), "dead", float(below[row]))

    # Signal comes a little sooner or later on the next trace; and silence is no standard.
    usual = np.pad(
        median_filter(power, (2 * _SIDE + 1, 1), mode="mirror"), ((0, 0), (1, 1)), "edge"
    )
    usual = sliding_window_view(usual, 3, axis=1).mean(axis=2)
    above = _db(power, usual + 1e-6 * usual.max(axis=1, keepdims=True))
    # Beside the source a trace is rightly stronger throughout.
    above -= _db(total, usual.mean(axis=1)).clip(0, _allowed_db(total, offsets))[:, None]
    throughout, in_part = np.quantile(above, [0.5, 5 / 6], axis=1)
    for row in np.flatnonzero((throughout > _NOISY_DB) | (in_part > _NOISY_IN_PART_DB)):
        yield Fault(int(row), "noisy", float(in_part[row]))


def _sides(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The medians of the traces before and after each; near an end, both of the same side."""
    medians = np.median(sliding_window_view(values, _SIDE, axis=0), axis=-1)
    rows, last = np.arange(len(values)), len(medians) - 1
    before, after = rows - _SIDE, rows + 1
    return (
        medians[np.where(before < 0, np.minimum(after, last), before)],
        medians[np.where(after > last, np.maximum(before, 0), after)],
    )


def _allowed_db(total: np.ndarray, offsets: np.ndarray | None) -> np.ndarray:
    """How far each trace may exceed those around it, for lying nearer the source than they do."""
    if offsets is None or not np.ptp(offsets):
        source = np.argmax(np.sum(np.log(np.add(_sides(total), _TINY)), axis=0))
        return np.where(np.abs(np.arange(len(total)) - source) <= 2, np.inf, 0)
    distances = np.abs(offsets).astype(float)
    usual = median_filter(distances, 2 * _SIDE + 1, mode="mirror")
    return np.asarray(_DECAY * _db(usual**2, distances**2).clip(0))


def _clipped(data: np.ndarray) -> Iterator[Fault]:
    """Two samples may tie at a peak by rounding, and two at a trough; three seldom do."""
    highest, lowest = data.max(axis=1, keepdims=True), data.min(axis=1, keepdims=True)
    limits = np.array([data == highest, data == lowest]) & (data != 0)
    counts = limits.sum(axis=2)
    is_symmetric = np.isclose(highest, -lowest, rtol=1e-3, atol=0)[:, 0]
    is_symmetric &= counts.sum(axis=0) > 3
    sizes = np.where(is_symmetric, counts.sum(axis=0), (counts * (counts > 2)).sum(axis=0))
    has_flat_top = (limits[..., 1:] & limits[..., :-1]).any(axis=(0, 2))
    for row in np.flatnonzero((sizes > 2) & (has_flat_top | is_symmetric)):
        if len(np.unique(data[row])) >= _FEWEST_STEPS:
            yield Fault(int(row), "clipped", float(sizes[row]))


def _db(power: np.ndarray, reference: np.ndarray) -> np.ndarray:
    return np.asarray(10 * np.log10((power + _TINY) / (reference + _TINY)))
