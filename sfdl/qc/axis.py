"""The axis that a file's samples lie along, as reports should name it."""

from dataclasses import dataclass

from sfdl.gathers.reader import GatherReader

_LENGTHS = ("m", "km", "ft", "kft")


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
        axis = reader.header.axis(1)
        if axis.unit.lower() in _LENGTHS:
            return cls(abs(axis.d) or 1.0, axis.o, "Depth", axis.unit.lower())
        return cls(reader.dt, reader.traces.start_time)

    @property
    def label(self) -> str:
        """Such as `Time (s)`."""
        return f"{self.name} ({self.unit})"

    @property
    def frequency_unit(self) -> str:
        """Hz, or cycles per unit of depth."""
        return "Hz" if self.unit == "s" else f"cycles/{self.unit}"
