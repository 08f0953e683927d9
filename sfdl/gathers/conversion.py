"""Convert between RSF, SEG-Y and SU, keeping every header that the target or a side file holds."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from sfdl.errors import SfdlError
from sfdl.gathers.arranging.weights import weights_of
from sfdl.gathers.gather import is_passive
from sfdl.gathers.header_table import clock_keys
from sfdl.gathers.reader import Census, GatherReader
from sfdl.gathers.to_tape import to_tape
from sfdl.gathers.translation import WEIGHTED_KEY
from sfdl.io.descriptors import Location
from sfdl.io.header import Axis, Header
from sfdl.io.output import open_output
from sfdl.io.rsf.reader import RsfReader
from sfdl.io.rsf.writer import RsfWriter
from sfdl.io.segy import axis_notes, fields, side_files
from sfdl.io.segy.file_header import (
    FILE_HEADER_BYTES,
    FileHeader,
    format_code,
    is_ascii,
)
from sfdl.io.segy.new_tape import output_order, stamp_headers
from sfdl.io.segy.reader import SegyReader
from sfdl.io.segy.side_files import SideFiles
from sfdl.io.segy.tape import TapeReader
from sfdl.io.traces import Layout, TraceReader

logger = logging.getLogger(__name__)


def convert(
    reader: TraceReader,
    target: Location,
    to: str,
    sides: SideFiles | None = None,
    floats: bool = False,
    endian: str | None = None,
) -> None:
    """Write an input as "rsf", "segy" or "su".

    `floats` makes SEG-Y samples IEEE in any case. `endian`, "big" or "little", is for SEG-Y and SU.
    """
    sides, order = sides or SideFiles(), output_order(to, endian)
    for name, owner in (("tfile", "rsf"), ("hfile", "segy"), ("bfile", "segy")):
        if getattr(sides, name) and (reader.format == owner) == (to == owner):
            raise SfdlError(f"{name}= has no use from {reader.format} to {to}; leave it out")
    with ExitStack() as outputs:
        if isinstance(reader, SegyReader) and to != "segy":
            _save_file_header(reader, sides, outputs)
        if to == reader.format:
            _copy(reader, target, floats, order)
        elif to == "rsf":
            _to_rsf(GatherReader(reader, for_methods=False), target, sides.tfile, outputs)
        else:
            to_tape(reader, target, to, sides, floats, order)


def _corrected(reader: SegyReader) -> FileHeader:
    """The file header, with the encoding that the traces were found to have."""
    header, layout = reader.file_header, reader.layout
    if layout.header_bytes == fields.TRACE_HEADER_BYTES and header.extension_count:
        header = header.with_fields(extension_count=0)
    if header.revision and header["text_count"] > 0 and len(header.raw) == FILE_HEADER_BYTES:
        header = header.with_fields(text_count=0)
    return header.with_fields(format=format_code(layout))


def _save_file_header(reader: SegyReader, sides: SideFiles, outputs: ExitStack) -> None:
    header = _corrected(reader)
    parts = side_files.split_file_header(header)
    for path, content in zip((sides.hfile, sides.bfile), parts, strict=True):
        if path:
            outputs.enter_context(open_output(path)).write(content)
    if header.extension_count or header["trailer_count"]:
        logger.warning(
            "only SEG-Y holds extension headers and trailers, so they are left out; "
            "keep the original if you need them"
        )


def _copy(reader: TraceReader, target: Location, floats: bool, order: str | None) -> None:
    """RSF becomes native floats. SEG-Y and SU stay as they are, but for corrected headers."""
    options, layout = reader.options, reader.layout
    if isinstance(reader, RsfReader):
        reader.check_traces(allow_complex=True)
        dtype = np.complex64 if layout.format.name == "complex64" else np.float32
        header = reader.header
        if options.dt:
            header = header.with_keys({"d1": options.dt, "unit1": "km" if reader.in_depth else "s"})
            if "o1" in header:
                header = header.with_keys({"o1": reader.start_time})
        with RsfWriter(target, header, dtype) as rsf:
            for records in reader.blocks():
                rsf.write_records(_recode(records, layout, rsf.layout)[0])
        return
    order = order or layout.format.order
    is_turned = order != layout.format.order
    if is_turned and layout.header_bytes > fields.TRACE_HEADER_BYTES:
        raise SfdlError(
            f"{reader.name} has extension headers, whose fields sfdl does not know and so cannot "
            "put in the other byte order; leave outendian= out"
        )
    if isinstance(reader, SegyReader):
        reader.file_header = _corrected(reader).in_order(order)
        if options.ns or options.dt or options.format:
            reader.file_header = reader.file_header.describing(layout, reader.dt)
    new = replace(layout, format=replace(layout.format, order=order, swapped=False))
    with reader.open_like(target, new.as_float() if floats else new) as writer:
        for records in reader.blocks():
            records, _ = _recode(records, layout, writer.layout)
            if is_turned:
                headers = fields.swap_headers(records, layout.format.order)
                records[:, : fields.TRACE_HEADER_BYTES] = headers
            if options.ns or options.dt:
                stamp_headers(records, writer.layout, reader.dt)
            writer.write_records(records)


def _recode(records: np.ndarray, old: Layout, new: Layout) -> tuple[np.ndarray, int]:
    """Records with the samples in a new layout, and the number clipped. Headers are not swapped."""
    if old == new:
        return records, 0
    headers = records if old.header_bytes else np.empty((len(records), new.header_bytes), np.uint8)
    return new.encode(old.values(records), headers)


def _to_rsf(
    gathers: GatherReader, target: Location, tfile: Path | None, outputs: ExitStack
) -> None:
    reader, layout = gathers.traces, gathers.traces.layout
    first_header = reader.source.peek(fields.TRACE_HEADER_BYTES)
    table = outputs.enter_context(RsfWriter(tfile, None, np.int32)) if tfile else None
    assert isinstance(reader, TapeReader)
    order, table_keys, widest = layout.format.order, clock_keys(reader), [0.0]
    with RsfWriter(target) as writer:

        def describe(census: Census) -> Header:
            header = Header().with_axes(_rsf_axes(gathers, census, first_header))
            if isinstance(reader, SegyReader) and is_ascii(reader.file_header.raw[:3200]):
                header = header.with_keys({"sfdl_text": "ascii"})
            return header.with_keys({"head": str(tfile)} if tfile else {})

        def blocks() -> Iterator[np.ndarray]:
            for records in reader.blocks():
                values = layout.values(records)
                weights = weights_of(fields.get_field(records, "trwf", order))
                if layout.format.is_integer and (weights != 1).any():
                    values, table_keys[WEIGHTED_KEY] = values * weights[:, None], True
                writer.write(values)
                lags = reader.clock.starts(records, order) - reader.start_time
                widest[0] = max(widest[0], *np.abs(lags[~is_passive(records, layout)]), 0.0)
                if table:
                    table.write(fields.headers_to_table(records, order))
                yield records

        if writer.is_packed and reader.source.size is not None:
            writer.header = describe(gathers.census())
        census = gathers.census(blocks())
        writer.header = describe(census)
        if table:
            shape = (census.traces, len(fields.field_widths()))
            table.header = Header().with_shape(shape).with_keys(table_keys)
    if widest[0] > reader.dt / 10:
        logger.warning(
            "traces start up to %g s from the first, and RSF has only one o1; "
            "keep tfile=, whose delrt holds each trace's start",
            widest[0],
        )
    if not tfile:
        logger.warning("RSF holds no trace headers; to keep them, give tfile=")
    if census.shortest != census.longest:
        logger.warning(
            "gathers of %d to %d traces are no cube, so they lie side by side on axis 2; "
            "with tfile=, key=%s finds them again",
            *(census.shortest, census.longest, gathers.grouping),
        )


def _rsf_axes(gathers: GatherReader, census: Census, first_header: bytes) -> tuple[Axis, ...]:
    reader, options, time = gathers.traces, gathers.traces.options, gathers.header.axis(1)
    if isinstance(reader, SegyReader) and not (options.key or options.dt or options.domain):
        noted = axis_notes.noted_axes(reader.file_header, time.n, census.traces)
        if noted:
            return noted
    across = Axis(census.traces, label="Trace")
    if reader.format == "su":
        spacing, origin = axis_notes.su_axis(first_header, reader.layout.format.order)
        across = replace(across, d=spacing, o=origin)
    if census.gathers == 1 or census.shortest != census.longest:
        return time, across
    along = Axis(census.gathers, label="Gather")
    if census.key_step and len(gathers.grouping.fields) == 1:
        along = Axis(census.gathers, census.key_step, census.first_key, str(gathers.grouping))
    return time, replace(across, n=census.longest), along
