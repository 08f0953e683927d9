"""Stream the gathers of an RSF, SEG-Y or SU input, in file order and bounded memory."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sfdl.gathers.arranging.levels import is_envelope
from sfdl.gathers.gather import Conventions, Gather
from sfdl.gathers.grouping import Grouping, choose_grouping
from sfdl.gathers.header_table import source_clock, table_headers
from sfdl.io import domain, encoding
from sfdl.io.descriptors import CHUNK_BYTES, Closing, Location
from sfdl.io.detect import open_traces
from sfdl.io.rsf.reader import RsfReader
from sfdl.io.segy.fields import get_field
from sfdl.io.traces import Layout, ReadOptions, TraceReader

GATHER_SAMPLES = 2**26
"""Plain iteration cuts a gather with more samples than this into runs."""
_SHORTEST_DT, _LONGEST_DT = 5e-12, 1e5


@dataclass(frozen=True)
class Span:
    """Traces `start` to `stop` of the file, within one gather; the rest is as in `Gather`."""

    start: int
    stop: int
    index: int
    key: int
    offset: int
    margins: tuple[int, int]

    @property
    def first_row(self) -> int:
        """`offset`, by a name that says what it is."""
        return self.offset

    def gather(
        self,
        records: np.ndarray,
        layout: Layout,
        dt: float,
        table: np.ndarray | None = None,
        conventions: Conventions | None = None,
    ) -> Gather:
        """The gather that these records of this span make."""
        place = (self.index, self.key, self.start, self.first_row, self.margins)
        return Gather(records, layout, dt, *place, table, conventions or Conventions())


@dataclass(frozen=True)
class Census:
    """How many traces and gathers an input has. `key_step` is 0 unless the keys are regular."""

    traces: int
    gathers: int
    shortest: int
    longest: int
    first_key: int
    key_step: int


class GatherReader(Closing):
    """Iterate over this for each `Gather`.

    `format` is "rsf", "segy" or "su"; `header` is the RSF header, or the time axis of SEG-Y and
    SU; `traces` is the reader of records underneath. If the samples are `in_depth`, `dt` is in
    kilometres, or thousands of feet. A reader `for_methods` warns of what those will pass by.
    """

    def __init__(
        self,
        source: Location | TraceReader,
        options: ReadOptions | None = None,
        for_methods: bool = True,
    ) -> None:
        self.traces = source if isinstance(source, TraceReader) else open_traces(source, options)
        if isinstance(self.traces, RsfReader):
            self.traces.check_encoding()
        self.grouping: Grouping = choose_grouping(self.traces)
        self.name, self.format = self.traces.name, self.traces.format
        self.dt, self.samples = self.traces.dt, self.traces.layout.samples
        self.header, self.in_depth = self.traces.header, self.traces.in_depth
        self.conventions = self._conventions()
        if for_methods and self.traces.layout.format.dtype.kind != "c":
            self._warn_of_envelopes()

    def __iter__(self) -> Iterator[Gather]:
        return self.runs(max(1, GATHER_SAMPLES // self.samples))

    def runs(self, longest: int, margin: int = 0) -> Iterator[Gather]:
        """Gathers, with those over `longest` traces cut into runs that share `margin` each way."""
        held: list[np.ndarray] = []
        held_from = 0

        def blocks() -> Iterator[np.ndarray]:
            for records in self.traces.blocks():
                held.append(records)
                yield records

        for span in self._spans(blocks(), longest, margin):
            while held_from + len(held[0]) <= span.start:
                held_from += len(held.pop(0))
            starts = np.cumsum([held_from, *map(len, held)])
            parts = [
                block[max(span.start - start, 0) : span.stop - start]
                for block, start in zip(held, starts, strict=False)
                if start < span.stop
            ]
            records = np.concatenate(parts) if len(parts) > 1 else parts[0]
            yield self.gather_of(span, records)

    def gather_of(self, span: Span, records: np.ndarray) -> Gather:
        """The gather that a span's records make, with all that the file says about them."""
        return span.gather(records, self.traces.layout, self.dt, self.table(span), self.conventions)

    def read(self, count: int) -> Gather:
        """The next `count` traces, or fewer at the end, whatever gathers they belong to."""
        first, records = self.traces.position, self.traces.read(count)
        return self.gather_of(Span(first, first + len(records), 0, 0, 0, (0, 0)), records)

    def gather_at(self, traces: np.ndarray) -> Gather:
        """Any traces of a seekable input, as one gather."""
        runs = np.split(traces, np.flatnonzero(np.diff(traces) != 1) + 1)
        spans = [Span(int(run[0]), int(run[-1]) + 1, 0, 0, 0, (0, 0)) for run in runs]
        parts = [self.traces.read_at(span.start, span.stop - span.start) for span in spans]
        tables = [table for table in map(self.table, spans) if table is not None]
        records = np.concatenate(parts) if len(parts) > 1 else parts[0]
        table = np.concatenate(tables) if tables else None
        return spans[0].gather(records, self.traces.layout, self.dt, table, self.conventions)

    def table(self, span: Span) -> np.ndarray | None:
        """The trace headers of a span of RSF, if it has `head=`."""
        table = self.grouping.table
        return None if table is None else table_headers(table, span.start, span.stop - span.start)

    def census(self, blocks: Iterator[np.ndarray] | None = None) -> Census:
        """Count the gathers in these blocks of records, or else from the trace headers."""
        spans = self.spans(sys.maxsize) if blocks is None else self._spans(blocks, sys.maxsize, 0)
        first = last = next(spans)
        lengths, steps = {first.stop}, set[int]()
        for span in spans:
            lengths.add(span.stop - span.start)
            if len(steps) < 2:
                steps.add(span.key - last.key)
            last = span
        step = steps.pop() if len(steps) == 1 else 0
        return Census(last.stop, last.index + 1, min(lengths), max(lengths), first.key, step)

    def spans(self, longest: int, margin: int = 0) -> Iterator[Span]:
        """Where `runs` would cut a seekable input, found from its trace headers alone."""
        total = self.traces.make_seekable()
        step = max(1, 8 * CHUNK_BYTES // self.traces.layout.size)
        blocks = (self.traces.headers_at(at, min(step, total - at)) for at in range(0, total, step))
        return self._spans(blocks, longest, margin)

    def _conventions(self) -> Conventions:
        traces, table = self.traces, self.grouping.table
        problem = traces.problem
        # sfsegyread labels every axis as time, whatever the traces' own code says.
        if table is not None and not traces.options.domain:
            code = int(domain.plain_codes(get_field(table_headers(table, 0, 1), "trid", ">")[0]))
            self.in_depth |= code in domain.DEPTH_CODES
            problem = problem or domain.code_problem(code)
        refusal = f"{self.name} {problem} (domain=time overrides)" if problem else ""
        if not _SHORTEST_DT <= self.dt <= _LONGEST_DT and not refusal:
            refusal = (
                f"{self.name} has a sample interval of {self.dt:g} s, which no recording has; "
                "give the true one with dt="
            )
        return Conventions(source_clock(traces, table), traces.options.arrange, refusal)

    def _warn_of_envelopes(self) -> None:
        traces = self.traces
        is_text = isinstance(traces, RsfReader) and traces.form == "ascii"
        if is_text or self.conventions.refusal or not self.conventions.arrange:
            return
        raw = encoding.first_samples(traces.source, traces.layout, self.grouping.traces or None)
        if is_envelope(traces.layout.format.decode(raw)):
            traces.assume(
                "envelope",
                f"{self.name} is never negative, like an envelope, and is taken to hold no "
                "waveforms, which a filter leaves unchanged (arrange=n overrides)",
            )

    def _spans(self, blocks: Iterator[np.ndarray], longest: int, margin: int) -> Iterator[Span]:
        index, gather_start, done = 0, 0, 0
        for key, seen, is_end in self._key_changes(blocks):
            # A run is cut only once enough follows it, so that the last is never a sliver.
            while done < seen and (is_end or seen - done > longest):
                stop = seen if seen - done <= longest else done + max(longest * 3 // 4, 1)
                before, after = min(margin, done - gather_start), min(margin, longest // 4)
                margins = (before, after if stop < seen else 0)
                start = done - before
                yield Span(start, stop + margins[1], index, key, start - gather_start, margins)
                done = stop
            if is_end:
                index, gather_start = index + 1, seen

    def _key_changes(self, blocks: Iterator[np.ndarray]) -> Iterator[tuple[int, int, bool]]:
        """A key, the trace up to which it is known to hold, and whether its gather ends there."""
        seen, key = 0, None
        for headers in blocks:
            keys = self.grouping.keys(headers, seen, self.traces.layout, key)
            before = np.r_[keys[0] if key is None else key, keys[:-1]]
            for row in np.flatnonzero(keys != before).tolist():
                yield int(before[row]), seen + row, True
            seen, key = seen + len(keys), int(keys[-1])
            yield key, seen, False
        if key is not None:
            yield key, seen, True

    def close(self) -> None:
        """Release the input."""
        self.traces.close()
        if self.grouping.table is not None:
            self.grouping.table.close()
