"""Read SEG-Y, revisions 0 to 2, from a file or a pipe."""

import re
from dataclasses import replace

import numpy as np

from sfdl.errors import SfdlError
from sfdl.io import domain
from sfdl.io.descriptors import Location
from sfdl.io.header import Axis
from sfdl.io.limits import MAX_EXTENSION_HEADERS, MAX_HEADER_BYTES
from sfdl.io.segy import file_header
from sfdl.io.segy.axis_notes import noted_first_axis
from sfdl.io.segy.fields import TRACE_HEADER_BYTES, get_field
from sfdl.io.segy.file_header import TEXT_BYTES
from sfdl.io.segy.tape import TapeReader, TapeWriter, fit, sample_format_of, stamp_at
from sfdl.io.segy.timing import Clock
from sfdl.io.source import Source
from sfdl.io.traces import Layout, ReadOptions

_TO_CORRECT = "(sfdlconvert to=segy corrects the header)"
_DEPTH_TEXT = re.compile(
    r"DOMAIN[\s:=.]{1,20}DEPTH|DEPTH[ -]DOMAIN"
    r"|(SAMPLE (INTERVAL|RATE)|DEPTH STEP)[\s:=.]{1,20}[\d.]+ ?(M|FT|FEET|MET(RE|ER)S?)\b",
    re.IGNORECASE,
)
_TIME_TEXT = re.compile(
    r"DOMAIN[\s:=.]{1,20}TIME|(TO|IN) TIME|TIME[ -]DOMAIN|\d ?(MS|MSEC)\b", re.IGNORECASE
)


