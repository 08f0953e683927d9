"""What a run has done, counted as its gathers are finished."""

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from sfdl.filtering.coverage import Coverage
from sfdl.filtering.neighbours import context_runs
from sfdl.filtering.subtraction import Filtered, Subtraction
from sfdl.io.samples import warn_clipped
from sfdl.pipeline.runner import Pipeline

logger = logging.getLogger(__name__)


@dataclass
class Tally:
    """What a run has done: `filtered` of its `gathers` were chosen.

    `stages` describes each with its seconds, and `notes` holds what they noted. A chain has a tally
    for each of its `passes`. `sort` names the gathers, if they were not the input's own.
    """

    facts: Mapping[str, object] = field(default_factory=dict)
    gathers: int = 0
    filtered: int = 0
    traces: int = 0
    clipped: int = 0
    not_finite: int = 0
    live_traces: int = 0
    energy: float = 0.0
    removed_energy: float = 0.0
    _last_filtered: int = -1
    stages: list[dict[str, Any]] = field(default_factory=list)
    notes: list[dict[str, Any]] = field(default_factory=list)
    passes: Sequence["Tally"] = ()
    sort: str = ""
    kept: Counter[int] | None = None
    """How many traces of each gather were chosen, if that is to be counted."""
    coverage: Coverage = field(default_factory=Coverage)
    _reach: int = 0
    _repeated: int = 0
    _runs: int = 0
    _most_runs: int = 0

    @property
    def share_removed(self) -> float:
        """The energy of what was removed, over that of the chosen traces."""
        return self.removed_energy / self.energy if self.energy else 0.0

    @property
    def settings(self) -> dict[str, object]:
        """The facts, with those of a chain's passes joined by commas."""
        keys = {key: None for each in self.passes for key in each.facts}
        joined = {key: ",".join(str(p.facts.get(key, "-")) for p in self.passes) for key in keys}
        return {**joined, **self.facts, **joined}

    def summary(self, grouping: str, seconds: float) -> dict[str, Any]:
        """The record of the run, ready for JSON."""
        counts = {"gathers": self.gathers, "filtered": self.filtered, "traces": self.traces}
        figures = {"share_removed": self.share_removed, "seconds": round(seconds, 3)}
        stages = [
            stage | {"seconds": round(stage["seconds"], 3)}
            for each in self.passes or [self]
            for stage in each.stages
        ]
        record = {**counts, "grouping": self.sort or grouping, **figures, "settings": self.settings}
        passes = [p.summary(grouping, sum(s["seconds"] for s in p.stages)) for p in self.passes]
        return record | {"stages": stages} | ({"passes": passes} if passes else {})

    def begin(self, pipeline: Pipeline) -> None:
        """Note the stages that are about to run."""
        own = pipeline.facts()
        self.facts, self._reach = {**own, **self.facts, **own}, pipeline.reach
        self.stages = [stage.described() | {"seconds": 0.0} for stage in pipeline.stages]

    def add(self, result: Filtered) -> None:
        """Count one more run."""
        self._runs = self._runs + 1 if result.index < self.gathers else 1
        self._most_runs = max(self._most_runs, self._runs)
        self.gathers = result.index + 1
        if result.chosen and result.index != self._last_filtered:
            self.filtered, self._last_filtered = self.filtered + 1, result.index
            self._repeated += result.repeated
        if result.chosen and self.kept is not None:
            self.kept[result.index] += result.chosen
        self.traces += result.traces
        self.clipped += result.clipped
        self.not_finite += result.not_finite
        self.live_traces += result.live_traces
        self.energy += result.energy
        self.removed_energy += result.removed_energy
        self.notes += result.notes
        self.coverage.add(result.seen)
        for stage, seconds in zip(self.stages, result.seconds, strict=False):
            stage["seconds"] += seconds

    def warn(self, name: str, subtraction: Subtraction) -> None:
        """Say, once for the input `name`, what was not filtered as asked."""
        warn_clipped(self.clipped, subtraction.layout.format)
        if count := self.not_finite:
            logger.warning(
                "%d NaN or Inf samples in %s were left as they are; "
                "edits= in sfdenoise lists their traces",
                count,
                name,
            )
        missed = self.coverage.choice_problems(name, subtraction.selection)
        if not self.filtered:
            missed = [self.coverage.nothing_chosen(name, subtraction.selection)]
        for problem in (*missed, *self.coverage.limit_problems(name, subtraction.limits)):
            logger.warning("%s", problem)
        if self.filtered and not self.live_traces:
            which = "chosen trace" if subtraction.selection.choices else "trace"
            logger.warning(
                "every %s of %s is dead, auxiliary or zero; none changed. Check its trid header",
                which,
                name,
            )
        for each in self.passes or [self]:
            each._warn_of_neighbours(name)

    def _warn_of_neighbours(self, name: str) -> None:
        if self._repeated:
            logger.warning(
                "shot numbers or source positions repeat in %s, as in two surveys, so %d gathers "
                "were filtered without neighbours; if it is one survey, give neighbours=",
                name,
                self._repeated,
            )
        reached = context_runs(self._reach) // max(self._most_runs, 1)
        if self.gathers > 1 and reached < min(self._reach, self.gathers - 1):
            logger.warning(
                "the longest gathers of %s had %d of their %d neighbours on each side, to bound "
                "memory; shorter gathers, by key=, would have all",
                name,
                reached,
                self._reach,
            )
