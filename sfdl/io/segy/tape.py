"""What SEG-Y and SU share: traces that each start with a header, which may be wrong."""

import struct
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sfdl.errors import SfdlError
from sfdl.io import domain, encoding, sniff
from sfdl.io.descriptors import Location
from sfdl.io.header import Axis, Header
from sfdl.io.output import open_output
from sfdl.io.samples import SEGY_FORMATS, SampleFormat
from sfdl.io.segy.fields import TRACE_HEADER_BYTES, get_field
from sfdl.io.segy.timing import Clock
from sfdl.io.source import Source
from sfdl.io.traces import ASSUMED_DT, Layout, TraceReader, TraceWriter

ORDERS = {"big": ">", "little": "<"}
STAMP = slice(114, 118)
_LENGTH_SEARCH_TRACES = 2**17
_CODE_SEARCH_TRACES = 16

Stamp = tuple[int, int]
"""A trace header's sample count and its interval in microseconds."""


def stamp_at(source: Source, skip: int, order: str) -> Stamp | None:
    """The stamp of a trace header `skip` bytes ahead; None past the end."""
    raw = source.peek(4, skip + STAMP.start)
    return struct.unpack(order + "HH", raw) if len(raw) == 4 else None


def fit(source: Source, record_bytes: int, order: str) -> int:
    """How well a record length fits what lies ahead: 0 not at all, to 4 perfectly."""
    first = stamp_at(source, 0, order)
    for found in range(4):
        skip = (found + 1) * record_bytes
        if len(source.peek(2, skip - 1)) == 1:
            return 4
        if first is None or not _resembles(stamp_at(source, skip, order), first):
            return found
    return 4


def sample_format_of(code: int, order: str) -> SampleFormat:
    """The sample format with this SEG-Y code."""
    if code not in SEGY_FORMATS:
        raise SfdlError(
            f"sample format {code} is not one that sfdl reads (1-3, 5-12, 15, 16); "
            "if the header is wrong, give format= and endian="
        )
    return SampleFormat(SEGY_FORMATS[code], order)


def _resembles(stamp: Stamp | None, first: Stamp) -> bool:
    """Samples, read as a header, hardly ever repeat a real header's count or interval."""
    return stamp is not None and any(a == b != 0 for a, b in zip(stamp, first, strict=True))


class TapeWriter(TraceWriter):
    """SEG-Y or SU: file headers, records, and a trailer that is asked for at the end."""

    def __init__(
        self,
        target: Location,
        layout: Layout,
        preamble: bytes = b"",
        trailer: Callable[[], bytes] = bytes,
    ) -> None:
        self.layout, self.preamble, self._trailer = layout, preamble, trailer
        self._output = open_output(target)

    def write_records(self, records: np.ndarray) -> None:
        self._output.write(self.preamble)
        self.preamble = b""
        self._output.write(records)

    def commit(self) -> None:
        self._output.write(self.preamble + self._trailer())
        self._output.commit()

    def discard(self) -> None:
        self._output.discard()


