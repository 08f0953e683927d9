"""The axes of a gather, as reports should name them."""

from dataclasses import dataclass

import numpy as np

from sfdl.gathers.gather import Gather
from sfdl.gathers.reader import GatherReader
from sfdl.io.domain import unit_size
from sfdl.io.header import Axis


@dataclass(frozen=True)
class SampleAxis:
    """Samples `step` apart from `start` on: seconds, or depths in the header's own unit."""

    step: float
    start: float = 0.0
    name: str = "Time"
    unit: str = "s"

    @classmethod
    def of(cls, reader: GatherReader) -> "SampleAxis":
        """The axis of this input."""
        if not reader.in_depth:
            return cls(reader.dt, reader.traces.start_time)
        axis = reader.header.axis(1)
        size = unit_size(axis, True)
        unit = axis.unit or ("km" if size == 1 else "m")
        return cls(reader.dt / size, reader.traces.start_time / size, "Depth", unit)

    @property
    def label(self) -> str:
        """Such as `Time (s)`."""
        return f"{self.name} ({self.unit})" if self.unit else self.name

    @property
    def frequency_unit(self) -> str:
        """Hz, or cycles per unit of depth."""
        return "Hz" if self.unit == "s" else f"cycles/{self.unit}"


def trace_numbers(gather: Gather) -> np.ndarray:
    """Each trace's number in its gather, from 1."""
    return gather.first_row + np.arange(1.0, len(gather) + 1)


def trace_offsets(gather: Gather, second: Axis) -> np.ndarray | None:
    """From the trace headers, or from RSF's `second` axis if it is so labelled; None if all one."""
    offsets = gather.field("offset")
    if offsets is None and "offset" in second.label.lower():
        offsets = second.o + second.d * (trace_numbers(gather) - 1)
    return offsets.astype(np.float64) if offsets is not None and np.ptp(offsets) else None
