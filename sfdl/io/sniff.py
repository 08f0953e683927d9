"""Tell from its first bytes whether an input is RSF, and name what is certainly not seismic."""

import re

from sfdl.errors import SfdlError
from sfdl.io.other_formats import by_signature
from sfdl.io.other_formats import is_segd as is_segd  # A release had it here.
from sfdl.io.output import UNFINISHED
from sfdl.io.source import Source

END_OF_HEADER = b"\x0c\x0c\x04"

_FOREIGN = {
    b"\x1f\x8b\x08": "is gzip-compressed; pipe it through zcat",
    b"BZh91AY": "is bzip2-compressed; pipe it through bzcat",
    b"\xfd7zXZ\0": "is xz-compressed; pipe it through xzcat",
    b"\x28\xb5\x2f\xfd": "is zstd-compressed; pipe it through zstdcat",
    b"PK\x03\x04": "is a zip archive or a PyTorch checkpoint; unzip it, or give RSF, SEG-Y or SU",
    b"\x93NUMPY": "is a numpy file; load it in Python, and save it with sfdl.write",
    UNFINISHED: "is the output of a run that was killed or is still going; run that again",
}


def refuse_foreign(source: Source) -> None:
    """Raise if the input is empty, unfinished, compressed or of some well-known other kind."""
    start = source.peek(32)
    if not start and source.size is None:
        raise SfdlError(
            f"{source.name} is an empty pipe: the program upstream failed or wrote nothing; "
            "see its message"
        )
    if not start:
        raise SfdlError(f"{source.name} is empty; check the command that made it")
    for magic, problem in _FOREIGN.items():
        if start.startswith(magic):
            raise SfdlError(f"{source.name} {problem}")
    if other := by_signature(source):
        raise other.refusal(source)


def is_rsf(source: Source) -> bool:
    """RSF is text up to its samples, whereas SEG-Y and SU headers always hold zero bytes."""
    text, marker, _ = source.peek(3600).partition(END_OF_HEADER)
    if b"\0" in text:
        return False
    if marker or re.search(rb"(?:^|\s)(?:n1|in|data_format|esize)=", text):
        return True
    return len(text) == 3600 and b"=" in text and is_text(text)


def is_text(data: bytes) -> bool:
    """Whether nearly all bytes are printable ASCII, or nearly all printable EBCDIC."""
    if not data:
        return False
    readings = (data, data.decode("cp037").encode("ascii", "ignore"))
    return any(len(re.findall(rb"[ -~\s]", text)) >= 0.9 * len(data) for text in readings)
