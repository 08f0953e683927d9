"""All three formats as one thing: a run of equal records, each a trace with its header, if any."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sfdl.errors import SfdlError
from sfdl.io.descriptors import CHUNK_BYTES, Closing, Location
from sfdl.io.header import Header
from sfdl.io.limits import MAX_TRACE_SAMPLES
from sfdl.io.output import Transaction
from sfdl.io.samples import SampleFormat
from sfdl.io.source import Source

logger = logging.getLogger(__name__)

ASSUMED_DT = 0.004


@dataclass(frozen=True)
class ReadOptions:
    """Overrides for files whose headers are wrong, and the choice of gathers.

    `endian` is "big" or "little", `format` a SEG-Y sample format code, `dt` in seconds, and
    `key` a trace header field, several joined by commas, or "none". `domain` is "time" or
    "depth". Without `arrange`, methods see each gather as it lies in the file.
    """

    endian: str | None = None
    format: int | None = None
    ns: int | None = None
    dt: float | None = None
    key: str | None = None
    salvage: bool = False
    arrange: bool = True
    domain: str | None = None


@dataclass(frozen=True)
class Layout:
    """One record. Blocks of records are uint8 arrays of shape (trace, `size`)."""

    samples: int
    format: SampleFormat
    header_bytes: int = 0

    @property
    def size(self) -> int:
        """Bytes in a record."""
        return self.header_bytes + self.samples * self.format.size

    def as_float(self) -> "Layout":
        """The same records with IEEE float32 samples."""
        return replace(self, format=replace(self.format, name="float32"))

    def values(self, records: np.ndarray) -> np.ndarray:
        """The samples in the file's own type and byte order, not copied if that can be avoided."""
        return self.format.values(records[:, self.header_bytes :])

    def decode(self, records: np.ndarray, dtype: type | None = np.float32) -> np.ndarray:
        """The samples, (trace, time); `dtype=None` keeps the file's exact values."""
        return self.format.decode(records[:, self.header_bytes :], dtype)

    def encode(self, values: np.ndarray, headers: np.ndarray) -> tuple[np.ndarray, int]:
        """New records with the trace headers of `headers`, and how many samples were clipped."""
        records = np.empty((len(values), self.size), np.uint8)
        records[:, : self.header_bytes] = headers[:, : self.header_bytes]
        return records, self.format.encode(values, records[:, self.header_bytes :])


class TraceWriter(Transaction):
    """Takes blocks of records, inside a `with` block."""

    layout: Layout

    def write_records(self, records: np.ndarray) -> None:
        """Append records in this writer's layout."""
        raise NotImplementedError


