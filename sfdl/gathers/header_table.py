"""The trace headers of an RSF file, which lie in the file that its `head=` names."""

import math
import re
from collections import Counter
from dataclasses import replace

import numpy as np

from sfdl.errors import SfdlError
from sfdl.io.header import Header, Value
from sfdl.io.rsf.datapath import find_named
from sfdl.io.rsf.reader import RsfReader
from sfdl.io.segy.fields import table_to_headers
from sfdl.io.segy.side_files import open_tfile
from sfdl.io.segy.tape import TapeReader
from sfdl.io.segy.timing import Clock
from sfdl.io.traces import TraceReader

START_KEY = "sfdl_start"
"""In a table's header: the first trace's start time when the table was written."""
_SCALED_KEY, _F1_KEY = "sfdl_time_scalar", "sfdl_f1_unit"
_F1_ONLY_KEY = "sfdl_f1_only"
# Madagascar's programs that keep the number of traces, and pass head= on. Its history does not
# give their parameters, so of the second kind it cannot tell whether the traces moved.
_SORTING = ("sfheadersort", "sfshot2cmp", "sfcmp2shot")
_PERHAPS_SORTING = ("sfintbin", "sfintbin3", "sfrotate", "sfreverse", "sftransp")
_UNDONE_BY_A_SECOND = ("sfreverse", "sftransp")


def open_table(reader: RsfReader, required: bool) -> RsfReader | None:
    """The table, if there is one that fits. Flows often leave a `head=` that no longer does."""
    # Patches inherit the key from their gathers, but not the order of the traces.
    if "head" not in reader.header or reader.header.get("patch_version", "0") != "0":
        return None
    try:
        table = open_tfile(find_named(reader.header, "head", reader.path), reader.traces)
        table.make_seekable()
        _check_order(reader, table)
    except (SfdlError, OSError) as error:
        if required:
            raise
        if isinstance(error, _SortedError):
            reader.assume("head", f"{error}; reading the data without trace headers meanwhile")
        elif len(reader.header.shape) < 3:
            cause = str(error).partition(";")[0]
            reader.assume(
                "head",
                f"{cause}; reading the data as one section without trace headers "
                "(name their table with sfput head=)",
            )
        return None
    return table


def check_given_table(reader: RsfReader, table: RsfReader) -> None:
    """Refuse a table given as `tfile=` if it is the one in `head=`, and the data were sorted."""
    try:
        named = find_named(reader.header, "head", reader.path) if "head" in reader.header else None
    except SfdlError:
        return
    if named and table.path and table.path.samefile(named):
        _check_order(reader, table)


class _SortedError(SfdlError):
    """The traces were put in another order after their table was named."""


def _check_order(reader: RsfReader, table: RsfReader) -> None:
    programs = _programs_after_head(reader.header)
    for program in _SORTING:
        if programs[program]:
            raise _SortedError(
                f"{reader.name} went through {program}, and {table.name} still has its trace "
                "headers in the old order; sort that file alike, and name the result with "
                "sfput head="
            )
    for program in _PERHAPS_SORTING:
        if programs[program] % 2 if program in _UNDONE_BY_A_SECOND else programs[program]:
            reader.assume(
                "head",
                f"{reader.name} went through {program} after its trace headers were put in "
                f"{table.name}; if that moved traces, move the headers alike, and either way "
                "name the right table with sfput head=",
            )


def _programs_after_head(header: Header) -> Counter[str]:
    """Each block of the history opens with a line of version, program and folder."""
    later = re.split(r"(?<!\S)head=", header.text)[-1]
    return Counter(re.findall(r"(?m)^\S+\t(\S+)\t", later))


def table_headers(table: RsfReader, first: int, count: int) -> np.ndarray:
    """Rows of the table as big-endian trace headers."""
    rows = table.layout.decode(table.read_at(first, count), None)
    return table_to_headers(rows, ">", checked=False)


def clock_keys(reader: TapeReader) -> dict[str, Value]:
    """What the header of this input's table must say for its start times to be read again."""
    clock = reader.clock
    keys = {START_KEY: reader.start_time, _SCALED_KEY: clock.scaled, _F1_KEY: clock.f1_unit}
    return {**keys, _F1_ONLY_KEY: clock.f1_only}


def source_clock(reader: TraceReader, table: RsfReader | None) -> Clock:
    """How to read start times from the headers that an input's traces have, or are given."""
    if isinstance(reader, TapeReader):
        return reader.clock
    if isinstance(reader, RsfReader) and table is not None:
        return _table_clock(reader, table)
    return Clock(reader.start_time)


def _table_clock(reader: RsfReader, table: RsfReader) -> Clock:
    """The table's delays, moved by as much as windowing has moved `o1` since it was written."""
    first = table_headers(table, 0, 1)
    scaled, plain = (float(Clock(scaled=each).starts(first, ">")[0]) for each in (True, False))
    is_scaled, unit = table.header.get(_SCALED_KEY) != "n", table.header.real(_F1_KEY, 0.0)
    clock = Clock(0.0, is_scaled, unit, table.header.get(_F1_ONLY_KEY) == "y")
    if "o1" not in reader.header:
        return clock
    if START_KEY in table.header:
        written = table.header.real(START_KEY)
    else:  # sfsegyread ignores the time scalar.
        written = plain if math.isclose(plain, reader.start_time, rel_tol=1e-6) else scaled
    shift = reader.start_time - written
    return replace(clock, origin=shift) if abs(shift) > 1e-3 * reader.dt else clock
