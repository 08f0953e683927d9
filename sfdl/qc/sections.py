"""Cuts across the gathers of a line or a cube, gathered in bounded memory as they stream by."""

from dataclasses import dataclass

import numpy as np

from sfdl.errors import SfdlError
from sfdl.gathers.gather import Gather
from sfdl.gathers.reader import GatherReader
from sfdl.io.header import Axis
from sfdl.qc.axis import SampleAxis, trace_numbers, trace_offsets

MOST_GATHERS = 1024
MOST_SAMPLES = 2**21  # in one cut
_SLICE_TRACES = MOST_SAMPLES // MOST_GATHERS
_ACROSS: dict[tuple[str, ...], str] = {("iline",): "xline", ("xline",): "iline"}
_LINE_NAMES = {"iline": "Inline", "xline": "Crossline"}


@dataclass(frozen=True)
class Cut:
    """Input and output, each with a row for every `stride`-th gather.

    `axis` runs along the rows. With `is_slice` it counts traces, and not time.
    """

    title: str
    noisy: np.ndarray
    output: np.ndarray
    stride: int
    axis: SampleAxis
    is_slice: bool = False


class Sections:
    """Keeps one trace of each gather; and unless they have offsets, one sample of each trace.

    `section` is the offset, the crossline or the trace number to keep, and `time` the sample's
    place on `axis`. What is not given is chosen from the first gather that holds any data.
    If the gathers come in another order than the file's, `is_sorted` says so.
    """

    def __init__(
        self,
        reader: GatherReader,
        axis: SampleAxis,
        samples: int,
        section: float | None = None,
        time: float | None = None,
        is_sorted: bool = False,
    ) -> None:
        self._axis, self._section, self._samples = axis, section, samples
        self._is_chosen = section is not None
        self._across = None if is_sorted else _ACROSS.get(reader.grouping.fields)
        self._second_axis = Axis(1) if is_sorted else reader.header.axis(2)
        self._sample = None if time is None else round((time - axis.start) / axis.step)
        if self._sample is not None and not 0 <= self._sample < samples:
            last = axis.start + axis.step * (samples - 1)
            raise SfdlError(f"there is no slice at {time:g}; give {axis.start:g} to {last:g}")
        self._name, self._is_sliced, self._reach = "", time is not None, 0.0
        self._most = int(np.clip(MOST_SAMPLES // samples, 2, MOST_GATHERS))
        self._stride, self._gathers = 1, 0
        self._traces: dict[int, tuple[float, np.ndarray]] = {}
        self._slices: dict[int, np.ndarray] = {}

    def add(self, gather: Gather, noisy: np.ndarray, output: np.ndarray) -> None:
        """Offer the next gather, or the next run of the last one."""
        index, self._gathers = gather.index, gather.index + 1
        if self._gathers > self._most * self._stride:
            self._stride *= 2
            self._traces = {at: row for at, row in self._traces.items() if not at % self._stride}
            self._slices = {at: row for at, row in self._slices.items() if not at % self._stride}
        live = np.count_nonzero(noisy, axis=1) > 0
        if index % self._stride or not live.any():
            return
        if not self._name:
            self._settle(gather, live, output if output.any() else noisy)
        assert self._section is not None
        places = self._places(gather)
        misses = np.abs(places - self._section)
        if self._name == "Offset":  # either side of a split spread will do
            misses = np.abs(np.abs(places) - abs(self._section)) + 1e-6 * misses
        row = int(np.argmin(np.where(live, misses, np.inf)))
        if misses[row] <= self._traces.get(index, (self._reach,))[0]:
            self._traces[index] = misses[row], np.stack([noisy[row], output[row]])
        if self._is_sliced:
            across = places if self._across else trace_numbers(gather)
            cells = np.stack([across, noisy[:, self._sample], output[:, self._sample]])[:, live]
            earlier = self._slices.get(index, cells[:, :0])
            self._slices[index] = np.hstack([earlier, cells])[:, :_SLICE_TRACES]

    def cuts(self) -> list[Cut]:
        """The section, and the slice if there is one. A lone gather has neither."""
        if self._gathers < 2 or not self._name:
            return []
        if self._is_chosen and not self._traces:
            raise SfdlError(
                f"no gather has {self._name.lower()} {self._section:g}; give another section="
            )
        rows = -(-self._gathers // self._stride)
        section = np.zeros((2, rows, self._samples), np.float32)
        for index, (_, pair) in self._traces.items():
            section[:, index // self._stride] = pair
        title = f"{self._name} {self._section:g}"
        if self._name not in _LINE_NAMES.values():
            title += " of each gather"
        section_cut = Cut(title, section[0], section[1], self._stride, self._axis)
        return [section_cut, *([self._slice(rows)] if self._slices else [])]

    def _slice(self, rows: int) -> Cut:
        known = np.unique(np.concatenate([cells[0] for cells in self._slices.values()]))
        step = float(np.diff(known).min()) if len(known) > 1 else 1.0
        columns = min(round((known[-1] - known[0]) / step) + 1, _SLICE_TRACES)
        plane = np.zeros((2, rows, columns), np.float32)
        for index, cells in self._slices.items():
            places = np.rint((cells[0] - known[0]) / step).astype(np.int64)
            plane[:, index // self._stride, places[places < columns]] = cells[1:, places < columns]
        assert self._sample is not None
        depth = self._axis.start + self._axis.step * self._sample
        title = f"{self._axis.name} slice at {depth:g} {self._axis.unit}"
        axis = SampleAxis(step, float(known[0]), self._name if self._across else "Trace", "")
        return Cut(title, plane[0], plane[1], self._stride, axis, is_slice=True)

    def _settle(self, gather: Gather, live: np.ndarray, shown: np.ndarray) -> None:
        offsets = trace_offsets(gather, self._second_axis)
        if self._across and (lines := gather.field(self._across)) is not None and np.ptp(lines):
            self._name = _LINE_NAMES[self._across]
        else:
            self._name, self._across = "Trace" if offsets is None else "Offset", None
        places = self._places(gather)[live]
        if self._name == "Offset":
            self._reach = float(np.median(np.abs(np.diff(places)))) + 1 if len(places) > 1 else 1
            chosen = places[np.argsort(np.abs(places))[len(places) // 4]]
        else:
            self._is_sliced, chosen = True, places[len(places) // 2]
        self._section = float(chosen) if self._section is None else self._section
        if self._sample is None:
            # The strongest event away from the ends, where first arrivals and silence are.
            first, stop = self._samples // 4, max(3 * self._samples // 4, 1)
            self._sample = first + int(np.abs(shown[:, first:stop]).sum(axis=0).argmax())

    def _places(self, gather: Gather) -> np.ndarray:
        if self._name == "Trace":
            return trace_numbers(gather)
        found = (
            gather.field(self._across) if self._across else trace_offsets(gather, self._second_axis)
        )
        return np.full(len(gather), np.inf) if found is None else found.astype(np.float64)
