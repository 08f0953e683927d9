"""Trace header fields, by their Seismic Unix and Madagascar names. segyio defines them."""

import difflib
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from sfdl.errors import SfdlError

TRACE_HEADER_BYTES = 240
_UNSIGNED = (115, 117)  # The sample count and interval, which may pass 32,767.
TIME_SCALAR = 215
_ALIASES = {"inline": "iline", "crossline": "xline", "ffid": "fldr", "shot": "fldr", "cmp": "cdp"}


@cache
def field_widths() -> dict[int, int]:
    """The width of each of the 91 fields by its first byte, counted from 1, in file order."""
    from segyio.tracefield import keys

    starts = sorted(keys.values())
    ends = [*starts[1:], TRACE_HEADER_BYTES + 1]
    return {start: end - start for start, end in zip(starts, ends, strict=True)}


@cache
def _first_bytes() -> dict[str, int]:
    from segyio.su import words
    from segyio.tracefield import keys

    names = {name.lower(): byte for name, byte in (keys | vars(words)).items()}
    names |= {alias: names[name] for alias, name in _ALIASES.items()}
    names |= {str(byte): byte for byte in field_widths()}
    return {name: byte for name, byte in names.items() if byte in list(field_widths())}


@cache
def first_byte(name: str | int) -> int:
    """Where a field starts, given its SU name, its segyio name or that byte's number."""
    word = str(name).strip().lower()
    if word not in _first_bytes():
        nearest = difflib.get_close_matches(word, _first_bytes(), 1)
        advice = f"did you mean {nearest[0]}?" if nearest else "try fldr, ep, cdp, sx or iline"
        raise SfdlError(f"{name!r} is not a trace header field; {advice}")
    return _first_bytes()[word]


def get_field(records: np.ndarray, name: str | int, order: str) -> np.ndarray:
    """One field of every record, as int64."""
    return _column(records, name, order).astype(np.int64)


def delays(records: np.ndarray, order: str, scaled: bool) -> np.ndarray:
    """Each trace's recording delay in seconds. Since revision 1, SEG-Y has a scalar for it."""
    seconds = get_field(records, "delrt", order) / 1000
    if not scaled or not seconds.any():
        return seconds
    scalars = get_field(records, TIME_SCALAR, order)
    sizes = np.where(np.isin(np.abs(scalars), (10, 100, 1000, 10000)), np.abs(scalars), 1)
    return np.where(scalars < 0, seconds / sizes, seconds * sizes)


def set_field(records: np.ndarray, name: str | int, order: str, values: ArrayLike) -> None:
    """Store one value, or one for each record, refusing any that the field cannot hold."""
    column, rounded = _column(records, name, order), np.rint(values)
    bounds = np.iinfo(column.dtype)
    if not np.all((rounded >= bounds.min) & (rounded <= bounds.max)):
        raise SfdlError(
            f"the trace header field {name} holds {bounds.min} to {bounds.max}, "
            f"and was given {np.min(rounded):.0f} to {np.max(rounded):.0f}"
        )
    column[:] = rounded


def headers_to_table(records: np.ndarray, order: str) -> np.ndarray:
    """Trace headers as Madagascar's `tfile` holds them: (trace, 91) int32."""
    headers = np.ascontiguousarray(records[:, :TRACE_HEADER_BYTES]).view(_header_type(order))
    table = headers.astype([(name, np.int32) for name in headers.dtype.names or ()])
    return table.view(np.int32)


def table_to_headers(table: np.ndarray, order: str, checked: bool = True) -> np.ndarray:
    """The inverse of `headers_to_table`. Two-byte fields take signed or unsigned values."""
    short = np.array([width == 2 for width in field_widths().values()])
    table = np.ascontiguousarray(table[:, : len(short)], np.int32)
    if checked and ((table[:, short] < -(2**15)) | (table[:, short] >= 2**16)).any():
        raise SfdlError("tfile= has a value too large for its two-byte field; correct that key")
    header_type = _header_type(order)
    rows = table.view([(name, np.int32) for name in header_type.names or ()])
    return rows.astype(header_type).view(np.uint8)


def swap_headers(records: np.ndarray) -> np.ndarray:
    """The trace headers in the other byte order."""
    return records[:, _swapped_bytes()]


@cache
def _swapped_bytes() -> np.ndarray:
    return np.concatenate(
        [np.arange(start - 1, start - 1 + width)[::-1] for start, width in field_widths().items()]
    )


@cache
def _header_type(order: str) -> np.dtype:
    return np.dtype([(str(start), _field_type(start, order)) for start in field_widths()])


def _field_type(start: int, order: str) -> np.dtype:
    return np.dtype(f"{order}{'u' if start in _UNSIGNED else 'i'}{field_widths()[start]}")


def _column(records: np.ndarray, name: str | int, order: str) -> np.ndarray:
    start = first_byte(name)
    dtype = _field_type(start, order)
    return records[:, start - 1 : start - 1 + dtype.itemsize].view(dtype)[:, 0]
