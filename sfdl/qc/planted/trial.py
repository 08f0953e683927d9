"""Run a filter on a sample of an input, with and without planted events, a gather at a time."""

import logging
import math
from collections.abc import Iterator

import numpy as np

from sfdl.errors import SfdlError
from sfdl.gathers.gather import Gather
from sfdl.gathers.lazy import spread_indices
from sfdl.gathers.store import GatherStore
from sfdl.qc.axis import SampleAxis, trace_numbers, trace_offsets
from sfdl.qc.planted.bench import Bench, Output, usable_part
from sfdl.qc.planted.events import LEVEL, Band, Events, own_band, plant
from sfdl.qc.planted.findings import Findings, Outcome
from sfdl.qc.planted.sample import choose_runs, with_events

logger = logging.getLogger(__name__)

GATHERS = 15
_BAND_GATHERS = 5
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
    with Bench(store) as bench:
        trial = Trial(bench, gathers, level, band, seed)
        with bench.run(command, trial.plain) as plain, bench.run(command, trial.planted) as planted:
            bench.repeat_messages()
            return trial.measure(plain, planted)


class Trial:
    """Some gathers as two samples: `plain`, and with events `planted`.

    Events are made again from their seed when they are needed, so no gather is held.
    """

    def __init__(
        self, bench: Bench, gathers: int, level: float, band: Band | None, seed: int
    ) -> None:
        self.bench, self.level, self.seed = bench, level, seed
        self.items = choose_runs(len(bench), gathers)
        self.axis = SampleAxis.of(bench.reader)
        self.rows = [bench.rows(item) for item in self.items]
        live = [item for item in self.items if np.ptp(bench.gather(item).cleaned(), axis=1).any()]
        if not live:
            raise SfdlError(f"the gathers tried of {bench.store.name} are empty; raise gathers=")
        self.has_offsets = any(self._offsets(bench.gather(item)) is not None for item in live)
        self.band = self._checked(band) if band else self._own_band(live)
        self.plain = bench.write(self.rows, (gather.records for gather in self.gathers()))
        self.planted = bench.write(self.rows, (records for _, _, records in self._planted()))

    def gathers(self) -> Iterator[Gather]:
        """The gathers that are tried, as they are in the input."""
        return map(self.bench.gather, self.items)

    def measure(self, *outputs: Output) -> Findings:
        """What a filter kept, given its outputs for `plain` and for `planted`."""
        reach = np.concatenate([self._places(gather) for gather in self.gathers()])
        findings = Findings(
            self.axis,
            (min(map(len, self.rows)), self.bench.store.samples),
            self.level,
            self.band,
            reach,
            "Offset" if self.has_offsets else "Trace",
            self.bench.key_name,
        )
        findings.noun, lost, first = self.bench.noun, 0, 0
        for gather, events, records in self._planted():
            usable = np.isfinite(gather.data) & ~gather.passive[:, None]
            plain, planted = (
                usable_part(gather.layout.decode(own, np.float64), gather)
                for own in (gather.records, records)
            )
            filtered = [each.read(len(gather), first) for each in outputs]
            first += len(gather)
            finite = usable & np.isfinite(filtered).all(axis=0)
            lost += int(np.count_nonzero(usable & ~finite))
            output, changed = (np.where(finite, each, 0) for each in filtered)
            outcome = Outcome(plain, output, events, planted - plain, changed - output)
            findings.add(gather, outcome, self._places(gather))
        if math.isnan(findings.kept):
            name = self.bench.store.name
            raise SfdlError(f"no events fit into the traces of {name}; raise level=")
        if lost:
            logger.warning("%d NaN or Inf samples in the filter's output count as lost", lost)
        if findings.kept > _AMPLIFIED:
            logger.warning("the filter amplifies the data; leave any gain out of filter=")
        return findings

    def _planted(self) -> Iterator[tuple[Gather, Events, np.ndarray]]:
        for item in self.items:
            gather, rng = self.bench.gather(item), np.random.default_rng([self.seed, item])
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
        return trace_offsets(gather, self.bench.second_axis)

    def _places(self, gather: Gather) -> np.ndarray:
        """Where each trace counts in the curve by offset: NaN for nowhere."""
        if not self.has_offsets:
            return trace_numbers(gather)
        offsets = self._offsets(gather)
        if offsets is None:
            return np.full(len(gather), np.nan)
        return np.where(gather.live, np.abs(offsets), np.nan)

    def _own_band(self, live: list[int]) -> Band:
        chosen = (self.bench.gather(live[at]) for at in spread_indices(len(live), _BAND_GATHERS))
        low, high = np.median([own_band(each.cleaned(), self.axis.step) for each in chosen], axis=0)
        return float(low), float(high)

    def _checked(self, band: Band) -> Band:
        lowest, highest = 1 / (self.axis.step * self.bench.store.samples), 0.25 / self.axis.step
        if not lowest <= band[0] <= band[1] <= highest:
            raise SfdlError(
                f"peak frequencies of {band[0]:g} to {band[1]:g} do not fit these traces; give a "
                f"band from {lowest:.3g} to {highest:.3g} {self.axis.frequency_unit}, lower first"
            )
        return band
