"""Start a SEG-Y or SU file that has no input to copy its headers from."""

import numpy as np

from sfdl.errors import SfdlError
from sfdl.io.descriptors import Location
from sfdl.io.samples import SampleFormat
from sfdl.io.segy.fields import TRACE_HEADER_BYTES, set_field
from sfdl.io.segy.file_header import FileHeader, new_file_header, short_stamp
from sfdl.io.segy.tape import ORDERS, STAMP, TapeWriter
from sfdl.io.traces import Layout

NATIVE_ORDER = "<" if np.little_endian else ">"


def output_order(format: str, endian: str | None) -> str | None:
    """The byte order, ">" or "<", that `endian` asks of an output; None if it asks for none."""
    if endian and format == "rsf":
        raise SfdlError("outendian= is for SEG-Y and SU, and the output is RSF; leave it out")
    if endian and endian not in ORDERS:
        raise SfdlError(f"{endian!r} is not a byte order; choose big or little")
    return ORDERS[endian] if endian else None


def open_new_tape(
    target: Location,
    format: str,
    samples: int,
    dt: float,
    sample_format: SampleFormat | None = None,
    file_header: FileHeader | None = None,
) -> TapeWriter:
    """A writer of "segy" or "su": by default IEEE floats, big-endian SEG-Y and native SU."""
    if format not in ("segy", "su"):
        raise SfdlError(f"{format!r} is not a format; choose rsf, segy or su")
    sample_format = sample_format or SampleFormat(
        "float32", NATIVE_ORDER if format == "su" else ">"
    )
    layout = Layout(samples, sample_format, TRACE_HEADER_BYTES)
    if format == "segy":
        header = (file_header or new_file_header(sample_format.order)).describing(layout, dt)
        return TapeWriter(target, layout, header.raw)
    if not all(short_stamp(samples, dt)):
        raise SfdlError(
            f"SU holds up to 65535 samples, 1 to 65535 microseconds apart, not {samples} "
            f"at {dt:g} s; write SEG-Y or RSF, or give dt="
        )
    return TapeWriter(target, layout)


def blank_headers(layout: Layout, dt: float, first: int, count: int) -> np.ndarray:
    """Headers of live traces, numbered on from `first`."""
    headers = np.zeros((count, TRACE_HEADER_BYTES), np.uint8)
    numbers = np.arange(first, first + count) % (2**31 - 1) + 1
    set_field(headers, "tracl", layout.format.order, numbers)
    set_field(headers, "tracr", layout.format.order, numbers)
    set_field(headers, "trid", layout.format.order, 1)
    stamp_headers(headers, layout, dt)
    return headers


def stamp_headers(headers: np.ndarray, layout: Layout, dt: float) -> None:
    """Make trace headers tell the true sample count and interval."""
    headers[:, STAMP].view(layout.format.order + "u2")[:] = short_stamp(layout.samples, dt)