class TapeReader(TraceReader):
    """Checks, as records go by, that they are all of one length."""

    clock = Clock()
    _stamp: Stamp

    def _describe_time(self, interval: float, depth_axis: Axis | None = None) -> None:
        """Set `dt` and `header`, given the interval in microseconds and any axis of depth."""
        self.dt = self.options.dt or interval / 1e6 or ASSUMED_DT
        if not self.options.dt and not interval:
            self._warn_once(
                "dt", f"{self.name} has no sample interval; assuming {ASSUMED_DT} s (set dt=)"
            )
        self.start_time = float(self.clock.starts(self._first_header(), self._order)[0])
        self.in_depth = depth_axis is not None
        axis = depth_axis or Axis(1, label="Time", unit="s")
        if not self.options.domain and (problem := domain.code_problem(self._first_code())):
            self.problem = problem
            if self._first_code() in domain.SPECTRUM_CODES:
                axis = Axis(1, label="Frequency", unit="Hz")
        size = domain.unit_size(axis, self.in_depth)
        step, origin = (float(f"{value / size:.12g}") for value in (self.dt, self.start_time))
        self.header = Header().with_axes([replace(axis, n=self.layout.samples, d=step, o=origin)])

    @property
    def _order(self) -> str:
        return self.layout.format.order

    def _first_header(self) -> np.ndarray:
        header = self.source.peek(TRACE_HEADER_BYTES).ljust(TRACE_HEADER_BYTES, b"\0")
        return np.frombuffer(header, np.uint8)[None]

    def _first_code(self) -> int:
        """The first identification code that is not a dead or auxiliary trace's."""
        for trace in range(_CODE_SEARCH_TRACES):
            raw = self.source.peek(2, trace * self.layout.size + 28)
            code = struct.unpack(self._order + "h", raw)[0] if len(raw) == 2 else 0
            if not 2 <= code <= 10:
                return int(domain.plain_codes(code))
        return 0

    def _check_encoding(self) -> None:
        """Read the samples another way, or refuse them, if the headers' way gives garbage."""
        if self.options.format or fit(self.source, self.layout.size, self._order) < 4:
            return  # Traces of the wrong length have their own messages.
        raw, stated = encoding.first_samples(self.source, self.layout), self.layout.format
        if self._first_code() in (201, 202) or not encoding.is_garbage(raw, stated):
            if doubt := encoding.float_doubt(raw, stated):
                self._warn_once("ibm", f"{self.name} {doubt}")
            return
        problem = f"the samples of {self.name} cannot be seismic as {stated}"
        if (likelier := encoding.likelier_format(raw, stated)) is None:
            raise SfdlError(f"{problem}; give their true format= and endian=")
        self.layout = replace(self.layout, format=likelier)
        self._warn_once("encoding", f"{problem}; reading them as {likelier} (format= overrides)")

    def _measure(self) -> None:
        assert self.source.size is not None
        held = max(self.source.size - self._start - self._trailer_bytes, 0)
        whole, extra = divmod(held, self.layout.size)
        if extra or whole < max(self._promised_traces(), 1):
            # Traces of varying length also give an odd size, and have their own message.
            for first in range(0, min(whole, _LENGTH_SEARCH_TRACES), 4096):
                self.headers_at(first, min(4096, whole - first))
            self._check_last(self.source.read_at(self.offset_of(whole), extra), whole)
            self._ends_early(whole, extra + self._trailer_bytes)
        self.traces = whole

    def _inspect(self, records: np.ndarray, first: int, rest: np.ndarray) -> None:
        counts = records[:, STAMP].view(self.layout.format.order + "u2")[:, 0]
        if (counts != self._stamp[0]).any():
            self._check_lengths(records, first, rest)
        self._check_last(rest, first + len(records))

    def _odd_lengths(self, headers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The sample counts that headers claim, and the rows in which those are unexpected."""
        counts = get_field(headers, "ns", self.layout.format.order)
        expected = (0, self._stamp[0], self.layout.samples % 2**16)
        odd = (counts != expected[0]) & (counts != expected[1]) & (counts != expected[2])
        return counts, np.flatnonzero(odd & (not self.options.ns))

    def _check_lengths(
        self, headers: np.ndarray, first: int, rest: np.ndarray | None = None
    ) -> None:
        """An odd count is only a wrong header if the next header is still where it should be."""
        counts, odd = self._odd_lengths(headers)
        order = self.layout.format.order
        for row in odd.tolist():
            self._check_not_text(headers[row], first + row)
            if row + 1 < len(headers):
                raw = headers[row + 1, :TRACE_HEADER_BYTES].tobytes()
            elif rest is not None and len(rest):
                raw = rest.tobytes()
            elif first + row + 1 == self.traces:
                raw = b""
            else:
                skip = self.offset_of(first + row + 1) - self.source.position
                raw = self.source.peek(TRACE_HEADER_BYTES, skip)
            if raw:
                raw = raw.ljust(TRACE_HEADER_BYTES, b"\0")
                stamp = struct.unpack_from(order + "HH", raw, STAMP.start)
                if not _resembles(stamp, self._stamp) and stamp[0] != counts[row]:
                    raise self._varying_error(first + row, counts[row])
            self._warn_once(
                "ns",
                f"trace {first + row + 1} of {self.name} claims {counts[row]} samples, but "
                f"{self.layout.samples} fits the data; using that (ns= overrides)",
            )

    def _check_last(self, partial: np.ndarray, trace: int) -> None:
        if len(partial) >= TRACE_HEADER_BYTES:
            counts, odd = self._odd_lengths(partial[None])
            if len(odd):
                self._check_not_text(partial, trace)
            claimed = self.layout.header_bytes + counts[0] * self.layout.format.size
            if len(odd) and claimed <= len(partial):
                raise self._varying_error(trace, counts[0])

    def _check_not_text(self, header: np.ndarray, trace: int) -> None:
        raw = header[:TRACE_HEADER_BYTES].tobytes()
        if raw[:1] in b"Cc \xc3\x83@" and sniff.is_text(raw):
            raise SfdlError(
                f"{self.name} has a second SEG-Y file header at byte {self.offset_of(trace)}, "
                f"after trace {trace}, as if files were joined with cat; take them one at a time, "
                "or leave out the later ones' headers (tail -c +3601)"
            )

    def _varying_error(self, trace: int, count: int) -> SfdlError:
        override = ", or give format= or ns= if the headers are wrong" if trace == 1 else ""
        return SfdlError(
            f"{self.name} has traces of varying length: trace {trace + 1}, at byte "
            f"{self.offset_of(trace)}, has {count} samples and those before it "
            f"{self.layout.samples}; pad them to one length first (suvlength does){override}"
        )
