"""Open whatever this is. The format is read from the bytes, never from a name."""

from sfdl.errors import SfdlError
from sfdl.io import other_formats, sniff
from sfdl.io.descriptors import Location
from sfdl.io.rsf.reader import RsfReader
from sfdl.io.segy import file_header, su
from sfdl.io.segy.fields import TRACE_HEADER_BYTES
from sfdl.io.segy.reader import SegyReader
from sfdl.io.segy.tape import ORDERS, stamp_at
from sfdl.io.source import Source
from sfdl.io.traces import ReadOptions, TraceReader


def open_traces(location: Location | Source, options: ReadOptions | None = None) -> TraceReader:
    """A reader of real seismic traces in RSF, SEG-Y or SU."""
    reader = open_any(location, options)
    if isinstance(reader, RsfReader):
        reader.check_traces()
    return reader


def open_any(location: Location | Source, options: ReadOptions | None = None) -> TraceReader:
    """As `open_traces`, but an RSF input may also be complex, or a model."""
    source = location if isinstance(location, Source) else Source(location)
    options = options or ReadOptions()
    sniff.refuse_foreign(source)
    if sniff.is_rsf(source):
        return RsfReader(source, options)
    start = source.peek(file_header.FILE_HEADER_BYTES)
    is_text = sniff.is_text(start[:TRACE_HEADER_BYTES].rstrip(b"\0"))
    # Two bytes of SU can pass for a SEG-Y format code, but text cannot be a trace header.
    guess = None if is_text else su.guess_layout(source, options)
    order = file_header.detect_order(start)
    if guess and guess[1] >= (4 if order and _has_text(start) else 2 if order else 1):
        return su.SuReader(source, options, guess[0])
    # Their samples can pass for a format code, but SEG-Y opens with text or with nothing.
    is_segy = order and (_has_text(start) or options.format or options.endian)
    if not is_segy and (other := other_formats.by_likeness(source)):
        raise other.refusal(source)
    if order or (is_text and (options.format or options.endian)):
        order = ORDERS[options.endian] if options.endian else order or _order_by_count(start)
        return SegyReader(source, options, order)
    if guess and _is_lone_su_header(source, guess[0].format.order):
        return su.SuReader(source, options, guess[0])
    if is_text and start[:1] in (b"C", b"\xc3"):
        return SegyReader(source, options, _order_by_count(start))  # Says what is wrong with it.
    raise SfdlError(
        f"{source.name} is not RSF, SEG-Y or SU, or is truncated or damaged in its first header; "
        "for SEG-Y or SU with wrong headers, give format=, endian= and ns="
    )


def _has_text(start: bytes) -> bool:
    return sniff.is_text(start[: file_header.TEXT_BYTES].replace(b"\0", b""))


def _order_by_count(start: bytes) -> str:
    """With no format code to go by: a sample interval is round in the right byte order."""
    little = int.from_bytes(start[3216:3218], "little")
    return "<" if little and little % 50 == 0 else ">"


def _is_lone_su_header(source: Source, order: str) -> bool:
    """A trace header is mostly zeros, which sets a cut first trace apart from arbitrary bytes."""
    stamp = stamp_at(source, 0, order)
    mostly_zero = source.peek(TRACE_HEADER_BYTES).count(0) > 80
    return stamp is not None and stamp[1] % 25 == 0 and mostly_zero
