"""SEG-Y's file headers: the text, the binary header and the extended text."""

import re
import struct
from collections.abc import Sequence
from dataclasses import dataclass, replace

from sfdl.errors import SfdlError
from sfdl.io import sniff
from sfdl.io.limits import MAX_HEADER_BYTES
from sfdl.io.samples import SEGY_FORMATS
from sfdl.io.segy.fields import TRACE_HEADER_BYTES
from sfdl.io.source import Source
from sfdl.io.traces import Layout

TEXT_BYTES = 3200
FILE_HEADER_BYTES = 3600
EBCDIC = "cp037"
SIGNATURE = "WRITTEN BY SFDL"

# First byte, as the standard numbers it, and struct code.
_FIELDS = {
    "interval": (3217, "H"),
    "samples": (3221, "H"),
    "format": (3225, "h"),
    "length_unit": (3255, "h"),
    "revision": (3501, "B"),
    "minor_revision": (3502, "B"),
    "fixed_length": (3503, "h"),
    "text_count": (3505, "h"),
}
_REVISION_2_FIELDS = {
    "long_samples": (3269, "i"),
    "long_interval": (3273, "d"),
    "byte_order": (3297, "I"),
    "extension_count": (3507, "I"),
    "short_extension_count": (3507, "H"),
    "traces": (3513, "Q"),
    "first_trace": (3521, "Q"),
    "trailer_count": (3529, "i"),
}
# The binary header's numbers, as runs of (first byte, count, width).
_NUMBERS = ((3201, 3, 4), (3213, 24, 2), (3503, 2, 2))
_REVISION_2_NUMBERS = (
    (3261, 3, 4),
    (3273, 2, 8),
    (3289, 3, 4),
    (3511, 1, 2),
    (3513, 2, 8),
    (3529, 1, 4),
)
_BYTE_ORDER_MARK = 0x01020304
_PAIRS_SWAPPED = (bytes([2, 1, 4, 3]), bytes([3, 4, 1, 2]))
_END_TEXT = re.compile(r"\(\(\s*(SEG\s*:\s*)?END\s*TEXT\s*\)\)", re.IGNORECASE)


@dataclass(frozen=True)
class FileHeader:
    """Every byte before the first trace, and the byte order of its numbers."""

    raw: bytes
    order: str

    @property
    def revision(self) -> int:
        """0, 1 or 2. Some little-endian writers swap the two revision bytes."""
        major, minor = self.raw[3500:3502]
        major = minor if self.order == "<" and major == 0 else major
        return major if major <= 2 else 0

    def __getitem__(self, name: str) -> int:
        """A binary field. Older files keep vendor values where revision 2 has its own."""
        if name in _REVISION_2_FIELDS and self.revision < 2:
            return 0
        byte, code = (_FIELDS | _REVISION_2_FIELDS)[name]
        return struct.unpack_from(self.order + code, self.raw, byte - 1)[0]

    @property
    def text(self) -> str:
        """The 3200 characters of the text header."""
        text = self.raw[:TEXT_BYTES]
        return text.decode("latin-1" if is_ascii(text) else EBCDIC)

    @property
    def samples(self) -> int:
        """Samples in a trace, by the binary header."""
        return self["long_samples"] if self["long_samples"] > 0 else self["samples"]

    @property
    def interval(self) -> float:
        """The sample interval in microseconds, by the binary header."""
        return self["long_interval"] if 1e-6 < self["long_interval"] < 1e9 else self["interval"]

    @property
    def extension_count(self) -> int:
        """Extra headers on each trace. Revision 2.1 halved the field."""
        if self.raw[3501] == 0 and self["extension_count"] < 2**16:
            return self["extension_count"]
        return self["short_extension_count"]

    def has_sampling(self, samples: int, dt: float) -> bool:
        """Whether the binary header states this sample count and interval."""
        return self.samples == samples and abs(self.interval - dt * 1e6) <= 1e-3

    def with_fields(self, **values: float) -> "FileHeader":
        """A copy with these fields set; revision 2 fields only if the result is revision 2."""
        raw = bytearray(self.raw)
        is_revision_2 = values.get("revision", self.revision) >= 2
        for name, value in values.items():
            if name in _FIELDS or is_revision_2:
                byte, code = (_FIELDS | _REVISION_2_FIELDS)[name]
                struct.pack_into(self.order + code, raw, byte - 1, value)
        return replace(self, raw=bytes(raw))

    def in_order(self, order: str) -> "FileHeader":
        """The same header in this byte order. Bytes that the standard leaves free stay put."""
        if order == self.order:
            return self
        raw, runs = bytearray(self.raw), list(_NUMBERS)
        if self.revision == 2:
            runs += [*_REVISION_2_NUMBERS, (3507, 2, 2) if self.raw[3501] else (3507, 1, 4)]
        for first, count, width in runs:
            for start in range(first - 1, first - 1 + count * width, width):
                raw[start : start + width] = raw[start : start + width][::-1]
        if self.revision and not raw[3500]:
            raw[3500:3502] = self.revision, 0
        return FileHeader(bytes(raw), order)

    def describing(self, layout: Layout, dt: float) -> "FileHeader":
        """A copy that is true of these records, raised to revision 2 if they need it."""
        samples, interval = short_stamp(layout.samples, dt)
        header = self
        if self.revision < 2 and (not samples or abs(interval - dt * 1e6) > 1e-3):
            blank = dict.fromkeys(_REVISION_2_FIELDS, 0) | {"byte_order": _BYTE_ORDER_MARK}
            header = self.with_fields(revision=2, minor_revision=0, **blank)
        if not header.has_sampling(layout.samples, dt):
            header = header.with_fields(samples=samples, interval=interval)
            header = header.with_fields(long_samples=layout.samples, long_interval=dt * 1e6)
        if layout.header_bytes == TRACE_HEADER_BYTES and header.extension_count:
            header = header.with_fields(extension_count=0)
        return header.with_fields(format=format_code(layout))


