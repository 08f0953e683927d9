"""Read RSF, packed or split; and read or write a whole array in one call."""

import math
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from sfdl.errors import SfdlError
from sfdl.io import domain, encoding, sniff
from sfdl.io.descriptors import CHUNK_BYTES, Location
from sfdl.io.header import Axis, Header, Value
from sfdl.io.limits import MAX_HEADER_BYTES
from sfdl.io.rsf.datapath import find_named
from sfdl.io.rsf.types import AsciiSamples, describe_type, parse_data_format
from sfdl.io.rsf.writer import RsfWriter
from sfdl.io.source import Source
from sfdl.io.traces import ASSUMED_DT, Layout, ReadOptions, TraceReader


class RsfReader(TraceReader):
    """An RSF input of any type. Axis 1 is the trace, and each plane a gather."""

    format = "rsf"
    traces: int

    def __init__(self, location: Location | Source, options: ReadOptions | None = None) -> None:
        source = location if isinstance(location, Source) else Source(location)
        super().__init__(source, options or ReadOptions())
        self._offers_salvage = options is not None
        self.path = source.path
        self.header, self.source = _read_header(source)
        self._start = self.source.position
        self.form, sample_format = parse_data_format(self.header)
        self.layout = Layout(self.header.shape[-1], sample_format)
        self.traces = math.prod(self.header.shape[:-1])
        self.gather_traces = self.header.integer("n2", 1)
        self._ascii = None
        if self.form == "ascii":
            self._ascii = AsciiSamples(self.source, sample_format, self.traces * self.layout.size)
        first, stated = self.header.axis(1), self.options.domain
        self.in_depth = stated == "depth" if stated else domain.is_depth(first)
        if not stated:
            names = [
                Axis(
                    1,
                    label=self.header.get(f"label{number}"),
                    unit=self.header.get(f"unit{number}"),
                )
                for number in range(1, len(self.header.shape) + 1)
            ]
            self.problem = domain.axes_problem(names)
        unit = domain.unit_size(first, self.in_depth)
        self.dt = self.options.dt or abs(self.header.real("d1", 0.0)) * unit or ASSUMED_DT
        self.start_time = self.header.real("o1", 0.0) * unit
        if self.options.salvage:
            self.make_seekable()  # The header that is passed on must have the true length.
        elif self.source.size is not None:
            self._measure()

    @property
    def records_path(self) -> Path | None:
        return None if self.form == "ascii" else self.source.path

    def check_traces(self, allow_complex: bool = False) -> None:
        """Refuse what cannot be handled as seismic traces."""
        if "sfdl_net" in self.header:
            raise SfdlError(f"{self.name} is a model, not seismic data; pass it as model=")
        if self.layout.format.name == "complex64" and not allow_complex:
            raise self._complex_error()
        self._check_samples(self.layout.samples)

    def check_encoding(self) -> None:
        """Refuse binary floats that cannot be seismic. Call it before reading any."""
        stated = self.layout.format
        if self._ascii or self.options.format or stated.dtype.kind != "f":
            return
        raw = encoding.first_samples(self.source, self.layout, self.gather_traces)
        if not encoding.is_garbage(raw, stated):
            return
        advice = "correct data_format= with sfput"
        if likelier := encoding.likelier_format(raw, stated):
            form = "xdr" if likelier.sample_order == ">" else "native"
            advice = f"add data_format={describe_type(likelier.dtype, form)[0]} to its header"
        raise SfdlError(
            f"the samples of {self.name} cannot be seismic as {stated}; {advice}, "
            "or insist with format=5"
        )

    def read_all(self, keep_type: bool = False) -> np.ndarray:
        """Every sample in the header's shape, as float32 or in the file's own type."""
        if self.layout.format.name == "complex64" and not keep_type:
            raise self._complex_error()
        # In chunks, so that memory follows what a pipe delivers and not what its header claims.
        raw, total = bytearray(), self.traces * self.layout.size
        while len(raw) < total:
            chunk = self._read_bytes(min(total - len(raw), CHUNK_BYTES))
            if not len(chunk):
                self._ends_early(*divmod(len(raw), self.layout.size))
            raw += chunk.data
        records = np.frombuffer(raw, np.uint8).reshape(self.traces, -1)
        values = self.layout.decode(records, None if keep_type else np.float32)
        return values.reshape(self.header.shape)

    def make_seekable(self) -> int:
        if self._ascii is not None:
            self.source, self._ascii, self._start = self._ascii.spool(), None, 0
        self.source.spool()
        self._measure()
        return self.traces

    def open_like(self, target: Location, layout: Layout | None = None) -> RsfWriter:
        return RsfWriter(target, self.header, (layout or self.layout).format.dtype, self.form)

    def _read_bytes(self, count: int) -> np.ndarray:
        return (self._ascii or self.source).read(count)

    def _measure(self) -> None:
        assert self.source.size is not None
        held = self.source.size - self._start
        if self._ascii is not None:
            if 2 * held + 1 < self.traces * self.layout.samples:
                raise SfdlError(
                    f"{self.name} is truncated: it ends at byte {self.source.size}, far short of "
                    f"{self.traces} traces; copy it again"
                )
            return
        whole, extra = divmod(held, self.layout.size)
        if whole < self.traces:
            self._ends_early(whole, extra)
            planes, odd = divmod(whole, self.gather_traces)
            shape = (whole,) if odd else (planes, self.gather_traces)
            self.traces, self.header = whole, self.header.with_shape((*shape, self.layout.samples))
        elif whole > self.traces:
            self._warn_once(
                "excess",
                f"{self.name} holds {whole} traces but its header says {self.traces}; "
                "the rest are ignored (to read them, correct n2= or n3= with sfput)",
            )

    def _complex_error(self) -> SfdlError:
        return SfdlError(
            f"{self.name} holds complex samples ({self.header.get('data_format')}), and real "
            "ones are needed; take a part with sfreal, sfimag or sfcabs"
        )


