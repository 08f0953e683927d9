"""RSF's `data_format`: its forms and types, and samples written as text."""

import numpy as np

from sfdl.errors import SfdlError
from sfdl.io import descriptors
from sfdl.io.header import Header
from sfdl.io.samples import SampleFormat
from sfdl.io.source import Source

_ORDERS = {"native": "<" if np.little_endian else ">", "xdr": ">"}
_ORDERS["ascii"] = _ORDERS["native"]
_TYPES = {
    "float": "float32",
    "double": "float64",
    "int": "int32",
    "short": "int16",
    "long": "int64",
    "char": "int8",
    "uchar": "uint8",
    "byte": "uint8",
    "complex": "complex64",
}
_LONGEST_NUMBER = 400


def parse_data_format(header: Header) -> tuple[str, SampleFormat]:
    """The form (native, xdr or ascii) and the sample format that a header declares."""
    declared = header.get("data_format", "ascii_float" if header.get("esize") == "0" else "")
    form, _, name = declared.rpartition("_")
    form = form or "native"
    if form not in _ORDERS or name not in _TYPES:
        raise SfdlError(
            f"the RSF header has data_format={declared[:40]!r}, which is unknown; "
            "it should be like native_float, xdr_int or ascii_float"
        )
    return form, SampleFormat(_TYPES[name], _ORDERS[form])


def describe_type(dtype: np.dtype, form: str) -> tuple[str, SampleFormat]:
    """The `data_format` and sample format with which to write a numpy type."""
    for name, numpy_name in _TYPES.items():
        if numpy_name == dtype.name:
            return f"{form}_{name}", SampleFormat(numpy_name, _ORDERS[form])
    raise SfdlError(f"RSF has no type for {dtype.name} samples; convert them to float32")


def format_ascii(values: np.ndarray) -> bytes:
    """The shortest text that reads back exactly, eight numbers to a line."""
    if values.dtype.kind == "c":
        words = [f"{value.real!s} {value.imag!s}i" for value in values.ravel()]
    else:
        words = [str(value).removesuffix(".0") for value in values.ravel()]
    lines = (" ".join(words[start : start + 8]) + "\n" for start in range(0, len(words), 8))
    return "".join(lines).encode()


class AsciiSamples:
    """Presents samples written as text as the bytes of native ones.

    What follows the `size` bytes that the header announces is not read: a header that names its
    own file as `in=` comes after the numbers.
    """

    def __init__(
        self, source: Source, sample_format: SampleFormat, size: int | None = None
    ) -> None:
        self._source = source
        self._complex = sample_format.dtype.kind == "c"
        self._dtype = np.dtype(np.float32) if self._complex else sample_format.dtype
        self._ready = bytearray()
        self._unfinished = b""
        self._words_left = None if size is None else size // self._dtype.itemsize

    def read(self, count: int) -> np.ndarray:
        """The next `count` bytes; fewer only at the end."""
        while len(self._ready) < count and self._parse_more():
            pass
        data = np.frombuffer(self._ready[:count], np.uint8)
        del self._ready[:count]
        return data

    def spool(self) -> Source:
        """The remaining samples, in a scratch file."""
        with descriptors.spool_file() as scratch:
            try:
                while len(chunk := self.read(descriptors.CHUNK_BYTES)):
                    descriptors.write_all(scratch, chunk.data)
            except OSError as error:
                raise descriptors.spool_error(error) from error
            scratch.seek(0)
            return Source(scratch)

    def _parse_more(self) -> bool:
        chunk = self._source.read(descriptors.CHUNK_BYTES).tobytes()
        words = (self._unfinished + chunk).split()
        self._unfinished = words.pop() if chunk and not chunk[-1:].isspace() else b""
        if self._words_left is not None:
            words = words[: self._words_left]
            self._words_left -= len(words)
            if not self._words_left:
                chunk = self._unfinished = b""
        if self._complex:
            words = [word.removesuffix(b"i") for word in words]
        number = int if self._dtype.kind in "iu" else float
        try:
            if len(self._unfinished) > _LONGEST_NUMBER:
                raise ValueError
            with np.errstate(over="ignore"):
                self._ready += np.array([number(word) for word in words], self._dtype).tobytes()
        except (ValueError, OverflowError) as error:
            raise SfdlError(
                f"{self._source.name} has a word that is not a number of its type before byte "
                f"{self._source.position}; correct it, or data_format="
            ) from error
        return bool(chunk)