class TraceReader(Closing):
    """Records from a file or a pipe.

    `traces` is None until the end of a pipe tells. `header` is the RSF header, or for SEG-Y and
    SU one that describes the time axis. `start_time` is the first trace's, in seconds. If the
    samples are `in_depth`, kilometres (or thousands of feet) stand for seconds throughout.
    `assumptions` lists what was guessed, and `problem` says why the traces are no waveforms.
    """

    format: str
    layout: Layout
    dt: float
    header: Header
    traces: int | None = None
    start_time = 0.0
    in_depth = False
    problem = ""
    _offers_salvage = True

    def __init__(self, source: Source, options: ReadOptions) -> None:
        self.source, self.name, self.options = source, source.name, options
        self.position = 0
        self._start = self._trailer_bytes = 0
        self._warned: set[str] = set()
        self.assumptions: list[str] = []

    @property
    def records_path(self) -> Path | None:
        """The file in which another process could find the records, if there is one."""
        return self.source.path

    def read(self, count: int) -> np.ndarray:
        """The next `count` records; fewer only at the end."""
        if self.traces is not None:
            count = min(count, self.traces - self.position)
        raw = self._read_bytes(count * self.layout.size)
        whole = len(raw) // self.layout.size
        records = raw[: whole * self.layout.size].reshape(whole, self.layout.size)
        rest = raw[records.size :]
        self._inspect(records, self.position, rest)
        self.position += whole
        if whole < count:
            if len(rest) or self.position < max(self._promised_traces(), 1):
                self._ends_early(self.position, len(rest))
            self.traces = self.position
        return records

    def blocks(self) -> Iterator[np.ndarray]:
        """The remaining records, about a mebibyte at a time."""
        while len(records := self.read(max(1, CHUNK_BYTES // self.layout.size))):
            yield records

    def make_seekable(self) -> int:
        """Spool a pipe, before any record is read, to allow random access. Returns `traces`."""
        if self.source.size is None:
            self.source.spool()
            self._measure()
        assert self.traces is not None
        return self.traces

    def read_at(self, first: int, count: int) -> np.ndarray:
        """Records from anywhere in a seekable input."""
        raw = self.source.read_at(self.offset_of(first), count * self.layout.size)
        records = raw.reshape(count, self.layout.size)
        self._inspect(records, first, raw[:0])
        return records

    def headers_at(self, first: int, count: int) -> np.ndarray:
        """Only the trace headers of those records."""
        layout = self.layout
        if not layout.header_bytes:
            return np.empty((count, 0), np.uint8)
        offset = self.offset_of(first)
        headers = self.source.read_strided(offset, layout.size, count, layout.header_bytes)
        self._inspect(headers, first, headers.ravel()[:0])
        return headers

    def peek_headers(self, count: int) -> np.ndarray:
        """Up to `count` of the next trace headers, without consuming them."""
        if self.traces is not None:
            count = min(count, self.traces - self.position)
        size, width = self.layout.size, self.layout.header_bytes
        headers: list[bytes] = []
        last_byte = size - 1 + self._trailer_bytes
        while len(headers) < count and self.source.peek(1, len(headers) * size + last_byte):
            headers.append(self.source.peek(width, len(headers) * size))
        return np.frombuffer(b"".join(headers), np.uint8).reshape(-1, width)

    def seek(self, trace: int) -> None:
        """Go to a trace of a seekable input."""
        self.position, self.source.position = trace, self.offset_of(trace)

    def offset_of(self, trace: int) -> int:
        """The byte of `source` at which a trace starts."""
        return self._start + trace * self.layout.size

    def open_like(self, target: Location, layout: Layout | None = None) -> TraceWriter:
        """A writer of this format with these file headers; `layout` may change the sample type."""
        raise NotImplementedError

    def assume(self, topic: str, message: str) -> None:
        """Say, once, what was taken to be so where the headers do not settle it."""
        self._warn_once(topic, message)

    def close(self) -> None:
        """Release the input."""
        self.source.close()

    def _read_bytes(self, count: int) -> np.ndarray:
        return self.source.read(count)

    def _measure(self) -> None:
        """Check a file's size against its headers, and set `traces`."""
        raise NotImplementedError

    def _inspect(self, records: np.ndarray, first: int, rest: np.ndarray) -> None:
        """Look over records just read; `rest` holds the bytes of a last, partial one."""

    def _promised_traces(self) -> int:
        """How many traces the headers announce; 0 if they do not say."""
        return self.traces or 0

    def _ends_early(self, whole: int, extra_bytes: int) -> None:
        promised = f" of {self._promised_traces()}" if self._promised_traces() else ""
        problem = (
            f"{self.name} is truncated: it ends at byte {self.offset_of(whole) + extra_bytes}, "
            f"in trace {whole + 1}{promised}"
        )
        if self.options.salvage and whole:
            self._warn_once("truncated", f"{problem}; keeping {whole} whole traces")
            return
        check = "copy it again" if self.source.path else "see whether the program upstream failed"
        salvage = f", or keep its {whole} whole traces with salvage=y"
        raise SfdlError(f"{problem}; {check}{salvage if whole and self._offers_salvage else ''}")

    def _check_samples(self, samples: int) -> int:
        if not 0 < samples <= MAX_TRACE_SAMPLES:
            raise SfdlError(
                f"{self.name} claims {samples} samples a trace, and the limits are 1 and "
                f"{MAX_TRACE_SAMPLES}; its header is damaged (for SEG-Y and SU, give ns=)"
            )
        return samples

    def _warn_once(self, topic: str, message: str) -> None:
        if topic not in self._warned:
            self._warned.add(topic)
            self.assumptions.append(message)
            logger.warning("%s", message)
