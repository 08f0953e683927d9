"""Trace header fields, by their Seismic Unix and Madagascar names, and by segyio's."""

import difflib
import re
from functools import cache
from itertools import accumulate, pairwise

import numpy as np
from numpy.typing import ArrayLike

from sfdl.errors import SfdlError

TRACE_HEADER_BYTES = 240
# Revision 1's 91 fields, which are the columns of Madagascar's tables, as runs of (count, width).
_WIDTH_RUNS = (
    (7, 4), (4, 2), (8, 4), (2, 2), (4, 4), (46, 2), (5, 4), (2, 2), (1, 4), (5, 2), (1, 4), (1, 2),
    (1, 4), (2, 2), (2, 4),
)  # fmt: skip
_UNSIGNED = (115, 117)  # The sample count and interval, which may pass 32,767.
_ALIASES = {"inline": "iline", "crossline": "xline", "ffid": "fldr", "shot": "fldr", "cmp": "cdp"}
_MADAGASCAR_NAMES = {
    "stas": 135, "shnum": 197, "shsca": 201, "tval": 203, "tconst4": 205, "tconst2": 209,
    "tunits": 211, "device": 213, "tscalar": 215, "sendir": 219, "unknown": 223, "smeas4": 225,
    "smeas2": 229, "smeasu": 231, "unass1": 233, "unass2": 237,
}  # fmt: skip
# segyio 2 cuts bytes 219 to 224 into three fields, and no longer has these names.
_SEGYIO_1_NAMES = {
    "sedm": 219, "sede": 223, "sourceenergydirectionmantissa": 219,
    "sourceenergydirectionexponent": 223,
}  # fmt: skip
SU_FLOATS = {"d1": 181, "f1": 185, "d2": 189, "f2": 193, "unscale": 201}


@cache
def field_widths() -> dict[int, int]:
    """The width of each of the 91 fields by its first byte, counted from 1, in file order."""
    widths = [width for count, width in _WIDTH_RUNS for _ in range(count)]
    return dict(zip(accumulate(widths, initial=1), widths, strict=False))


@cache
def _first_bytes() -> dict[str, int]:
    from segyio.su import words
    from segyio.tracefield import keys

    bounds = pairwise([*sorted(keys.values()), TRACE_HEADER_BYTES + 1])
    shared = [start for start, end in bounds if field_widths().get(start) == end - start]
    names = {name.lower(): byte for name, byte in (keys | vars(words)).items() if byte in shared}
    names |= {alias: names[name] for alias, name in _ALIASES.items()}
    return names | _MADAGASCAR_NAMES | _SEGYIO_1_NAMES


def first_byte(name: str | int) -> int:
    """Where a field starts, given its SU, Madagascar or segyio name, or that byte's number."""
    return _start_and_width(name)[0]


@cache
def _start_and_width(name: str | int) -> tuple[int, int]:
    """A field's first byte and width. `221:2` gives both; a byte alone has its standard width."""
    word = str(name).strip().lower()
    if match := re.fullmatch(r"([0-9]{1,6})(?::([124]))?", word):
        start = int(match[1])
        room = TRACE_HEADER_BYTES + 1 - start
        width = int(
            match[2] or field_widths().get(start, 4 if room >= 4 else 2 if room >= 2 else 1)
        )
        if start < 1 or width > room:
            raise SfdlError(f"{name!r} is not a trace header field; its bytes run from 1 to 240")
        return start, width
    if word not in _first_bytes():
        nearest = difflib.get_close_matches(word, _first_bytes(), 1)
        advice = f"did you mean {nearest[0]}?" if nearest else "try fldr, ep, cdp, sx or iline"
        raise SfdlError(f"{name!r} is not a trace header field; {advice}")
    return _first_bytes()[word], field_widths()[_first_bytes()[word]]


def get_field(records: np.ndarray, name: str | int, order: str) -> np.ndarray:
    """One field of every record, as int64."""
    return _column(records, name, order).astype(np.int64)


def su_float(records: np.ndarray, name: str, order: str) -> np.ndarray:
    """One of Seismic Unix's own floats; 0 where the bytes hold one of SEG-Y's integers instead."""
    with np.errstate(invalid="ignore"):
        values = _su_column(records, name, order).astype(np.float64)
        return np.where((np.abs(values) > 1e-11) & (np.abs(values) < 1e9), values, 0)


def set_su_float(records: np.ndarray, name: str, order: str, values: ArrayLike) -> None:
    """Store one of Seismic Unix's own floats."""
    with np.errstate(over="ignore"):
        _su_column(records, name, order)[:] = values


def shortest(value: float) -> float:
    """The shortest decimal that is the same float32."""
    return float(str(np.float32(value)))


def set_field(records: np.ndarray, name: str | int, order: str, values: ArrayLike) -> None:
    """Store one value, or one for each record, refusing any that the field cannot hold."""
    column, rounded = _column(records, name, order), np.rint(values)
    bounds = np.iinfo(column.dtype)
    if not np.all((rounded >= bounds.min) & (rounded <= bounds.max)):
        raise SfdlError(
            f"the trace header field {name} holds {bounds.min} to {bounds.max}, "
            f"and was given {np.min(rounded):.0f} to {np.max(rounded):.0f}; "
            "give values within that range"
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


def swap_headers(records: np.ndarray, order: str | None = None) -> np.ndarray:
    """The trace headers in the other byte order. Given theirs, SU's `unscale` stays a float."""
    headers = records.take(_swapped_bytes(), axis=1)
    if order is not None:
        rows, start = su_float(records, "unscale", order) != 0, SU_FLOATS["unscale"] - 1
        headers[rows, start : start + 4] = records[rows, start : start + 4][:, ::-1]
    return headers


@cache
def _swapped_bytes() -> np.ndarray:
    return np.concatenate(
        [np.arange(start - 1, start - 1 + width)[::-1] for start, width in field_widths().items()]
    )


@cache
def _header_type(order: str) -> np.dtype:
    return np.dtype(
        [(str(start), _field_type(*_start_and_width(start), order)) for start in field_widths()]
    )


def _field_type(start: int, width: int, order: str) -> np.dtype:
    return np.dtype(f"{order}{'u' if start in _UNSIGNED else 'i'}{width}")


def _column(records: np.ndarray, name: str | int, order: str) -> np.ndarray:
    start, width = _start_and_width(name)
    return records[:, start - 1 : start - 1 + width].view(_field_type(start, width, order))[:, 0]


def _su_column(records: np.ndarray, name: str, order: str) -> np.ndarray:
    start = SU_FLOATS[name] - 1
    return records[:, start : start + 4].view(order + "f4")[:, 0]
