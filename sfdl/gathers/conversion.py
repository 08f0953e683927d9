"""Convert between RSF, SEG-Y and SU, keeping every header that the target or a side file holds."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sfdl.errors import SfdlError
from sfdl.gathers.reader import Census, GatherReader
from sfdl.io.descriptors import Location
from sfdl.io.header import Axis, Header
from sfdl.io.output import open_output
from sfdl.io.rsf.reader import RsfReader
from sfdl.io.rsf.writer import RsfWriter
from sfdl.io.samples import SampleFormat, warn_clipped
from sfdl.io.segy import axis_notes, fields, side_files
from sfdl.io.segy.file_header import FileHeader, is_ascii, new_file_header
from sfdl.io.segy.new_tape import blank_headers, open_new_tape, stamp_headers
from sfdl.io.segy.reader import SegyReader
from sfdl.io.segy.tape import TapeWriter, sample_format_of
from sfdl.io.traces import Layout, TraceReader

logger = logging.getLogger(__name__)

_METRES = {"km": 1000.0}


@dataclass(frozen=True)
class SideFiles:
    """Trace, text and binary headers: written when the target cannot hold them, else read."""

    tfile: Path | None = None
    hfile: Path | None = None
    bfile: Path | None = None


def convert(
    reader: TraceReader,
    target: Location,
    to: str,
    sides: SideFiles | None = None,
    floats: bool = False,
) -> None:
    """Write an input as "rsf", "segy" or "su". `floats` makes SEG-Y samples IEEE in any case."""
    sides = sides or SideFiles()
    for name, owner in (("tfile", "rsf"), ("hfile", "segy"), ("bfile", "segy")):
        if getattr(sides, name) and (reader.format == owner) == (to == owner):
            raise SfdlError(f"{name}= has no use from {reader.format} to {to}; leave it out")
    with ExitStack() as outputs:
        if isinstance(reader, SegyReader) and to != "segy":
            _save_file_header(reader, sides, outputs)
        if to == reader.format:
            _copy(reader, target, floats)
        elif to == "rsf":
            _to_rsf(GatherReader(reader), target, sides.tfile, outputs)
        else:
            _to_tape(reader, target, to, sides, floats)


def _save_file_header(reader: SegyReader, sides: SideFiles, outputs: ExitStack) -> None:
    header = reader.file_header
    if reader.options.format:
        header = header.with_fields(format=reader.options.format)
    parts = side_files.split_file_header(header)
    for path, content in zip((sides.hfile, sides.bfile), parts, strict=True):
        if path:
            outputs.enter_context(open_output(path)).write(content)
    if header.extension_count or header["trailer_count"]:
        logger.warning("only SEG-Y holds extension headers and trailers, so they are left out")


def _copy(reader: TraceReader, target: Location, floats: bool) -> None:
    """RSF becomes native floats. SEG-Y and SU stay as they are, but for corrected headers."""
    options, layout = reader.options, reader.layout
    if isinstance(reader, RsfReader):
        reader.check_traces(allow_complex=True)
        dtype = np.complex64 if layout.format.name == "complex64" else np.float32
        header = reader.header
        if options.dt:
            header = header.with_keys({"d1": options.dt, "unit1": "s"})
        with RsfWriter(target, header, dtype) as rsf:
            for records in reader.blocks():
                rsf.write_records(_recode(records, layout, rsf.layout)[0])
        return
    if isinstance(reader, SegyReader) and (options.ns or options.dt or options.format):
        reader.file_header = reader.file_header.describing(layout, reader.dt)
    with reader.open_like(target, layout.as_float() if floats else layout) as writer:
        for records in reader.blocks():
            records, _ = _recode(records, layout, writer.layout)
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
    with RsfWriter(target) as writer:

        def describe(census: Census) -> Header:
            header = Header().with_axes(_rsf_axes(gathers, census, first_header))
            if isinstance(reader, SegyReader) and is_ascii(reader.file_header.raw[:3200]):
                header = header.with_keys({"sfdl_text": "ascii"})
            return header.with_keys({"head": str(tfile)} if tfile else {})

        def blocks() -> Iterator[np.ndarray]:
            for records in reader.blocks():
                writer.write(layout.values(records))
                if table:
                    table.write(fields.headers_to_table(records, layout.format.order))
                yield records

        if writer.is_packed and reader.source.size is not None:
            writer.header = describe(gathers.census())
        census = gathers.census(blocks())
        writer.header = describe(census)
        if table:
            table.header = Header().with_shape((census.traces, len(fields.field_widths())))
    if not tfile:
        logger.warning("RSF holds no trace headers; tfile= would keep them")
    if census.shortest != census.longest:
        logger.warning(
            "gathers of %d to %d traces are no cube, so they lie side by side on axis 2; "
            "with tfile=, key=%s finds them again",
            *(census.shortest, census.longest, gathers.grouping),
        )


def _rsf_axes(gathers: GatherReader, census: Census, first_header: bytes) -> tuple[Axis, ...]:
    reader, time = gathers.traces, gathers.header.axis(1)
    if isinstance(reader, SegyReader) and not (reader.options.key or reader.options.dt):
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


def _to_tape(
    reader: TraceReader, target: Location, to: str, sides: SideFiles, floats: bool
) -> None:
    table = None
    if isinstance(reader, RsfReader):
        reader.check_traces()
        if sides.tfile:
            table = side_files.open_tfile(sides.tfile, reader.traces)
        elif "head" in reader.header:
            logger.warning("making new trace headers; tfile= would restore the original ones")
    old, clipped = reader.layout, 0
    writer, is_unchanged = _open_tape(reader, target, to, sides, floats)
    order = writer.layout.format.order
    with writer:
        for block in reader.blocks():
            records, count = _recode(block, old, writer.layout)
            clipped += count
            headers = records[:, : fields.TRACE_HEADER_BYTES]
            if table:
                rows = table.layout.values(table.read(len(block)))
                headers[:] = fields.table_to_headers(rows, order)
            elif isinstance(reader, RsfReader):
                headers[:] = _headers_from_axes(reader, writer.layout, len(block), to)
            elif order != old.format.order:
                headers[:] = fields.swap_headers(block)
            if not (table and is_unchanged):
                stamp_headers(headers, writer.layout, reader.dt)
            writer.write_records(records)
    warn_clipped(clipped, writer.layout.format)


def _open_tape(
    reader: TraceReader, target: Location, to: str, sides: SideFiles, floats: bool
) -> tuple[TapeWriter, bool]:
    """The writer, and whether a saved binary header already has this sampling."""
    samples, header = reader.layout.samples, None
    sample_format: SampleFormat | None = None
    if to == "segy":
        header = _file_header(reader, sides)
        code = header["format"] if sides.bfile and not floats else 5
        sample_format = sample_format_of(code, header.order)
    is_unchanged = header is not None and header.has_sampling(samples, reader.dt)
    return open_new_tape(target, to, samples, reader.dt, sample_format, header), is_unchanged


def _file_header(reader: TraceReader, sides: SideFiles) -> FileHeader:
    has_axes = isinstance(reader, RsfReader) and not reader.options.dt
    notes = axis_notes.axis_notes(reader.header.axes) if has_axes else []
    default = new_file_header(notes=notes)
    if not (sides.hfile or sides.bfile):
        return default
    as_ascii = reader.header.get("sfdl_text") == "ascii"
    return side_files.join_file_header(
        default, sides.hfile, sides.bfile, reader.traces or 0, as_ascii
    )


def _headers_from_axes(reader: RsfReader, layout: Layout, count: int, to: str) -> np.ndarray:
    """Headers for the `count` traces just read: each plane is a field record."""
    first, order = reader.position - count, layout.format.order
    headers = blank_headers(layout, reader.dt, first, count)
    plane, trace = np.divmod(np.arange(first, first + count), reader.gather_traces)
    fields.set_field(headers, "fldr", order, plane + 1)
    fields.set_field(headers, "tracf", order, trace + 1)
    if abs(delay := reader.start_time * 1000) < 2**15 - 1:
        fields.set_field(headers, "delrt", order, delay)
    across = reader.header.axis(2)
    if "offset" in across.label.lower():
        offsets = (across.o + across.d * trace) * _METRES.get(across.unit.lower(), 1.0)
        fields.set_field(headers, "offset", order, offsets)
    if to == "su":
        axis_notes.set_su_axis(headers, order, across)
    return headers
