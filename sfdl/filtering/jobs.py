"""The pieces of a filtering run that travel to a worker, and what the worker does with them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import cast

import numpy as np

from sfdl.errors import SfdlError
from sfdl.filtering.journal import input_checksum
from sfdl.filtering.neighbours import neighbourhoods
from sfdl.filtering.subtraction import Filtered, Subtraction
from sfdl.gathers.gather import Conventions, Gather
from sfdl.gathers.long_gathers import LineSorter
from sfdl.gathers.reader import GatherReader, Span
from sfdl.io.source import Source
from sfdl.io.traces import Layout
from sfdl.pipeline.runner import Method

_JOB_BYTES = 2**22
# A job's context is estimated again by the job beside it, so jobs grow with the reach.
_RUNS_PER_REACH = 8
_MOST_GROWTH = 32


@dataclass(frozen=True)
class FileRange:
    """Records in a file that a worker may be able to read for itself."""

    path: Path
    version: tuple[int, int]
    """Size and modification time, which tell the file from a namesake on a worker's own disk."""
    first_byte: int
    span: Span
    layout: Layout
    dt: float
    table: np.ndarray | None = None
    conventions: Conventions | None = None

    def __len__(self) -> int:
        return self.span.stop - self.span.start

    def read(self) -> Gather | None:
        """The gather, or None if this machine does not have that file."""
        try:
            if _version(self.path) != self.version:
                return None
            raw = Source(self.path).read_at(self.first_byte, len(self) * self.layout.size)
        except (OSError, SfdlError):
            return None
        records = raw.reshape(len(self), -1)
        return self.span.gather(records, self.layout, self.dt, self.table, self.conventions)


Piece = Gather | FileRange


class Job(list[Piece]):
    """Runs in file order. `context` counts those at each end that are there only as neighbours."""

    def __init__(self, pieces: Iterable[Piece], context: tuple[int, int] = (0, 0)) -> None:
        super().__init__(pieces)
        self.context = context


def divide(
    reader: GatherReader,
    limits: tuple[int, int],
    runs: Iterator[Gather],
    done: int,
    reach: int = 0,
    sorter: LineSorter | None = None,
    context: int | None = None,
) -> Iterator[Job]:
    """Jobs for all but the first `done` runs. `runs` starts up to `context` runs before those.

    A file is sent as ranges, and a pipe, or what `sorter` has sorted, as records. The `context`
    is the `reach` unless it is given.
    """
    context = reach if context is None else context
    before = min(context, done)
    spans = sorter.spans if sorter else partial(reader.spans, *limits)
    pieces = _ranges(reader, spans(), done - before) if reader.traces.records_path else runs
    yield from in_jobs(pieces, before, reach, context)


def in_jobs(pieces: Iterable[Piece], before: int, reach: int, context: int) -> Iterator[Job]:
    """Jobs for all but the first `before` pieces. Small gathers travel together."""
    held, size = list[Piece](), 0
    for piece in pieces:
        held.append(piece)
        if (stop := len(held) - context) <= before:
            continue
        size += len(held[stop - 1]) * piece.layout.size
        if size >= _JOB_BYTES * (1 if stop - before >= _RUNS_PER_REACH * reach else _MOST_GROWTH):
            yield Job(held, (before, context))
            before, size = min(context, stop), 0
            held = held[stop - before :]
    if len(held) > before:
        yield Job(held, (before, 0))


def load(job: Sequence[Piece]) -> Job | None:
    """The job with its gathers read, or None if their file cannot be read here."""
    gathers = [piece.read() if isinstance(piece, FileRange) else piece for piece in job]
    found = [gather for gather in gathers if gather is not None]
    return Job(found, getattr(job, "context", (0, 0))) if len(found) == len(job) else None


def perform(
    job: Sequence[Piece], subtraction: Subtraction, estimator: Method
) -> list[Filtered] | None:
    """The job's results, or None if this worker must be sent the records."""
    if (loaded := load(job)) is None:
        return None
    around = neighbourhoods(cast(list[Gather], loaded), subtraction, estimator)
    return [
        replace(each.estimate().subtracted(subtraction), input_checksum=input_checksum(each.run))
        for each in islice(around, loaded.context[0], len(loaded) - loaded.context[1])
    ]


def _ranges(reader: GatherReader, spans: Iterator[Span | Gather], done: int) -> Iterator[Piece]:
    traces, path = reader.traces, reader.traces.records_path
    assert path is not None
    version = _version(path)
    for span in islice(spans, done, None):
        if isinstance(span, Gather):
            yield span
            continue
        first_byte = traces.source.base + traces.offset_of(span.start)
        headers = (reader.table(span), reader.conventions)
        yield FileRange(path, version, first_byte, span, traces.layout, traces.dt, *headers)


def _version(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, int(status.st_mtime)
