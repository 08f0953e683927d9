"""Estimate a gather's noise, panel by panel: first alone, and then beside its neighbours.

The first estimate of a panel is made once, by whichever lane needs it first. As it depends on
nothing but the panel, the result is the same however the work is divided or resumed.
"""

import threading
from collections import deque
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from sfdl.filtering.estimators import Estimated, EstimateNoise, RemovesLevel, UsesNeighbours
from sfdl.filtering.subtraction import Subtraction
from sfdl.gathers.gather import Gather
from sfdl.gathers.panels import Panel, split_panels


class _Member:
    """A run's panels and first estimates, made when they are asked for. It then drops the run."""

    def __init__(self, run: Gather, cube_traces: int) -> None:
        self.index, self._dt = run.index, run.dt
        is_cut = run.offset or any(run.margins)
        self.cube = None if is_cut else (run.first_trace // cube_traces if cube_traces else 0)
        self._run: Gather | None = run
        self._panels: list[Panel] = []
        self._estimates: dict[Hashable, Estimated] | None = None
        self._splitting, self._estimating = threading.Lock(), threading.Lock()

    def panels(self) -> list[Panel]:
        with self._splitting:
            if self._run is not None:
                self._panels, self._run = split_panels(self._run), None
        return self._panels

    def estimates(
        self, subtraction: Subtraction, estimator: EstimateNoise
    ) -> dict[Hashable, Estimated]:
        with self._estimating:
            if self._estimates is None:
                self._estimates = {
                    panel.label: Estimated(
                        panel.data,
                        subtraction.estimate(estimator, panel.data, self._dt),
                        panel.channels,
                        panel.offsets,
                    )
                    for panel in self.panels()
                }
        return self._estimates


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """A run to filter, and in file order the members whose estimates that takes: its own too."""

    run: Gather
    members: list[_Member]
    subtraction: Subtraction
    estimator: EstimateNoise

    def prepared(self) -> "Neighbourhood":
        """Itself, with the work done that needs no estimator."""
        for member in self.members:
            member.panels()
        return self

    def noise(self) -> np.ndarray:
        """The run's noise, as (component, trace, time)."""
        run, estimator = self.run, self.estimator
        own = next((member for member in self.members if member.index == run.index), None)
        if own is None or not own.panels():
            return self.subtraction.no_noise((len(run), run.layout.samples))
        # The farthest ahead comes first, as earlier lanes are at work on the others.
        found = {
            member.index - run.index: member.estimates(self.subtraction, estimator)
            for member in reversed(self.members)
        }
        alone, whole = found.pop(0), None
        for panel in own.panels():
            first = alone[panel.label]
            noise, beside = first.noise, _alike(first, panel.label, found)
            if beside and isinstance(estimator, UsesNeighbours):
                better = estimator.with_neighbours(first, beside, run.dt)
                noise = self.subtraction.checked(better, panel.data)
            if panel.is_whole:
                return noise
            if whole is None:
                whole = np.zeros((len(noise), len(run), run.layout.samples), np.float32)
            panel.put_back(noise, whole)
            takes_level = isinstance(estimator, RemovesLevel) and estimator.removes_level
            if takes_level and panel.levels is not None:
                whole[-1, panel.rows] += panel.levels[:, None]
        assert whole is not None
        return whole


def reach_of(estimator: EstimateNoise) -> int:
    """How many gathers on each side a method would like to see."""
    return estimator.reach if isinstance(estimator, UsesNeighbours) else 0


def neighbourhoods(
    runs: Iterable[Gather], subtraction: Subtraction, estimator: EstimateNoise
) -> Iterator[Neighbourhood]:
    """One for each run, in order. Gathers that are not chosen still serve as neighbours."""
    reach = reach_of(estimator)
    behind, ahead = deque[_Member](maxlen=reach), deque[tuple[Gather, _Member]]()

    def take() -> Neighbourhood:
        run, own = ahead.popleft()
        members = [
            member
            for member in (*behind, own, *(member for _, member in ahead))
            if member is own or (own.cube is not None and member.cube == own.cube)
        ]
        behind.append(own)
        is_wanted = subtraction.strength and subtraction.selection.traces(run).any()
        return Neighbourhood(run, members if is_wanted else [], subtraction, estimator)

    for run in runs:
        ahead.append((run, _Member(run, subtraction.cube_traces)))
        del run
        if len(ahead) > reach:
            yield take()
    while ahead:
        yield take()


def _alike(
    panel: Estimated, label: Hashable, found: dict[int, dict[Hashable, Estimated]]
) -> list[Estimated]:
    return [
        replace(others[label], step=step)
        for step, others in sorted(found.items())
        if label in others and others[label].data.shape[1] == panel.data.shape[1]
    ]
