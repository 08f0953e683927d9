"""Run a filter on gathers whose events were destroyed, and count the events that it draws."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sfdl.gathers.gather import Gather
from sfdl.qc.invention import Invention, destroy_events, measure_invention
from sfdl.qc.matching import side_by_side
from sfdl.qc.planted.bench import Output, usable_part
from sfdl.qc.planted.sample import with_events
from sfdl.qc.planted.trial import Trial


@dataclass(frozen=True, eq=False)
class Invented:
    """The `percent` over all gathers, and the worst gather: its number from 1, and its samples."""

    percent: float
    gather: int
    worst: Invention
    destroyed: np.ndarray
    filtered: np.ndarray


class DestroyedTrial:
    """The gathers of a trial, as a `sample` that holds no events."""

    def __init__(self, trial: Trial) -> None:
        self._trial = trial
        self.sample = trial.bench.write(trial.rows, (records for _, records in self._destroyed()))

    def measure(self, output: Output) -> Invented | None:
        """What a filter invented, given its output; None if the gathers are too small to tell."""
        gained, places, worst = 0, 0, None
        for gather, records in self._destroyed():
            versions = gather.layout.decode(records, np.float64), output.read(len(gather))
            before, after = side_by_side(gather, [usable_part(each, gather) for each in versions])
            found = measure_invention(before, after)
            gained, places = gained + found.gained, places + found.places
            if found.places and (
                worst is None or _invention_rank(found) > _invention_rank(worst[1])
            ):
                worst = gather.index + 1, found, before, after
        return Invented(100 * max(gained, 0) / places, *worst) if worst else None

    def _destroyed(self) -> Iterator[tuple[Gather, np.ndarray]]:
        for item, gather in zip(self._trial.items, self._trial.gathers(), strict=True):
            rng, data = np.random.default_rng([self._trial.seed, item, 1]), gather.cleaned()
            change = np.where(data != 0, destroy_events(data, rng) - data.astype(np.float64), 0)
            yield gather, with_events(gather, change, rng)


def _invention_rank(found: Invention) -> tuple[float, float]:
    return found.percent, float(np.nan_to_num(found.after - found.before).max())
