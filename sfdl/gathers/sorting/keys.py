"""From trace headers to the key that the traces of a sorted gather share."""

from collections.abc import Callable, Mapping

import numpy as np

from sfdl.errors import SfdlError
from sfdl.gathers.sorting.sorts import Sort

Columns = Mapping[str, np.ndarray]
"""Header fields of the seismic traces of a whole input, and "gather", the one that each lies in."""

FEWEST_TRACES = 5
"""In fewer, no filter can tell an event that goes on from trace to trace from chance."""

_NEEDED = {
    "shot": ("fldr", "ep", "sx", "sy", "scalco"),
    "receiver": ("gx", "gy", "scalco", "grnofr", "tracf", "sx", "offset", "cdp"),
    "offset": ("offset",),
    "cmp": ("cdp", "iline", "xline", "sx", "sy", "gx", "gy", "scalco"),
}
_LINE_WIDTH = (
    0.2  # Of its length. A feathered streamer stays within this, and a 3-D patch does not.
)
_FLY_BACK = 20  # Group intervals: a longer step between channels starts another cable.


def needed_fields(sort: Sort) -> tuple[str, ...]:
    """The header fields that `sort_keys` will look at."""
    return sort.fields or _NEEDED[sort.kind]


def sort_keys(sort: Sort, columns: Columns) -> np.ndarray:
    """Each trace's gather, numbered from 0 in the order in which they are to be filtered."""
    if sort.fields:
        if not any(columns[name].any() for name in sort.fields):
            raise SfdlError(f"{sort} is zero on every trace; sfdlinfo shows how traces are grouped")
        return _numbered(*(columns[name] for name in sort.fields))
    find: dict[str, Callable[..., np.ndarray]]
    find = {"shot": _shots, "receiver": _receivers, "offset": _offsets, "cmp": _midpoints}
    return find[sort.kind](columns, sort.width)


def typical_fold(keys: np.ndarray) -> int:
    """The size of the gather that the median trace is in."""
    return int(np.median(np.bincount(keys)[keys]))


def usual_step(places: np.ndarray, gathers: np.ndarray) -> float:
    """The median distance from one trace to the next within the input's own gathers."""
    steps = np.abs(np.diff(places))[np.diff(gathers) == 0]
    return float(np.median(steps[steps > 0])) if steps.any() else 0.0


def _shots(columns: Columns, width: None) -> np.ndarray:
    for values in (columns["fldr"], _points(columns, "sx", "sy"), columns["ep"]):
        if _varies(values):
            return _numbered(values.real, values.imag)
    raise SfdlError("no fldr, sx or ep tells one shot from another; leave sort= out")


def _receivers(columns: Columns, width: float | None) -> np.ndarray:
    points = _points(columns, "gx", "gy")
    if _varies(points):
        return _stations(points, columns["gather"], width)
    if columns["grnofr"].any() and _varies(columns["tracf"]):  # The station of a record's trace 1.
        return _numbered(columns["grnofr"] + columns["tracf"])
    if _varies(columns["sx"]) and _varies(columns["offset"]):
        sources, offsets = _scaled(columns, "sx"), columns["offset"]
        # Offsets behind a boat are often positive. The CMP numbers then show which way they go.
        if _varies(cdps := columns["cdp"]):
            ways = (offsets, -offsets)
            offsets = max(ways, key=lambda way: abs(np.corrcoef(2 * sources + way, cdps)[0, 1]))
        return _stations(sources + offsets + 0j, columns["gather"], width)
    raise SfdlError(
        "no gx, gy, grnofr, or sx with offset says where the receivers are; name the field that "
        "holds their station, or give sort=tracf if the spread is fixed"
    )


def _offsets(columns: Columns, width: float | None) -> np.ndarray:
    if not columns["offset"].any():
        raise SfdlError("every offset is zero; set them, or give sort=tracf for common channels")
    return _numbered(_bins(columns["offset"], width) if width else columns["offset"])


def _midpoints(columns: Columns, width: float | None) -> np.ndarray:
    if not width and _varies(columns["iline"]) and _varies(columns["xline"]):
        return _numbered(columns["iline"], columns["xline"])
    if not width and _varies(columns["cdp"]):
        return _numbered(columns["cdp"])
    sources, receivers = _points(columns, "sx", "sy"), _points(columns, "gx", "gy")
    if not (_varies(sources) and _varies(receivers)):
        raise SfdlError(
            "no cdp, iline and xline, or coordinates say where the midpoints are; set them"
        )
    return _stations((sources + receivers) / 2, columns["gather"], width)


def _stations(points: np.ndarray, gathers: np.ndarray, width: float | None) -> np.ndarray:
    """Traces at one position. Where positions never repeat, as under a streamer, in one bin."""
    exact = _along_the_ground(points)
    if not width and typical_fold(exact) >= FEWEST_TRACES:
        return exact
    centred = points - points.mean()
    turned = centred * np.exp(-0.5j * np.angle(np.sum(centred**2)))  # Its long axis is now x.
    is_line = np.ptp(turned.imag) <= _LINE_WIDTH * np.ptp(turned.real)
    interval = usual_step(points, gathers)
    if width and not is_line:
        return _along_the_ground(_bins(turned.real, width) + 1j * _bins(turned.imag, width))
    if not is_line or not (width := width or interval):
        return exact
    is_first = np.r_[True, np.diff(gathers) != 0]
    steps = np.abs(np.diff(points, prepend=points[0])) * ~is_first
    cables = np.cumsum(steps > max(_FLY_BACK * interval, steps.max() / 2))
    cables -= np.maximum.accumulate(cables * is_first)
    return _numbered(cables, _bins(turned.real, width))


def _along_the_ground(points: np.ndarray) -> np.ndarray:
    """Positions numbered by x or by y, whichever keeps them nearer to the next."""
    keys = _numbered(points.real, points.imag)
    places = np.empty(keys.max() + 1, complex)
    places[keys] = points
    by_y = np.lexsort((places.real, places.imag))
    paths = [np.abs(np.diff(each)).sum() for each in (places, places[by_y])]
    return np.argsort(by_y)[keys] if paths[1] < 0.9 * paths[0] else keys


def _bins(values: np.ndarray, width: float) -> np.ndarray:
    """Bins centred where the values crowd, so that no edge runs through a cluster."""
    turns = values / width
    centre = np.angle(np.exp(2j * np.pi * turns[:: len(turns) // 10**5 + 1]).sum()) / (2 * np.pi)
    return np.floor(turns - centre + 0.5)


def _numbered(*columns: np.ndarray) -> np.ndarray:
    """The rank of each distinct row, with the first column changing slowest."""
    order = np.lexsort(columns[::-1])
    changes = np.logical_or.reduce([np.diff(column[order]) != 0 for column in columns])
    keys = np.empty(len(order), np.int32)
    keys[order] = np.r_[0, np.cumsum(changes, dtype=np.int32)]
    return keys


def _points(columns: Columns, x: str, y: str) -> np.ndarray:
    return _scaled(columns, x) + 1j * _scaled(columns, y)


def _scaled(columns: Columns, name: str) -> np.ndarray:
    scalars = columns["scalco"].astype(np.float64)
    return columns[name] * scalars.clip(1) / (-scalars).clip(1)


def _varies(values: np.ndarray) -> bool:
    return bool((values != values[0]).any())
