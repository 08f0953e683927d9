"""Write gathers: under the headers of an input, or as a new file."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from sfdl.errors import SfdlError
from sfdl.gathers.gather import Gather
from sfdl.gathers.reader import GatherReader
from sfdl.io.descriptors import Location
from sfdl.io.header import Axis, Header
from sfdl.io.output import Transaction
from sfdl.io.rsf.writer import RsfWriter
from sfdl.io.samples import SampleFormat, warn_clipped
from sfdl.io.segy.fields import set_field
from sfdl.io.segy.new_tape import blank_headers, open_new_tape, output_order
from sfdl.io.traces import Layout, TraceWriter


def rewrite(gather: Gather, values: np.ndarray, layout: Layout) -> tuple[np.ndarray, int]:
    """A gather's records with new samples, and how many were clipped.

    A sample that equals the gather's keeps its bytes: decoding and encoding would normalise an
    IBM float, and cost a wide type its low bits.
    """
    records, clipped = layout.encode(values, gather.records)
    if layout == gather.layout:
        same = values == gather.data
        same |= np.isnan(gather.data) & np.isnan(values)
        restore_samples(records, gather, same)
    return records, clipped


def restore_samples(records: np.ndarray, gather: Gather, where: np.ndarray) -> None:
    """Copy the gather's own bytes into `records` for the chosen samples."""
    if where.any():
        size, start = gather.layout.format.size, gather.layout.header_bytes
        cell = "V3" if size == 3 else f"u{size}"
        np.copyto(records[:, start:].view(cell), gather.records[:, start:].view(cell), where=where)


class LikeWriter(Transaction):
    """The input's format and every header byte, with new samples; IEEE floats if `floats`."""

    def __init__(self, target: Location, reader: GatherReader, floats: bool = False) -> None:
        layout = reader.traces.layout
        self._writer = reader.traces.open_like(target, layout.as_float() if floats else layout)
        self._clipped = 0

    def write(self, gather: Gather, data: np.ndarray) -> None:
        """Write each of the input's gathers once, in order."""
        records, clipped = rewrite(gather, data, self._writer.layout)
        self._clipped += clipped
        self._writer.write_records(records)

    def commit(self) -> None:
        self._writer.commit()
        warn_clipped(self._clipped, self._writer.layout.format)

    def discard(self) -> None:
        self._writer.discard()


class GatherWriter(Transaction):
    """A new "rsf", "segy" or "su" file of IEEE floats.

    RSF needs gathers of one shape, and takes its history from `header`; stating the number of
    `gathers` saves spooling a pipe. `spacing` is its d2. `endian`, "big" or "little", is for SEG-Y
    and SU.
    """

    def __init__(
        self,
        target: Location,
        format: str,
        dt: float,
        gathers: int | None = None,
        header: Header | None = None,
        spacing: float = 1.0,
        endian: str | None = None,
    ) -> None:
        self._order = output_order(format, endian)
        self._target, self._format, self._dt, self._spacing = target, format, dt, spacing
        self._expected, self._history = gathers, header or Header()
        self._writer: TraceWriter | None = None
        self._shape: tuple[int, ...] = ()
        self._gathers = self._traces = 0

    def write(self, data: np.ndarray, fields: Mapping[str, ArrayLike] | None = None) -> None:
        """Append a gather. `fields` sets trace headers beyond the numbering; RSF has none."""
        if self._writer is None:
            self._shape = data.shape
            self._writer = self._open()
        same = slice(0 if self._format == "rsf" else 1, None)
        if data.shape[same] != self._shape[same]:
            raise SfdlError(
                f"a gather of shape {data.shape} cannot follow one of {self._shape}; "
                "pad them to one shape"
            )
        self._gathers += 1
        if isinstance(self._writer, RsfWriter):
            self._writer.write(data)
            return
        layout = self._writer.layout
        headers = blank_headers(layout, self._dt, self._traces, len(data))
        numbering = {"fldr": self._gathers, "tracf": np.arange(1, len(data) + 1)}
        for name, values in {**numbering, **(fields or {})}.items():
            set_field(headers, name, layout.format.order, values)  # type: ignore[arg-type]
        self._writer.write_records(layout.encode(data, headers)[0])
        self._traces += len(data)

    def commit(self) -> None:
        if self._writer is None:
            raise SfdlError("there are no gathers to write; give at least one")
        if isinstance(self._writer, RsfWriter) and self._writer.header is None:
            self._writer.header = self._rsf_header(self._gathers)
        self._writer.commit()

    def discard(self) -> None:
        if self._writer is not None:
            self._writer.discard()

    def _open(self) -> TraceWriter:
        if self._format != "rsf":
            floats = SampleFormat("float32", self._order) if self._order else None
            return open_new_tape(self._target, self._format, self._shape[1], self._dt, floats)
        return RsfWriter(self._target, self._rsf_header(self._expected) if self._expected else None)

    def _rsf_header(self, gathers: int) -> Header:
        time = Axis(self._shape[1], self._dt, label="Time", unit="s")
        traces = Axis(self._shape[0], self._spacing, label="Trace")
        return self._history.with_axes([time, traces, Axis(gathers, label="Gather")])
