"""The trace headers of an RSF file, which lie in the file that its `head=` names."""

import math

import numpy as np

from sfdl.errors import SfdlError
from sfdl.io.header import Value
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


def open_table(reader: RsfReader, required: bool) -> RsfReader | None:
    """The table, if there is one that fits. Flows often leave a `head=` that no longer does."""
    # Patches inherit the key from their gathers, but not the order of the traces.
    if "head" not in reader.header or reader.header.get("patch_version", "0") != "0":
        return None
    try:
        table = open_tfile(find_named(reader.header, "head", reader.path), reader.traces)
        table.make_seekable()
    except (SfdlError, OSError) as error:
        if required:
            raise
        if len(reader.header.shape) < 3:
            cause = str(error).partition(";")[0]
            reader.assume("head", f"{cause}; reading one section with no headers (set head=)")
        return None
    return table


def table_headers(table: RsfReader, first: int, count: int) -> np.ndarray:
    """Rows of the table as big-endian trace headers."""
    rows = table.layout.decode(table.read_at(first, count), None)
    return table_to_headers(rows, ">", checked=False)


def clock_keys(reader: TapeReader) -> dict[str, Value]:
    """What the header of this input's table must say for its start times to be read again."""
    clock = reader.clock
    return {START_KEY: reader.start_time, _SCALED_KEY: clock.scaled, _F1_KEY: clock.f1_unit}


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
    if "o1" not in reader.header:
        return Clock(0.0, is_scaled, unit)
    if START_KEY in table.header:
        written = table.header.real(START_KEY)
    else:  # sfsegyread ignores the time scalar.
        written = plain if math.isclose(plain, reader.start_time, rel_tol=1e-6) else scaled
    shift = reader.start_time - written
    return Clock(shift if abs(shift) > 1e-3 * reader.dt else 0.0, is_scaled, unit)