def read_array(location: Location, keep_type: bool = False) -> tuple[np.ndarray, Header]:
    """A whole RSF file, slowest axis first, as float32 unless `keep_type`; and its header."""
    with RsfReader(location) as reader:
        return reader.read_all(keep_type), reader.header


def write_array(
    target: Location,
    data: np.ndarray,
    header: Header | None = None,
    *,
    axes: Sequence[Axis] | None = None,
    keys: Mapping[str, Value] | None = None,
    keep_type: bool = False,
    packed: bool = False,
) -> None:
    """Write an array after the history in `header`, as float32 unless `keep_type`.

    `axes` lists time first. Programs follow Madagascar's data path rules unless `packed`;
    library calls always write one packed file.
    """
    header = header or Header()
    header = header.with_axes(axes) if axes else header.with_shape(data.shape)
    dtype = data.dtype if keep_type else np.dtype(np.float32)
    with RsfWriter(target, header.with_keys(keys or {}), dtype, packed=packed) as writer:
        writer.write(data)


def _read_header(source: Source) -> tuple[Header, Source]:
    """The header, and the source of the samples positioned at the first."""
    sniff.refuse_foreign(source)
    if not sniff.is_rsf(source):
        raise SfdlError(f"{source.name} is not an RSF file; for SEG-Y or SU use sfdlconvert to=rsf")
    length = 4096
    while True:
        start = source.peek(length)
        text, marker, _ = start.partition(sniff.END_OF_HEADER)
        if len(text) > MAX_HEADER_BYTES:
            raise SfdlError(
                f"the RSF header of {source.name} is longer than the limit of "
                f"{MAX_HEADER_BYTES // 2**20} MiB; it is damaged or not RSF, so check the file name"
            )
        if marker or len(start) < length:
            break
        length = min(4 * length, MAX_HEADER_BYTES + 4)
    source.read(len(text) + len(marker))
    header = Header(text.decode(sys.getfilesystemencoding(), "surrogateescape"))
    binary = header.get("in")
    if binary == "stdin" and marker:
        return header, source
    if binary in ("", "stdin", "stdout"):
        raise SfdlError(
            f"{source.name} has an RSF header but no samples (no usable in=): it is truncated, "
            "or the program upstream failed; see that program's message"
        )
    samples = Source(find_named(header, "in", source.path))
    source.close()
    return header, samples
