"""Gathers in any order, read from disk as they are asked for."""

from array import array
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from sfdl.gathers.gather import Gather
from sfdl.gathers.lazy import LazyArrays, spread_indices
from sfdl.gathers.panels import each_panel
from sfdl.gathers.reader import GATHER_SAMPLES, GatherReader, Span
from sfdl.io.descriptors import Closing, Location
from sfdl.io.traces import ReadOptions, TraceReader

ITEM_SAMPLES = 2**23
"""A gather with more samples than this is stored as several items."""
SAMPLE_BUDGET = 2**25
"""The samples that `GatherStore.sample` returns at most, by default: 128 MiB."""
_SCAN_TRACES = 2**15


class GatherStore(LazyArrays, Closing):
    """Float32 (trace, time) gathers with dead and auxiliary traces, NaN and Inf zeroed.

    A pipe is spooled to TMPDIR. The length and the items of SEG-Y or SU need one pass over the
    trace headers; `sample` does not.
    """

    def __init__(self, source: Location | TraceReader, options: ReadOptions | None = None) -> None:
        self._reader = GatherReader(source, options)
        self._traces = self._reader.traces
        self.traces = self._traces.make_seekable()
        self.name, self.format = self._reader.name, self._reader.format
        self.dt, self.samples = self._reader.dt, self._reader.samples
        self.header, self.in_depth = self._reader.header, self._reader.in_depth
        self.options, self.conventions = self._traces.options, self._reader.conventions
        self._longest = max(1, ITEM_SAMPLES // self.samples)
        planes = self._reader.grouping.traces
        self._plane = planes if planes <= self._longest else 0

    def __len__(self) -> int:
        return -(-self.traces // self._plane) if self._plane else len(self._index)

    def _item(self, number: int) -> np.ndarray:
        return self.gather(number).cleaned()

    def gather(self, item: int) -> Gather:
        """An item with its headers, its place in the file and its samples as they are there."""
        item = range(len(self))[item]
        if self._plane:
            start = item * self._plane
            span = Span(start, min(start + self._plane, self.traces), item, item, 0, (0, 0))
        else:
            start, stop, index, key, offset = self._index[item].tolist()
            span = Span(start, stop, index, key, offset, (0, 0))
        records = self._traces.read_at(span.start, span.stop - span.start)
        return self._reader.gather_of(span, records)

    @cached_property
    def gather_widths(self) -> np.ndarray:
        """The traces in each gather of the file, even one that is stored as several items."""
        if plane := self._reader.grouping.traces:
            return np.full(self.traces // plane, plane)
        spans = self._reader.spans(self.traces)
        return np.fromiter((span.stop - span.start for span in spans), np.int64)

    def gather_shapes(self) -> list[tuple[int, int]]:
        """The (trace, time) shape of each gather of the file, to check boxes against."""
        return [(width, self.samples) for width in self.gather_widths.tolist()]

    def gather_records(self) -> list[int | None]:
        """Each gather's field record number; None for one that has none, or several."""
        found: list[set[int]] = []
        for run in self.headers():
            if not run.first_row:
                found.append(set())
            if (numbers := run.field("fldr")) is not None:
                found[-1] |= set(numbers[~run.passive].tolist())
        return [numbers.pop() if len(numbers) == 1 else None for numbers in found]

    def headers(self) -> Iterator[Gather]:
        """Every gather, or run of a very long one, with its headers and without its samples."""
        for span in self._reader.spans(max(1, GATHER_SAMPLES // self.samples)):
            headers = self._traces.headers_at(span.start, span.stop - span.start)
            yield self._reader.gather_of(span, headers)

    def at(self, traces: np.ndarray) -> Gather:
        """Any traces of the file, as one gather."""
        return self._reader.gather_at(traces)

    def sample(self, count: int, budget: int = SAMPLE_BUDGET) -> list[np.ndarray]:
        """Up to `count` items spread evenly, fewer if they would pass `budget` samples."""
        return [gather.cleaned() for gather in self._sampled(count, budget)]

    def sample_panels(self, count: int, budget: int = SAMPLE_BUDGET) -> list[np.ndarray]:
        """The same items, as the panels that a filter would see."""
        return [panel.data for item in self._sampled(count, budget) for panel in each_panel(item)]

    def reader(self) -> GatherReader:
        """The whole input again as a stream, from its first trace."""
        self._traces.seek(0)
        return self._reader

    def close(self) -> None:
        """Release the input, and any spooled copy."""
        self._reader.close()

    def _sampled(self, count: int, budget: int) -> Iterator[Gather]:
        if self._plane or self.traces <= _SCAN_TRACES:
            affordable = budget * len(self) // (self.traces * self.samples)
            yield from map(self.gather, spread_indices(len(self), min(count, affordable)))
            return
        start, stop = self._extent_around(self.traces // 2)
        picks = spread_indices(self.traces, min(count, budget // ((stop - start) * self.samples)))
        for taken, (start, stop) in enumerate(dict.fromkeys(map(self._extent_around, picks))):
            budget -= (stop - start) * self.samples
            if budget < 0 and taken:
                break
            yield self.at(np.arange(start, stop))

    @cached_property
    def _index(self) -> np.ndarray:
        numbers = array("q")
        for span in self._reader.spans(self._longest):
            numbers.extend((span.start, span.stop, span.index, span.key, span.first_row))
        return np.frombuffer(numbers, np.int64).reshape(-1, 5)

    def _extent_around(self, trace: int) -> tuple[int, int]:
        """The gather that holds a trace, or one item's worth of it."""
        reach = min(256, self._longest)
        while True:
            first, last = max(trace - reach, 0), min(trace + reach + 1, self.traces)
            headers = self._traces.headers_at(first, last - first)
            keys = self._reader.grouping.keys(headers, first, self._traces.layout)
            others = np.flatnonzero(keys != keys[trace - first]) + first
            before, after = others[others < trace], others[others > trace]
            start = int(before[-1]) + 1 if len(before) else first
            stop = int(after[0]) if len(after) else last
            if reach >= self._longest or (len(before) and len(after)):
                start = max(start, min(trace - self._longest // 2, stop - self._longest))
                return start, min(stop, start + self._longest)
            reach = min(4 * reach, self._longest)
