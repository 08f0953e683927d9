"""The regular grid that cuts a gather into patches, and the taper that joins them again."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sfdl.errors import SfdlError
from sfdl.patches.boxes import Box

Shape = tuple[int, int]
Region = tuple[slice, slice]


@dataclass(frozen=True)
class Grid:
    """Patches of one (trace, time) shape from a gather's corner on, numbered time first.

    Patch files name their patches by these numbers, so the rule can never change.
    """

    shape: Shape
    overlap: Shape = (0, 0)

    def __post_init__(self) -> None:
        if not all(0 <= over < size for over, size in zip(self.overlap, self.shape, strict=True)):
            raise SfdlError(
                f"an overlap of {self.overlap[1]},{self.overlap[0]} does not fit patches of "
                f"{self.shape[1]},{self.shape[0]}; make the overlap smaller than the size"
            )

    @classmethod
    def from_parameters(cls, size: Sequence[int], overlap: Sequence[float] = (0,)) -> "Grid":
        """From lists with time first. One overlap serves both axes; below 1 it is a fraction."""
        if len(overlap) > 2 or any(over > 1 and over % 1 for over in overlap):
            raise SfdlError(
                "give overlap= as samples,traces or as a fraction, such as 96,24 or 0.5"
            )
        pairs = (size[1], overlap[-1]), (size[0], overlap[0])
        traces, times = (int(over * length if over < 1 else over) for length, over in pairs)
        return cls((size[1], size[0]), (traces, times))

    def counts(self, gather: Shape) -> Shape:
        """How many patches cover a gather of this shape, across it and down it."""
        return int(self.count_along(0, gather[0])), int(self.count_along(1, gather[1]))

    def count_along(self, axis: int, length: int | np.ndarray) -> np.ndarray:
        """How many patches cover each length, along the trace (0) or time (1) axis."""
        return np.maximum(1, -((self.overlap[axis] - length) // self._step(axis)))

    def region(self, gather: Shape, number: int) -> Region:
        """The part of the gather that a patch holds; at an edge it is smaller than the patch."""
        column, row = divmod(number, self.counts(gather)[1])
        return self._span(0, column, gather[0]), self._span(1, row, gather[1])

    def padded(self, gather: Shape) -> np.ndarray:
        """For each patch, whether it crosses the gather's edge."""
        across, down = (self._starts(a, gather) + self.shape[a] > gather[a] for a in (0, 1))
        return np.logical_or.outer(across, down).ravel()

    def touched(self, gather: Shape, box: Box) -> np.ndarray:
        """For each patch, whether it shares a sample with the box."""
        along = []
        for axis, span in enumerate(box.region):
            first, stop, _ = span.indices(gather[axis])
            starts = self._starts(axis, gather)
            along.append(np.maximum(starts, first) < np.minimum(starts + self.shape[axis], stop))
        return np.logical_and.outer(*along).ravel()

    def taper(self) -> np.ndarray:
        """Weights that fall smoothly across the overlap, and never reach zero."""
        ramps = []
        for size, overlap in zip(self.shape, self.overlap, strict=True):
            from_edge = np.minimum(np.arange(size), np.arange(size)[::-1]) + 1
            ramps.append(np.sin(np.pi / 2 * np.minimum(from_edge / (overlap + 1), 1)) ** 2)
        return np.outer(*ramps)

    def _step(self, axis: int) -> int:
        return self.shape[axis] - self.overlap[axis]

    def _starts(self, axis: int, gather: Shape) -> np.ndarray:
        return np.arange(self.counts(gather)[axis]) * self._step(axis)

    def _span(self, axis: int, position: int, length: int) -> slice:
        start = position * self._step(axis)
        return slice(start, min(start + self.shape[axis], length))