def short_stamp(samples: int, dt: float) -> tuple[int, int]:
    """The sample count and microseconds for two-byte fields; 0 for what does not fit."""
    interval = round(min(dt, 1.0) * 1e6)
    return samples if samples < 2**16 else 0, interval if interval < 2**16 else 0


def format_code(layout: Layout) -> int:
    """The SEG-Y code of a layout's sample format."""
    return next(code for code, name in SEGY_FORMATS.items() if name == layout.format.name)


def new_file_header(order: str = ">", notes: Sequence[str] = ()) -> FileHeader:
    """A header for fixed-length traces, to be completed by `describing`.

    It is of revision 1, unless it is little-endian, which only revision 2 allows.
    """
    revision, name = (1, "SEG Y REV1") if order == ">" else (2, "SEG-Y_REV2.0")
    cards = dict(enumerate([SIGNATURE, *notes], 1)) | {39: name, 40: "END TEXTUAL HEADER"}
    text = "".join(f"C{line:2} {cards.get(line, '')}".ljust(80) for line in range(1, 41))
    header = FileHeader(text.encode(EBCDIC, "replace").ljust(FILE_HEADER_BYTES, b"\0"), order)
    return header.with_fields(revision=revision, fixed_length=1, byte_order=_BYTE_ORDER_MARK)


def detect_order(raw: bytes) -> str | None:
    """The byte order in which the format code is one of the standard's, 1 to 16."""
    for order in "><":
        if len(raw) >= FILE_HEADER_BYTES and 1 <= FileHeader(raw, order)["format"] <= 16:
            return order
    return None


def is_ascii(text: bytes) -> bool:
    """Whether a text header is ASCII; EBCDIC's letters and digits lie above 127."""
    return text.count(b" ") > text.count(b"@") or (max(text) < 128 and b"@@" not in text)


def read_file_header(source: Source, order: str) -> FileHeader:
    """Consume everything up to the first trace."""
    header = FileHeader(_read_header_bytes(source, FILE_HEADER_BYTES), order)
    if header.raw[3296:3300] in _PAIRS_SWAPPED:
        raise SfdlError(
            f"{source.name} has its byte pairs swapped, as its byte-order word says; undo that "
            "with (head -c 3200 FILE; tail -c +3201 FILE | dd conv=swab)"
        )
    count = header["text_count"]
    if header["first_trace"] >= FILE_HEADER_BYTES:
        extended = _read_header_bytes(source, header["first_trace"] - FILE_HEADER_BYTES)
    elif count < -1 or (header.revision == 0 and not _starts_with_text(source)):
        extended = b""  # Revision 0 left this field to vendors.
    elif 0 < count * TEXT_BYTES < MAX_HEADER_BYTES and _starts_with_trace(source, header):
        extended = b""
    elif count >= 0:
        extended = _read_header_bytes(source, count * TEXT_BYTES)
    else:
        blocks = [_read_header_bytes(source, TEXT_BYTES)]
        while not any(_END_TEXT.search(blocks[-1].decode(code)) for code in ("latin-1", EBCDIC)):
            blocks.append(_read_header_bytes(source, TEXT_BYTES))
        extended = b"".join(blocks)
    return replace(header, raw=header.raw + extended)


def starts_stanza(raw: bytes) -> bool:
    """Whether these bytes open a stanza, such as `((SEG: EndText))`."""
    return raw[:2] in (b"((", "((".encode(EBCDIC)) and sniff.is_text(raw[:12])


def _starts_with_text(source: Source) -> bool:
    block = source.peek(TEXT_BYTES).rstrip(b"\0")
    return not block or starts_stanza(block) or sniff.is_text(block[:TRACE_HEADER_BYTES])


def _starts_with_trace(source: Source, header: FileHeader) -> bool:
    """Whether a trace header lies where extended text was announced."""
    stamp = struct.pack(header.order + "HH", header["samples"], header["interval"])
    return source.peek(4, 114) == stamp and not _starts_with_text(source)


def _read_header_bytes(source: Source, count: int) -> bytes:
    if source.position + count > MAX_HEADER_BYTES:
        raise SfdlError(
            f"the extended text headers of {source.name} pass the limit of "
            f"{MAX_HEADER_BYTES // 2**20} MiB; its binary header is damaged, "
            "so copy it again or correct bytes 3505 and 3506"
        )
    raw = source.read(count).tobytes()
    if len(raw) < count:
        raise SfdlError(
            f"{source.name} is truncated: it ends at byte {source.position}, in its file headers, "
            "before trace 1; copy it again"
        )
    return raw
