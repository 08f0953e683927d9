"""Boxes around noisy regions, and the CSV file that holds them (see docs/patches.md)."""

import csv
import difflib
import io
import logging
import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TextIO

from sfdl.errors import SfdlError
from sfdl.gathers.store import GatherStore
from sfdl.io.output import write_file
from sfdl.io.typed_text import read_lines

COLUMNS = ("gather", "first_trace", "last_trace", "first_sample", "last_sample", "score")

_KNOWN = (*COLUMNS, "class")
_RECORD = "fldr"
_RECORD_NAMES = (_RECORD, "ffid", "fieldrecord", "fieldrecordnumber")
_ENDS = {"first": "start|begin|from|min", "last": "end|stop|to|max"}
_NO_VALUE = ("", "n/a", "na", "nan", "none", "null", "-", "--", "\u2013", "\u2014", "?")
_DELIMITERS = ",;\t|"
# Spreadsheets write 1200 as 1200.0, 1200,00 or 1 200. They also write 1,200 and 1.200, but so
# they do 1.2, and for that reason exactly three decimals are never taken.
_WHOLE = re.compile(r"\+?(\d{1,15}|\d{1,3}(?:[\s'\u2019]\d{3}){1,4})(?:[.,](?:0{0,2}|0{4,}))?")
# A rounded number, such as 1.23E+05 for 123456, has fewer digits than its exponent asks for.
_EXPONENT = re.compile(r"\+?(\d)(?:[.,](\d+))?[eE]\+?(\d{1,2})")
# A spreadsheet's error, such as #REF! or #N/A, stands for a value that was lost.
_COMMENT = re.compile(r"#(?!(?:[A-Z/0]+[!?]|N/[AVD]|NV)$)")
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Box:
    """A noisy region of one gather. All count from 0; a stop is excluded, and None is the end."""

    gather: int
    trace_start: int = 0
    trace_stop: int | None = None
    sample_start: int = 0
    sample_stop: int | None = None
    score: float | None = None

    @property
    def region(self) -> tuple[slice, slice]:
        """The index of the box in its gather's (trace, time) array."""
        return slice(self.trace_start, self.trace_stop), slice(self.sample_start, self.sample_stop)


def write_boxes(stream: TextIO, boxes: Iterable[Box]) -> None:
    """Write boxes as CSV, where everything counts from 1 and ranges include both ends."""
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(COLUMNS)
    for box in boxes:
        traces = box.trace_start + 1, box.trace_stop
        samples = box.sample_start + 1, box.sample_stop
        score = None if box.score is None else f"{box.score:.4f}"
        writer.writerow([box.gather + 1, *traces, *samples, score])


def save_boxes(path: Path, boxes: Iterable[Box]) -> None:
    """Write a boxes file whole, or not at all."""
    write_boxes(text := io.StringIO(), boxes)
    write_file(path, text.getvalue())


def read_boxes(
    path: Path | str,
    shapes: Sequence[tuple[int, int]] | None = None,
    records: Callable[[], Sequence[int | None]] | None = None,
) -> list[Box]:
    """Read a boxes CSV, however a spreadsheet saved it.

    Given every gather's (trace, time) shape, a box that misses the data is an error. `records`
    gives every gather's field record number, for rows that have that in place of `gather`.
    """

    @cache
    def places() -> dict[int | None, list[int]]:
        found = defaultdict(list)
        for gather, record in enumerate(records() if records else ()):
            found[record].append(gather)
        return found

    boxes = []
    for line, cells in _records(path):
        try:
            for gather in _gathers(cells, places) if _is_noisy(cells) else ():
                ranges = *_range(cells, "trace"), *_range(cells, "sample")
                boxes.append(Box(gather, *ranges, _score(cells)))
                if shapes is not None:
                    _check_inside(boxes[-1], shapes)
        except ValueError as error:
            raise SfdlError(f"{path}, line {line}: {error}") from None
    return boxes


def boxes_in(path: Path | str, store: GatherStore) -> list[Box]:
    """`read_boxes`, checked against an input and numbered by it."""
    return read_boxes(path, store.gather_shapes(), store.gather_records)


def named_gathers(path: Path | str) -> tuple[list[int], list[int]]:
    """The gathers that have boxes: some by their place from 1, and some by field record."""
    places, records = list[int](), list[int]()
    for line, cells in _records(path):
        try:
            if _is_noisy(cells):
                number, is_place = _gather_number(cells)
                (places if is_place else records).append(number)
        except ValueError as error:
            raise SfdlError(f"{path}, line {line}: {error}") from None
    return places, records


def _records(path: Path | str) -> Iterator[tuple[int, dict[str, str]]]:
    """Each row under the header, by column name, with its line number."""
    lines = read_lines(path)
    header_line, delimiter, names = _find_header(path, lines)
    _check_columns(f"{path}, line {header_line}", names)
    rows = (line + "\n" for line in lines[header_line:])
    reader = csv.reader(rows, delimiter=delimiter, skipinitialspace=True)
    next_line = header_line + 1
    try:
        for row in reader:
            line, next_line = next_line, header_line + reader.line_num + 1
            cells = [cell.strip() for cell in row]
            if not any(cells) or _COMMENT.match(cells[0]) or _names(cells) == names:
                continue
            if any("\n" + digit in cell for cell in cells for digit in "123456789"):
                raise SfdlError(f"{path}, line {line}: a quote runs into the next rows; close it")
            if any(cells[len(names) :]):
                raise SfdlError(
                    f"{path}, line {line}: more values than the header has columns; "
                    f"put quotes round any value that holds {delimiter!r}"
                )
            yield line, dict(zip(names, cells, strict=False))
    except csv.Error as error:
        raise SfdlError(f"{path}, line {next_line}: {error}") from None


