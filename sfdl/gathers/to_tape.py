"""Write RSF or SU as SEG-Y, and RSF or SEG-Y as SU."""

import logging

import numpy as np

from sfdl.gathers.header_table import check_given_table, source_clock
from sfdl.gathers.translation import Translation
from sfdl.io.descriptors import Location
from sfdl.io.header import Axis
from sfdl.io.rsf.reader import RsfReader
from sfdl.io.samples import warn_clipped
from sfdl.io.segy import axis_notes, fields, side_files
from sfdl.io.segy.file_header import (
    FILE_HEADER_BYTES,
    TEXT_BYTES,
    FileHeader,
    new_file_header,
)
from sfdl.io.segy.new_tape import NATIVE_ORDER, blank_headers, open_new_tape, stamp_headers
from sfdl.io.segy.side_files import SideFiles
from sfdl.io.segy.tape import TapeWriter, sample_format_of
from sfdl.io.traces import ASSUMED_DT, Layout, TraceReader

logger = logging.getLogger(__name__)

_METRES = {"km": 1000.0}


def to_tape(
    reader: TraceReader,
    target: Location,
    to: str,
    sides: SideFiles,
    floats: bool,
    order: str | None = None,
) -> None:
    """Write an input as "segy" or "su", which it is not, in the byte `order` if one is given."""
    table = None
    if isinstance(reader, RsfReader):
        reader.check_traces()
        reader.check_encoding()
        if reader.problem:
            reader.assume("axes", f"{reader.name} {reader.problem}")
        if sides.tfile:
            table = side_files.open_tfile(sides.tfile, reader.traces)
            table.make_seekable()
            check_given_table(reader, table)
        elif "head" in reader.header:
            logger.warning("making new trace headers; to restore the original ones, give tfile=")
    old, clipped = reader.layout, 0
    header = _file_header(reader, sides, table, order) if to == "segy" else None
    writer = _open_tape(reader, target, to, header, floats or not sides.bfile, order)
    is_unchanged = header is not None and header.has_sampling(old.samples, reader.dt)
    new, order = writer.layout, writer.layout.format.order
    translation = Translation(reader, table, to, new, header is not None and header.revision > 0)
    with writer:
        for block in reader.blocks():
            if table:
                rows = table.layout.values(table.read(len(block)))
                headers = fields.table_to_headers(rows, order)
            elif isinstance(reader, RsfReader):
                headers = _headers_from_axes(reader, new, len(block), to)
            elif order != old.format.order:
                headers = fields.swap_headers(block, old.format.order)
            else:
                headers = block[:, : fields.TRACE_HEADER_BYTES].copy()
            if not (table and is_unchanged):
                stamp_headers(headers, new, reader.dt)
            translation.restate(headers)
            records, count = new.encode(translation.weigh(old.values(block), headers), headers)
            clipped += count
            writer.write_records(records)
    warn_clipped(clipped, new.format)


def _open_tape(
    reader: TraceReader,
    target: Location,
    to: str,
    header: FileHeader | None,
    floats: bool,
    order: str | None,
) -> TapeWriter:
    samples, dt = reader.layout.samples, reader.dt
    if header is None:
        # In depth, SU's d1 holds an interval of any size.
        dt = ASSUMED_DT if reader.in_depth else dt
        return open_new_tape(target, to, samples, dt, sample_format_of(5, order or NATIVE_ORDER))
    sample_format = sample_format_of(5 if floats else header["format"], header.order)
    return open_new_tape(target, to, samples, dt, sample_format, header)


def _file_header(
    reader: TraceReader, sides: SideFiles, table: RsfReader | None, order: str | None
) -> FileHeader:
    has_axes = isinstance(reader, RsfReader) and not (reader.options.dt or reader.options.domain)
    axes = reader.header.axes if has_axes else ()
    if reader.in_depth and not axes:
        step, top = (round(1e3 * value, 9) for value in (reader.dt, reader.start_time))
        axes = (Axis(reader.layout.samples, step, top, "Depth", "m"),)
    header = new_file_header(order or ">", axis_notes.axis_notes(axes))
    if reader.in_depth:
        is_feet = axes[0].unit.lower() in ("ft", "feet", "kft")
        header = header.with_fields(length_unit=2 if is_feet else 1)
    if sides.hfile or sides.bfile:
        as_ascii = reader.header.get("sfdl_text") == "ascii"
        header = side_files.join_file_header(
            header, sides.hfile, sides.bfile, reader.traces or 0, as_ascii
        )
    is_moved = source_clock(reader, table).origin != 0
    if is_moved and abs(reader.start_time) > 32.767 and not header.revision:
        # Only since revision 1 is there a time scalar, which so late a start needs.
        blocks = (len(header.raw) - FILE_HEADER_BYTES) // TEXT_BYTES
        header = header.with_fields(revision=1, minor_revision=0, text_count=blocks)
    return header.in_order(order or header.order)


def _headers_from_axes(reader: RsfReader, layout: Layout, count: int, to: str) -> np.ndarray:
    """Headers for the `count` traces just read: each plane is a field record."""
    first, order = reader.position - count, layout.format.order
    headers = blank_headers(layout, reader.dt, first, count)
    plane, trace = np.divmod(np.arange(first, first + count), reader.gather_traces)
    fields.set_field(headers, "fldr", order, plane + 1)
    fields.set_field(headers, "tracf", order, trace + 1)
    across = reader.header.axis(2)
    if "offset" in across.label.lower():
        offsets = (across.o + across.d * trace) * _METRES.get(across.unit.lower(), 1.0)
        fields.set_field(headers, "offset", order, offsets)
    if to == "su":
        axis_notes.set_su_axis(headers, order, across)
    return headers
