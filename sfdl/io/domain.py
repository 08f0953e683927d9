"""What the first axis of the data is: time, depth, or something that holds no waveform."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from sfdl.io.header import Axis

_SECONDS = (
    dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0)
    | dict.fromkeys(("ms", "msec", "millisecond", "milliseconds"), 1e-3)
    | dict.fromkeys(("us", "µs", "usec", "microsecond", "microseconds"), 1e-6)
    | dict.fromkeys(("ns", "nsec", "nanosecond", "nanoseconds"), 1e-9)
)
_THOUSANDS = dict.fromkeys(("km", "kft", "kilometers", "kilometres"), 1.0) | dict.fromkeys(
    ("m", "meter", "meters", "metre", "metres", "ft", "feet"), 1e-3
)
_TIME = re.compile(r"^(t|twt)$|\btime\b")
_DEPTH = re.compile(r"^(z|tvd|tvdss)$|\bdepth\b")
_ACROSS = re.compile(
    r"^[xyh]$|\b(offset|distance|position|lateral|trace|channel|receiver|station|shot|midpoint"
    r"|cdp|cmp|in-?line|(cross-?|x)line)s?\b"
)
_SPECTRUM = re.compile(r"\b(freq(uency)?|wavenumber)\b|^k?hz$")

# Trace identification codes: SEG-Y revision 2's for depth, and Seismic Unix's own.
SEGY_DEPTH_CODE, SU_DEPTH_CODE = 25, 130
DEPTH_CODES = (SEGY_DEPTH_CODE, SU_DEPTH_CODE, 200)  # sukdmig2d, among others, writes 200.
_INTERPOLATED = 16384
_DEAD_CODES = (2, 3)
SPECTRUM_CODES = (110, 111, 112, 114, 116, 117, 118, 119, 122, 126)
_OTHER_CODES = (
    dict.fromkeys(SPECTRUM_CODES, "spectra")
    | dict.fromkeys((113, 115, 121), "complex samples")
    | {123: "envelopes", 124: "phases", 125: "instantaneous frequencies", 127: "cepstra"}
    | dict.fromkeys((201, 202), "packed samples")
)


def plain_codes(codes: ArrayLike) -> np.ndarray:
    """Identification codes without the 16384 that revision 2 adds to mark an interpolated trace.

    A dead trace that has been interpolated is ordinary seismic data.
    """
    codes = np.asarray(codes)
    plain = codes - _INTERPOLATED
    return np.where(plain < 0, codes, np.where(np.isin(plain, _DEAD_CODES), 1, plain))


def is_depth(axis: Axis) -> bool:
    """By its label, or by a unit of length unless the label says that it runs across."""
    label = axis.label.lower()
    return bool(_DEPTH.search(label)) or (_unit(axis) in _THOUSANDS and not _ACROSS.search(label))


def unit_size(axis: Axis, in_depth: bool) -> float:
    """The axis's unit in seconds, or for depth in kilometres or thousands of feet."""
    if not in_depth:
        return _SECONDS.get(_unit(axis), 1.0)
    return _THOUSANDS.get(_unit(axis), 1e-3 if abs(axis.d) >= 0.1 else 1.0)


def axes_problem(axes: Sequence[Axis]) -> str:
    """Why these axes hold no traces, and the cure; empty if they may."""
    first, *others = axes
    label = first.label.lower()
    named = f"label1={first.label[:40]!r}" if label else f"unit1={first.unit[:40]!r}"
    if _SPECTRUM.search(label) or _SPECTRUM.search(_unit(first)):
        return f"holds spectra ({named}), not waveforms; transform it back to time"
    is_across = bool(_ACROSS.search(label))
    if _TIME.search(label) or not (is_across or is_depth(first)):
        return ""
    for number, axis in enumerate(others, 2):
        is_time = _TIME.search(axis.label.lower()) or (not axis.label and _unit(axis) in _SECONDS)
        # Depth by distance by time is a wavefield's snapshots, whose planes are depth sections.
        if (is_time and (is_across or number == 2)) or (
            is_across and _DEPTH.search(axis.label.lower())
        ):
            return (
                f"is transposed: its traces run along axis {number}, and axis 1 has {named}; "
                f"put it through sftransp plane=1{number}"
            )
    return ""


def code_problem(code: int) -> str:
    """Why traces with this identification code are no waveforms; empty if they are."""
    if code not in _OTHER_CODES:
        return ""
    return f"holds {_OTHER_CODES[code]} (trid={code}), not waveforms; use the traces they came from"


def _unit(axis: Axis) -> str:
    """The unit, which some write into the label, as in `Time (ms)`."""
    in_label = re.search(r"[(\[](\w+)[)\]]", axis.label)
    return (axis.unit or (in_label[1] if in_label else "")).strip().lower()