def _find_header(path: Path | str, lines: list[str]) -> tuple[int, str, list[str]]:
    for wanted in ("gather", _RECORD):
        for number, line in enumerate(lines[:100], 1):
            for delimiter in _DELIMITERS:
                names = _names(next(csv.reader([line[:10_000]], delimiter=delimiter)))
                if wanted in names:
                    # With one column, a comma can only be part of a number.
                    return number, delimiter if delimiter in line else ";", names
    raise SfdlError(
        f"{path}: no header row with a column called gather or fldr; "
        f"make line 1 {','.join(COLUMNS[:5])}"
    )


def _names(cells: list[str]) -> list[str]:
    """`First Trace`, `first-trace` and `FirstTrace` all name first_trace."""
    known = {name.replace("_", ""): name for name in _KNOWN}
    known |= dict.fromkeys(_RECORD_NAMES, _RECORD)
    return [known.get(re.sub(r"[\W_]", "", cell.lower()), cell.strip()) for cell in cells]


def _check_columns(where: str, names: list[str]) -> None:
    """A column that was meant to bound the boxes must never be dropped in silence."""
    for name in filter(None, names):
        if name in _KNOWN or (name == _RECORD and "gather" not in names):
            if names.count(name) > 1:
                raise SfdlError(f"{where}: two columns are called {name}; remove one")
            continue
        missing = [column for column in _KNOWN if column not in names]
        near = difflib.get_close_matches(name.lower(), missing, n=1, cutoff=0.75)
        if near and (meant := _bound_meant(name) or near[0]) in missing:
            raise SfdlError(f"{where}: unknown column {name!r}; did you mean {meant}?")
    unknown = [name for name in names if name and name not in (*_KNOWN, _RECORD)]
    if unknown and not {*COLUMNS[1:5]} <= {*names} and "class" not in names:
        _log.warning(
            "%s: ignored %s; only %s bound a box",
            where,
            ", ".join(map(repr, unknown)),
            ", ".join(COLUMNS[:5]),
        )


def _bound_meant(name: str) -> str | None:
    """`start_trace` and `min trace` mean first_trace, however much more they look like the last."""
    letters = re.sub(r"[\W_]", "", name.lower())
    for end, words in _ENDS.items():
        pattern = rf"(?:{words}|{end})(trace|sample)s?|(trace|sample)s?(?:{words}|{end})"
        if match := re.fullmatch(pattern, letters):
            return f"{end}_{match[1] or match[2]}"
    return None


def _is_noisy(cells: dict[str, str]) -> bool:
    label = cells.get("class", "noisy").lower()
    if label not in ("clean", "noisy"):
        raise ValueError(f"class is {label!r}; write clean or noisy")
    return label == "noisy"


def _gather_number(cells: dict[str, str]) -> tuple[int, bool]:
    """A row's number for its gather, and whether that is its place or its field record."""
    if (place := _count(cells, "gather")) is not None:
        return place, True
    if (record := _count(cells, _RECORD)) is not None:
        return record, False
    if "gather" not in cells and _RECORD in cells:
        raise ValueError("fldr is empty; give the field record number")
    raise ValueError("gather is empty; give the gather's number, counting from 1")


def _gathers(cells: dict[str, str], places: Callable[[], dict[int | None, list[int]]]) -> list[int]:
    number, is_place = _gather_number(cells)
    if is_place:
        return [number - 1]
    if number in places():
        return places()[number]
    if not (known := [record for record in places() if record]):
        raise ValueError("the input's gathers are no field records; number them in a gather column")
    raise ValueError(
        f"there is no field record {number}; the input's run from {min(known)} to {max(known)}"
    )


def _range(cells: dict[str, str], axis: str) -> tuple[int, int | None]:
    first, last = _count(cells, f"first_{axis}") or 1, _count(cells, f"last_{axis}")
    if last is not None and last < first:
        raise ValueError(f"last_{axis} {last} comes before first_{axis} {first}; swap them")
    return first - 1, last


def _count(cells: dict[str, str], column: str) -> int | None:
    if not (text := cells.get(column)):
        return None
    match = _WHOLE.fullmatch(_written_out(text))
    if not match or not (number := int(re.sub(r"\D", "", match[1]))):
        raise ValueError(f"{column} is {text!r}; write a whole number from 1 up, in digits only")
    return number


def _written_out(text: str) -> str:
    """1101 for 1.101E+03, where every digit is given."""
    if match := _EXPONENT.fullmatch(text):
        digits, length = match[1] + (match[2] or ""), int(match[3]) + 1
        if len(digits) >= length and not digits[length:].strip("0"):
            return digits[:length]
    return text


def _score(cells: dict[str, str]) -> float | None:
    if (text := cells.get("score", "")).lower() in _NO_VALUE or text.startswith("#"):
        return None
    try:
        score = float(text.replace(",", ".").removesuffix("%"))
    except ValueError:
        score = math.nan
    if not math.isfinite(score):
        raise ValueError(f"score is {text!r}; write a number, or leave it empty")
    return score / 100 if text.endswith("%") else score


def _check_inside(box: Box, shapes: Sequence[tuple[int, int]]) -> None:
    if box.gather >= len(shapes):
        raise ValueError(
            f"there is no gather {box.gather + 1}, as the input has {len(shapes)}; "
            "number gathers by their order in the file, or name that column fldr if it holds "
            "field record numbers"
        )
    starts = {"trace": box.trace_start, "sample": box.sample_start}
    for (axis, start), size in zip(starts.items(), shapes[box.gather], strict=True):
        if start >= size:
            raise ValueError(
                f"first_{axis} is {start + 1}, but gather {box.gather + 1} has {size} {axis}s; "
                f"count {axis}s from 1 within each gather"
            )
