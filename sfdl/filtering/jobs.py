"""The pieces of a filtering run that travel to a worker, and what the worker does with them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np

from sfdl.errors import SfdlError
from sfdl.filtering.journal import input_checksum
from sfdl.filtering.subtraction import EstimateNoise, Filtered, Subtraction
from sfdl.gathers.gather import Conventions, Gather
from sfdl.gathers.reader import GatherReader, Span
from sfdl.io.source import Source
from sfdl.io.traces import Layout

_JOB_BYTES = 2**22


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


Job = Sequence[Gather | FileRange]


def divide(
    reader: GatherReader, limits: tuple[int, int], runs: Iterator[Gather], done: int
) -> Iterator[Job]:
    """Jobs for what is left of `runs`, after the `done` that were taken from it.

    A file is sent as ranges, and a pipe as records. Small gathers travel together.
    """
    job: list[Gather | FileRange] = []
    size = 0
    for piece in _ranges(reader, limits, done) if reader.traces.records_path else runs:
        job.append(piece)
        size += len(piece) * piece.layout.size
        if size >= _JOB_BYTES:
            yield job
            job, size = [], 0
    if job:
        yield job


def load(job: Job) -> list[Gather] | None:
    """The job's gathers, or None if their file cannot be read here."""
    gathers = [piece.read() if isinstance(piece, FileRange) else piece for piece in job]
    found = [gather for gather in gathers if gather is not None]
    return found if len(found) == len(job) else None


def perform(job: Job, subtraction: Subtraction, estimator: EstimateNoise) -> list[Filtered] | None:
    """The job's results, or None if this worker must be sent the records."""
    if (gathers := load(job)) is None:
        return None
    results = []
    for run in gathers:
        noise = subtraction.estimate(estimator, subtraction.prepare(run), run.dt)
        results.append(replace(subtraction.finish(run, noise), input_checksum=input_checksum(run)))
    return results


def _ranges(reader: GatherReader, limits: tuple[int, int], done: int) -> Iterator[FileRange]:
    traces, path = reader.traces, reader.traces.records_path
    assert path is not None
    version = _version(path)
    for span in islice(reader.spans(*limits), done, None):
        first_byte = traces.source.base + traces.offset_of(span.start)
        headers = (reader.table(span), reader.conventions)
        yield FileRange(path, version, first_byte, span, traces.layout, traces.dt, *headers)


def _version(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, int(status.st_mtime)