class SegyReader(TapeReader):
    """A SEG-Y input. `file_header` holds every byte before the first trace."""

    format = "segy"

    def __init__(self, source: Source, options: ReadOptions, order: str) -> None:
        super().__init__(source, options)
        self.file_header = file_header.read_file_header(source, order)
        self._start = source.position
        self.clock = Clock(scaled=self.file_header.revision > 0)
        self._trailer: bytes | None = None
        if not source.peek(1):
            raise SfdlError(f"{self.name} has SEG-Y file headers but no traces; copy it again")
        self._stamp = stamp_at(source, 0, order) or (0, 0)
        self.layout = self._choose_layout()
        has_text = len(self.file_header.raw) > file_header.FILE_HEADER_BYTES
        if self.file_header.revision and self.file_header["text_count"] > 0 and not has_text:
            self._warn_once(
                "text",
                f"{self.name} lacks the extended text that it announces; "
                f"reading it without {_TO_CORRECT}",
            )
        declared, trailers = self.file_header["traces"], self.file_header["trailer_count"]
        # Programs that join files leave the count stale, so it ends the traces only if it must.
        self.traces = declared if declared and trailers < 0 else None
        self._trailer_bytes = self._check_trailer(max(trailers, 0) * TEXT_BYTES)
        if source.size is not None:
            self._measure()
        elif (trailers < 0 and not declared) or (options.salvage and (declared or trailers)):
            self.make_seekable()  # Only the end tells where the traces stop.
        self._check_encoding()
        interval = self._choose_interval()
        self._describe_time(interval, self._depth_axis(interval))

    @property
    def trailer(self) -> bytes:
        """What follows the last trace. From a pipe, ask only after reading every trace."""
        if self._trailer is None:
            assert self.traces is not None
            skip = self.offset_of(self.traces) - self.source.position
            cut = "truncated" in self._warned
            self._trailer = b"" if cut else self.source.peek(MAX_HEADER_BYTES + 1, skip)
            self._check_trailer(len(self._trailer))
            if not cut and len(self._trailer) < self._trailer_bytes:
                raise SfdlError(
                    f"{self.name} is truncated: it ends at byte "
                    f"{self.offset_of(self.traces) + len(self._trailer)}, in the trailer after "
                    f"trace {self.traces}; copy it again"
                )
        return self._trailer

    def open_like(self, target: Location, layout: Layout | None = None) -> TapeWriter:
        header, layout = self.file_header, layout or self.layout
        if layout.format != self.layout.format:
            header = header.with_fields(format=file_header.format_code(layout))
        if "truncated" in self._warned:
            header = header.with_fields(traces=0, trailer_count=0)
        return TapeWriter(target, layout, header.raw, lambda: self.trailer)

    def _choose_layout(self) -> Layout:
        header = self.file_header
        if header.extension_count > MAX_EXTENSION_HEADERS:
            raise SfdlError(
                f"{self.name} claims {header.extension_count} extension headers on each trace, "
                f"above the limit of {MAX_EXTENSION_HEADERS}; its binary header is damaged, "
                "so copy it again or correct bytes 3507 to 3510"
            )
        if layout := self._unannounced_layout():
            return layout
        sample_format = sample_format_of(self.options.format or header["format"], header.order)
        header_bytes = TRACE_HEADER_BYTES * (1 + header.extension_count)
        claims = (header.samples, self._stamp[0])
        if self.options.ns or claims[1] in (0, claims[0] % 2**16):
            samples = self._check_samples(self.options.ns or claims[0])
            return Layout(samples, sample_format, header_bytes)
        self._check_samples(max(claims))
        layouts = [Layout(samples, sample_format, header_bytes) for samples in claims if samples]
        fits = {layout: fit(self.source, layout.size, header.order) for layout in layouts}
        # Twice the true length also lands on headers, so of two that fit the shorter is right.
        layout = max(fits, key=lambda layout: (fits[layout], -layout.size if fits[layout] else 0))
        self._warn_once(
            "ns",
            f"{self.name}: the binary header says {claims[0]} samples a trace and the trace "
            f"headers {claims[1]}; using {layout.samples}, which fits the data (ns= overrides)",
        )
        return layout

    def _unannounced_layout(self) -> Layout | None:
        """The layout that fits, where the binary header makes a well-known false claim."""
        header, order = self.file_header, self.file_header.order
        code, extensions = self.options.format or header["format"], header.extension_count
        if not extensions and (code != 7 or self.options.format):
            return None
        samples = self.options.ns or header.samples or self._stamp[0]
        header_bytes = TRACE_HEADER_BYTES * (1 + extensions)
        stated = Layout(self._check_samples(samples), sample_format_of(code, order), header_bytes)
        if extensions:
            other = replace(stated, header_bytes=TRACE_HEADER_BYTES)
            problem = "announces extension headers that its traces lack; "
            problem += f"reading it without them {_TO_CORRECT}"
        else:
            other = replace(stated, format=sample_format_of(8, order))
            problem = (
                "has format 7 with one byte a sample, as Madagascar writes it; "
                "reading it as format 8 (give format=8 to confirm)"
            )
        if fit(self.source, other.size, order) < 4 or fit(self.source, stated.size, order) == 4:
            return None
        self._warn_once("layout", f"{self.name} {problem}")
        return other

    def _choose_interval(self) -> float:
        """The binary header's, unless it is negative or was wrong about the sample count."""
        binary, trace = self.file_header.interval, self._stamp[1]
        if self.options.dt or not trace or binary != self.file_header["interval"]:
            return binary
        if binary == trace:
            return binary
        claims = [binary, trace] if self.layout.samples == self.file_header.samples else [trace]
        interval = min((claim for claim in claims if claim), key=lambda claim: claim >= 2**15)
        self._warn_once(
            "dt",
            f"{self.name}: the binary header says {binary:g} microseconds a sample and the trace "
            f"headers {trace}; using {interval:g} (override with dt=)",
        )
        return interval

    def _depth_axis(self, interval: float) -> Axis | None:
        """SEG-Y has no sure mark of depth, whose interval is kept in thousandths of its unit."""
        header = self.file_header
        axis = Axis(1, label="Depth", unit="ft" if header["length_unit"] == 2 else "m")
        if self.options.domain:
            return axis if self.options.domain == "depth" else None
        if noted := noted_first_axis(header):
            return noted if domain.is_depth(noted) else None
        if self._first_code() in domain.DEPTH_CODES:
            return axis
        if self.options.dt or header.text[4:].startswith(file_header.SIGNATURE):
            return None
        if _DEPTH_TEXT.search(header.text) and not _TIME_TEXT.search(header.text):
            reason = "its text header says so"
        elif 10_000 <= interval < 2**16 and self._is_stack():
            reason = f"it has no offsets, and {interval / 1000:g} ms would be a long interval"
        else:
            return None
        self._warn_once(
            "domain",
            f"{self.name} is taken to be in depth, every {interval / 1000:g} {axis.unit}, as "
            f"{reason} (domain=time or domain=depth settles it)",
        )
        return axis

    def _is_stack(self) -> bool:
        headers = self.peek_headers(16)
        cdps, lines, offsets = (
            get_field(headers, name, self._order) for name in ("cdp", "xline", "offset")
        )
        return bool(cdps.any() or lines.any()) and not offsets.any()

    def _read_bytes(self, count: int) -> np.ndarray:
        if self.traces is None and self._trailer_bytes:
            count = max(len(self.source.peek(count + self._trailer_bytes)) - self._trailer_bytes, 0)
        return super()._read_bytes(count)

    def _measure(self) -> None:
        assert self.source.size is not None
        if self.traces and self.offset_of(self.traces) <= self.source.size:
            self._check_trailer(self.source.size - self.offset_of(self.traces))
            return
        if self.file_header["trailer_count"] < 0:
            self._trailer_bytes = self._find_trailer()
        super()._measure()

    def _promised_traces(self) -> int:
        return self.file_header["traces"]

    def _find_trailer(self) -> int:
        """The longest run of text blocks at the end that starts a stanza on a trace boundary."""
        assert self.source.size is not None
        held = self.source.size - self._start
        for length in reversed(range(TEXT_BYTES, min(held, MAX_HEADER_BYTES), TEXT_BYTES)):
            if (held - length) % self.layout.size == 0:
                start = self.source.read_at(self.source.size - length, 12).tobytes()
                if file_header.starts_stanza(start):
                    return length
        return 0

    def _check_trailer(self, length: int) -> int:
        if length > MAX_HEADER_BYTES:
            raise SfdlError(
                f"the trailer of {self.name} passes the limit of {MAX_HEADER_BYTES // 2**20} MiB; "
                "the trace or trailer count in its binary header is wrong; "
                "copy it again, or correct bytes 3513 to 3532"
            )
        return length
