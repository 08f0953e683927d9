"""Run a filter on a sample of an input, with and without planted events, a gather at a time."""

import logging
import math
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from sfdl.errors import SfdlError
from sfdl.gathers.gather import Gather
from sfdl.gathers.lazy import spread_indices
from sfdl.gathers.store import GatherStore
from sfdl.io.detect import open_traces
from sfdl.io.traces import TraceReader
from sfdl.qc.axis import SampleAxis, trace_numbers, trace_offsets
from sfdl.qc.matching import key_name
from sfdl.qc.planted.command import run_filter
from sfdl.qc.planted.events import LEVEL, Band, Events, own_band, plant
from sfdl.qc.planted.findings import Findings, Outcome
from sfdl.qc.planted.sample import choose_runs, open_sample, with_events

logger = logging.getLogger(__name__)

GATHERS = 15
_BAND_GATHERS = 5
_FORMAT_CODE = 3224  # its place in a SEG-Y file
_AMPLIFIED = 1.1


def check_filter(
    store: GatherStore,
    command: str,
    *,
    gathers: int = GATHERS,
    level: float = LEVEL,
    band: Band | None = None,
    seed: int = 0,
) -> Findings:
    """What the shell text `command` keeps of reflections planted in some of the store's gathers."""
    trial = _Trial(store, choose_runs(len(store), gathers), level, band, seed)
    with tempfile.TemporaryDirectory(prefix="sfdl-check-") as name, ExitStack() as stack:
        inputs = [Path(name) / f"{version}.in" for version in ("plain", "planted")]
        trial.write(*inputs)
        outputs, messages = [], []
        for source in inputs:
            messages += run_filter(command, source, target := source.with_suffix(".out"))
            outputs.append(stack.enter_context(trial.open_output(source, target)))
        findings = trial.measure(*outputs)
    for message in dict.fromkeys(messages):
        logger.info("the filter said: %s", message)
    if math.isnan(findings.kept):
        raise SfdlError(f"no events fit into the traces of {store.name}; raise level=")
    if findings.kept > _AMPLIFIED:
        logger.warning("the filter amplifies the data; leave any gain out of filter=")
    return findings


class _Trial:
    """Events are made again from their seed when they are needed, so no gather is held."""

    def __init__(
        self, store: GatherStore, items: list[int], level: float, band: Band | None, seed: int
    ) -> None:
        self.store, self.items, self.level, self.seed = store, items, level, seed
        self.reader = store.reader()
        self.axis = SampleAxis.of(self.reader)
        self.rows, live, offsets = [], [], []
        for item in items:
            gather = store.gather(item)
            self.rows.append(range(gather.first_trace, gather.first_trace + len(gather)))
            if np.ptp(gather.cleaned(), axis=1).any():
                live.append(item)
                offsets.append(self._offsets(gather))
        if not live:
            raise SfdlError(f"the gathers tried of {store.name} are empty; raise gathers=")
        self.has_offsets = any(each is not None for each in offsets)
        self.band = self._checked(band) if band else self._own_band(live)

    def write(self, plain: Path, planted: Path) -> None:
        with (
            open_sample(plain, self.reader, self.rows) as without,
            open_sample(planted, self.reader, self.rows) as added,
        ):
            for gather, _, records in self._planted():
                without.write_records(gather.records)
                added.write_records(records)

    def open_output(self, source: Path, target: Path) -> TraceReader:
        """The filter's output, which may be of any format but must hold the same traces."""
        options = replace(self.reader.traces.options, salvage=False)
        if _format_code(source) != _format_code(target):  # what was wrong in it is no longer so
            options = replace(options, format=None, endian=None)
        try:
            with _without_warnings():
                output = open_traces(target, options)
        except SfdlError as error:
            fault = str(error).partition(";")[0].replace(str(target), "it")
            raise SfdlError(
                f"the filter's output cannot be read: {fault}; it must be RSF, SEG-Y or SU"
            ) from None
        given = sum(map(len, self.rows)), self.store.samples, self.store.dt
        found = output.make_seekable(), output.layout.samples, output.dt
        if found[:2] != given[:2] or not math.isclose(found[2], given[2], rel_tol=1e-3):
            output.close()
            shapes = ("{} traces of {} samples at {:g}".format(*each) for each in (given, found))
            raise SfdlError(
                f"the filter turned {' into '.join(shapes)}; it must keep every trace and sample"
            )
        return output

    def measure(self, *outputs: TraceReader) -> Findings:
        reach = np.concatenate([self._places(self.store.gather(item)) for item in self.items])
        findings = Findings(
            self.axis,
            (min(map(len, self.rows)), self.store.samples),
            self.level,
            self.band,
            reach,
            "Offset" if self.has_offsets else "Trace",
            key_name(self.reader),
        )
        lost = 0
        for gather, events, records in self._planted():
            usable = np.isfinite(gather.data) & ~gather.passive[:, None]
            versions = [gather.layout.decode(own, np.float64) for own in (gather.records, records)]
            versions += [each.layout.decode(each.read(len(gather)), np.float64) for each in outputs]
            finite = usable & np.isfinite(versions[2]) & np.isfinite(versions[3])
            lost += int(np.count_nonzero(usable & ~finite))
            plain, planted = (np.where(usable, each, 0) for each in versions[:2])
            output, changed = (np.where(finite, each, 0) for each in versions[2:])
            outcome = Outcome(plain, output, events, planted - plain, changed - output)
            findings.add(gather, outcome, self._places(gather))
        if lost:
            logger.warning("%d NaN or Inf samples in the filter's output count as lost", lost)
        return findings

    def _planted(self) -> Iterator[tuple[Gather, Events, np.ndarray]]:
        for item in self.items:
            gather, rng = self.store.gather(item), np.random.default_rng([self.seed, item])
            events = plant(
                gather.cleaned(),
                self.axis.step,
                rng,
                level=self.level,
                band=self.band,
                offsets=self._offsets(gather),
            )
            events.data[~np.isfinite(gather.data)] = 0
            yield gather, events, with_events(gather, events.data, rng)

    def _offsets(self, gather: Gather) -> np.ndarray | None:
        return trace_offsets(gather, self.reader.header.axis(2))

    def _places(self, gather: Gather) -> np.ndarray:
        """Where each trace counts in the curve by offset: NaN for nowhere."""
        if not self.has_offsets:
            return trace_numbers(gather)
        offsets = self._offsets(gather)
        if offsets is None:
            return np.full(len(gather), np.nan)
        return np.where(gather.live, np.abs(offsets), np.nan)

    def _own_band(self, live: list[int]) -> Band:
        chosen = (self.store[live[at]] for at in spread_indices(len(live), _BAND_GATHERS))
        low, high = np.median([own_band(data, self.axis.step) for data in chosen], axis=0)
        return float(low), float(high)

    def _checked(self, band: Band) -> Band:
        lowest, highest = 1 / (self.axis.step * self.store.samples), 0.25 / self.axis.step
        if not lowest <= band[0] <= band[1] <= highest:
            raise SfdlError(
                f"peak frequencies of {band[0]:g} to {band[1]:g} do not fit these traces; give a "
                f"band from {lowest:.3g} to {highest:.3g} {self.axis.frequency_unit}, lower first"
            )
        return band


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
