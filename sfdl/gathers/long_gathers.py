"""Filter a long gather line by line, whatever its order in the file, in bounded memory.

Runs of neighbouring records would cut across the lines of a 3-D shot. So its records wait in a
scratch file, leave it sorted by sensor and line, and their results are sorted back the same way.
"""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from itertools import chain
from typing import BinaryIO, TypeVar

import numpy as np

from sfdl.gathers.gather import Gather
from sfdl.gathers.panels import header_lines, is_one_line
from sfdl.gathers.reader import GatherReader, Span
from sfdl.io.descriptors import CHUNK_BYTES, spool_error, spool_file, write_all

_MOST_TRACES = 2**19
"""How many traces are sorted at a time. Their headers take 120 MiB."""

Piece = TypeVar("Piece", Gather, Span)
Keep = Callable[[Gather], np.ndarray]


@dataclass(frozen=True, eq=False)
class _Plan:
    """Sorted trace k is trace `order[k]` of a batch. Only the `kept` of those get a result."""

    order: np.ndarray
    kept: np.ndarray


class LineSorter:
    """Gives a reader's runs, with long gathers sorted, and puts their results in file order.

    `longest` and `margin` are as for `GatherReader.runs`. `keep` says which traces of a gather
    get a result, if not all do; it is given headers only.
    """

    def __init__(
        self, reader: GatherReader, longest: int, margin: int, keep: Keep | None = None
    ) -> None:
        self._reader, self._longest, self._margin, self._keep = reader, longest, margin, keep
        self._plans: dict[tuple[int, int], _Plan] = {}

    def runs(self) -> Iterator[Gather]:
        """The runs to filter."""
        return self._sorted(self._reader.runs(self._longest, self._margin), lambda run: run)

    def spans(self) -> Iterator[Span | Gather]:
        """The same runs of a seekable input, left unread where they lie whole in the file."""
        reader = self._reader

        def load(span: Span) -> Gather:
            return reader.gather_of(span, reader.traces.read_at(span.start, span.stop - span.start))

        return self._sorted(reader.spans(self._longest, self._margin), load)

    @contextmanager
    def restoring(
        self, write: Callable[[Sequence[np.ndarray]], None]
    ) -> Iterator[Callable[[int, int, Sequence[np.ndarray]], None]]:
        """A function to call with each run's gather index, number of traces, and output records.

        It passes the records of all outputs to `write`, in file order.
        """
        with ExitStack() as stack:
            yield _Restorer(self._plans, write, stack).put

    def _sorted(
        self, pieces: Iterator[Piece], load: Callable[[Piece], Gather]
    ) -> Iterator[Piece | Gather]:
        is_sorting = False
        for piece in pieces:
            if not piece.first_row:
                is_sorting = piece.margins[1] > 0 and not is_one_line(load(piece))
            if is_sorting:
                yield from self._batch(map(load, chain([piece], pieces)))
            else:
                yield piece

    def _batch(self, runs: Iterable[Gather]) -> Iterator[Gather]:
        """Take runs up to the end of their gather, and give its traces as runs of whole lines."""
        with _Scratch() as scratch:
            headers, count = [], 0
            for run in runs:
                headers.append(own_headers(run))
                rows = np.arange(count, count := count + len(headers[-1]))
                scratch.put(rows, run.records[run.margins[0] :][: len(rows)])
                if not run.margins[1] or count >= _MOST_TRACES:
                    break
            del run
            whole = joined(headers)
            lines = [line for line in header_lines(whole) if len(line)]
            lines += [np.flatnonzero(whole.passive)] if whole.passive.any() else []
            order = np.concatenate(lines)
            kept = np.ones(count, bool) if self._keep is None else self._keep(whole)[order]
            self._plans[whole.index, whole.first_row] = _Plan(order, kept)
            for start, stop, margins in self._cuts([len(line) for line in lines]):
                rows = order[start:stop]
                yield replace(_moved(whole.take(rows), start, scratch.get(rows)), margins=margins)

    def _cuts(self, lengths: list[int]) -> Iterator[tuple[int, int, tuple[int, int]]]:
        """Runs of as many whole lines as fit. A longer line is cut, with margins."""
        start = stop = 0
        for length in lengths:
            if stop > start and stop - start + length > self._longest:
                yield start, stop, (0, 0)
                start = stop
            stop += length
            if length > self._longest:
                edges = np.linspace(start, stop, -(-length // self._longest) + 1).astype(int)
                for first, last in zip(edges.tolist(), edges[1:].tolist(), strict=False):
                    margins = min(self._margin, first - start), min(self._margin, stop - last)
                    yield first - margins[0], last + margins[1], margins
                start = stop
        if stop > start:
            yield start, stop, (0, 0)


class _Restorer:
    def __init__(
        self,
        plans: dict[tuple[int, int], _Plan],
        write: Callable[[Sequence[np.ndarray]], None],
        stack: ExitStack,
    ) -> None:
        self._plans, self._write, self._stack = plans, write, stack
        self._scratches: list[_Scratch] = []
        self._index = self._batch_start = self._done = 0

    def put(self, index: int, traces: int, outputs: Sequence[np.ndarray]) -> None:
        if index != self._index:
            self._index, self._batch_start, self._done = index, 0, 0
        if (plan := self._plans.get((index, self._batch_start))) is None:
            self._write(outputs)
            return
        while len(self._scratches) < len(outputs):
            self._scratches.append(self._stack.enter_context(_Scratch()))
        places = slice(self._done, self._done + traces)
        for scratch, records in zip(self._scratches, outputs, strict=True):
            scratch.put(plan.order[places][plan.kept[places]], records)
        self._done += traces
        if self._done == len(plan.order):
            rows = np.sort(plan.order[plan.kept])
            step = max(1, CHUNK_BYTES // outputs[0].shape[1])
            for first in range(0, len(rows), step):
                self._write([each.get(rows[first : first + step]) for each in self._scratches])
            del self._plans[index, self._batch_start]
            self._batch_start, self._done = self._batch_start + self._done, 0


class _Scratch:
    """Records of one length in a nameless file, written and read by row."""

    def __enter__(self) -> "_Scratch":
        self._file: BinaryIO = spool_file()
        self._size = 0
        return self

    def __exit__(self, *failure: object) -> None:
        self._file.close()

    def put(self, rows: np.ndarray, records: np.ndarray) -> None:
        self._size = records.shape[1]
        try:
            for row, record in zip(rows.tolist(), records, strict=True):
                self._file.seek(row * self._size)
                write_all(self._file, record.data)
        except OSError as error:
            raise spool_error(error) from error

    def get(self, rows: np.ndarray) -> np.ndarray:
        records = np.empty((len(rows), self._size), np.uint8)
        for row, record in zip(rows.tolist(), records, strict=True):
            os.preadv(self._file.fileno(), [record.data], row * self._size)
        return records


def _moved(gather: Gather, traces: int, records: np.ndarray) -> Gather:
    first_trace, first_row = gather.first_trace + traces, gather.first_row + traces
    return replace(gather, records=records, first_trace=first_trace, offset=first_row)


def own_headers(run: Gather) -> Gather:
    """A run without its margins or its samples."""
    own = run.take(slice(run.margins[0], len(run) - run.margins[1]))
    return _moved(own, run.margins[0], own.records[:, : run.layout.header_bytes].copy())


def joined(parts: list[Gather]) -> Gather:
    """Consecutive parts of a gather as one."""
    tables = [part.table for part in parts if part.table is not None]
    records = np.concatenate([part.records for part in parts])
    columns = parts[0].columns and {
        name: np.concatenate([(part.columns or {})[name] for part in parts])
        for name in parts[0].columns
    }
    table = np.concatenate(tables) if tables else None
    return replace(parts[0], records=records, table=table, columns=columns)
