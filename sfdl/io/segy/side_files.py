"""Madagascar's side files, which hold SEG-Y's headers while the samples are in RSF."""

from dataclasses import dataclass
from pathlib import Path

from sfdl.errors import SfdlError
from sfdl.io.descriptors import Location
from sfdl.io.limits import MAX_HEADER_BYTES
from sfdl.io.rsf.reader import RsfReader
from sfdl.io.segy import file_header
from sfdl.io.segy.fields import field_widths
from sfdl.io.segy.file_header import EBCDIC, FILE_HEADER_BYTES, TEXT_BYTES, FileHeader
from sfdl.io.source import Source


@dataclass(frozen=True)
class SideFiles:
    """Trace, text and binary headers: written when the target cannot hold them, else read."""

    tfile: Path | None = None
    hfile: Path | None = None
    bfile: Path | None = None


def open_tfile(location: Location, traces: int) -> RsfReader:
    """A table of trace headers, checked to have a row for each of `traces`."""
    table, keys = RsfReader(location), len(field_widths())
    if not table.layout.format.is_integer or not keys <= table.layout.samples < 2**16:
        raise SfdlError(
            f"{table.name} is not a table of trace headers (integers, n1={keys}); "
            "give the tfile= that sfdlconvert or sfsegyread wrote"
        )
    if table.traces != traces:
        raise SfdlError(
            f"{table.name} has headers for {table.traces} traces, and the data have {traces}; "
            "window or sort both alike"
        )
    return table


def split_file_header(header: FileHeader) -> tuple[bytes, bytes]:
    """The `hfile` (ASCII text, then any extended text as it was) and the `bfile`."""
    text = header.text.encode("latin-1") + header.raw[FILE_HEADER_BYTES:]
    return text, header.raw[TEXT_BYTES:FILE_HEADER_BYTES]


def join_file_header(
    default: FileHeader, hfile: Location | None, bfile: Location | None, traces: int, as_ascii: bool
) -> FileHeader:
    """File headers for `traces` traces from those files, and from `default` for a missing one."""
    text = _read(hfile) if hfile else default.text.encode("latin-1")
    if len(text) > TEXT_BYTES and not text[TEXT_BYTES:].strip():
        text = text[:TEXT_BYTES]  # An editor's last line break.
    if len(text) % TEXT_BYTES or not text:
        raise SfdlError(
            f"hfile= has {len(text)} bytes; a SEG-Y text header has {TEXT_BYTES}, "
            "so keep it to 40 lines of 80 characters, with no line breaks"
        )
    cards, extended = text[:TEXT_BYTES], text[TEXT_BYTES:]
    if not as_ascii:
        cards = cards.decode("latin-1").encode(EBCDIC)
    binary = _read(bfile) if bfile else default.raw[TEXT_BYTES:]
    order = file_header.detect_order(cards + binary)
    if len(binary) != FILE_HEADER_BYTES - TEXT_BYTES or order is None:
        raise SfdlError("bfile= is not a 400-byte SEG-Y binary header; check the file name")
    header = FileHeader(cards + binary + extended, order)
    # Revision 0 may keep a vendor's value in the count, and -1 stands for any number.
    if (extended and header["text_count"] != -1) or (not extended and header.revision):
        header = header.with_fields(text_count=len(extended) // TEXT_BYTES)
    return header.with_fields(
        trailer_count=0,
        traces=traces if header["traces"] else 0,
        first_trace=len(header.raw) if header["first_trace"] else 0,
    )


def _read(location: Location) -> bytes:
    return Source(location).peek(MAX_HEADER_BYTES)
