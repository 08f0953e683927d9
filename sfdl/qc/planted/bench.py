"""A temporary folder in which filter commands run on samples of an input."""

import logging
import math
import tempfile
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sfdl.errors import SfdlError
from sfdl.gathers.gather import Gather
from sfdl.gathers.sorting.plan import plan_gathers
from sfdl.gathers.sorting.sorts import Sort
from sfdl.gathers.store import ITEM_SAMPLES, GatherStore
from sfdl.io.descriptors import Closing
from sfdl.io.detect import open_traces
from sfdl.io.header import Axis
from sfdl.io.traces import TraceReader
from sfdl.qc.matching import key_name
from sfdl.qc.planted.command import run_filter
from sfdl.qc.planted.sample import open_sample

logger = logging.getLogger(__name__)

_FORMAT_CODE = 3224  # its place in a SEG-Y file


@dataclass(frozen=True)
class Sample:
    """A file of some of the input's traces."""

    path: Path
    traces: int


class Output(Closing):
    """What a filter made of a sample, in so many `seconds`. Closing it removes its file."""

    def __init__(self, traces: TraceReader, path: Path, seconds: float) -> None:
        self._traces, self._path, self.seconds = traces, path, seconds

    def read(self, count: int, first: int | None = None) -> np.ndarray:
        """The samples of the next traces, or of those from `first` on."""
        if first is not None:
            self._traces.seek(first)
        return self._traces.layout.decode(self._traces.read(count), np.float64)

    def close(self) -> None:
        self._traces.close()
        self._path.unlink(missing_ok=True)


class Bench(Closing):
    """Holds the input's gathers, the samples that were written, and what the filters `said`.

    With a `sort`, the gathers are those of that order, and samples are written in it.
    """

    def __init__(self, store: GatherStore, sort: Sort | None = None) -> None:
        self.store, self.reader = store, store.reader()
        self.plan = plan = plan_gathers(self.reader, sort)
        self.key_name = None if plan else key_name(self.reader)
        self.noun = f"{plan.label} gather" if plan else "gather"
        self.second_axis = Axis(1) if plan else self.reader.header.axis(2)
        self.said: dict[str, None] = {}
        self._folder, self._files = tempfile.TemporaryDirectory(prefix="sfdl-check-"), 0

    def __len__(self) -> int:
        return len(self.plan or self.store)

    def gather(self, item: int) -> Gather:
        """One of the gathers that filters are to work on."""
        if self.plan is None:
            return self.store.gather(item)
        # A common-offset gather is as long as the line, so its middle stands for it.
        rows, most = self.plan.rows(item), max(ITEM_SAMPLES // self.store.samples, 1)
        first = max(len(rows) - most, 0) // 2
        rows = rows[first : first + most]
        return replace(self.store.at(rows), index=item, offset=first, columns={"trace": rows})

    def rows(self, item: int) -> np.ndarray:
        """Its traces' places in the input."""
        return self.gather(item).numbers

    def write(self, rows: Sequence[np.ndarray], records: Iterable[np.ndarray]) -> Sample:
        """A file of these records, which stand for these gathers' rows of the input."""
        with open_sample(path := self._new_file(), self.reader, rows) as writer:
            for each in records:
                writer.write_records(each)
        return Sample(path, sum(map(len, rows)))

    def run(self, command: str, sample: Sample) -> Output:
        """The filter's output, which may be of any format but must hold the same traces."""
        target, started = self._new_file(), time.monotonic()
        self.said |= dict.fromkeys(run_filter(command, sample.path, target))
        seconds = time.monotonic() - started
        output = self._open(sample.path, target)
        given = sample.traces, self.store.samples, self.store.dt
        found = output.make_seekable(), output.layout.samples, output.dt
        if found[:2] != given[:2] or not math.isclose(found[2], given[2], rel_tol=1e-3):
            output.close()
            shapes = ("{} traces of {} samples at {:g}".format(*each) for each in (given, found))
            raise SfdlError(
                f"the filter turned {' into '.join(shapes)}; it must keep every trace and sample"
            )
        return Output(output, target, seconds)

    def repeat_messages(self, name: str = "the filter") -> None:
        """Log, once each, the lines that filters wrote to stderr since this was last called."""
        for message in self.said:
            logger.info("%s said: %s", name, message)
        self.said.clear()

    def close(self) -> None:
        self._folder.cleanup()

    def _new_file(self) -> Path:
        self._files += 1
        return Path(self._folder.name, f"{self._files}.traces")

    def _open(self, source: Path, target: Path) -> TraceReader:
        options = replace(self.reader.traces.options, salvage=False)
        if _format_code(source) != _format_code(target):  # what was wrong in it is no longer so
            options = replace(options, format=None, endian=None)
        try:
            with _without_warnings():
                return open_traces(target, options)
        except SfdlError as error:
            fault = str(error).partition(";")[0].replace(str(target), "it")
            raise SfdlError(
                f"the filter's output cannot be read: {fault}; it must be RSF, SEG-Y or SU"
            ) from None


def usable_part(samples: np.ndarray, gather: Gather) -> np.ndarray:
    """A version of a gather, with zeros for its dead traces and for NaN or Inf in either."""
    usable = np.isfinite(gather.data) & ~gather.passive[:, None] & np.isfinite(samples)
    return np.where(usable, samples, 0)


@contextmanager
def _without_warnings() -> Iterator[None]:
    """An output has the faults of the input's headers, which were already reported."""
    readers = logging.getLogger("sfdl.io")
    before = readers.level
    readers.setLevel(logging.ERROR)
    try:
        yield
    finally:
        readers.setLevel(before)


def _format_code(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_FORMAT_CODE + 2)[_FORMAT_CODE:]
