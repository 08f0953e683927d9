"""Take a gather through the stages, panel by panel: first alone, and then beside its neighbours.

A panel goes through the first stages once, in whichever lane needs it first. As that depends on
nothing but the panel, the result is the same however the work is divided or resumed.
"""

import threading
from collections import deque
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sfdl.filtering.subtraction import Filtered, Subtraction
from sfdl.gathers.gather import Gather
from sfdl.gathers.panels import Panel, split_panels
from sfdl.old_paths import forwarder
from sfdl.pipeline.runner import Method, Pipeline, Progress

_RUNS_AROUND = 5
"""A long gather's neighbours are sought this many runs away. Eleven runs take about 550 MB."""


class _Member:
    """A run's panels and their progress, made when they are asked for. It then drops the run."""

    def __init__(self, run: Gather, cube_traces: int, marks: set[Hashable]) -> None:
        self.index, self.marks = run.index, marks
        self.span = range(run.first_row + run.margins[0], run.first_row + len(run) - run.margins[1])
        self.cube = run.first_trace // cube_traces if cube_traces else 0
        self._run: Gather | None = run
        self._panels: list[Panel] = []
        self._progress: dict[Hashable, Progress] | None = None
        self._splitting, self._running = threading.Lock(), threading.Lock()

    def panels(self) -> list[Panel]:
        with self._splitting:
            if self._run is not None:
                self._panels, self._run = split_panels(self._run), None
        return self._panels

    def progress(self, pipeline: Pipeline) -> dict[Hashable, Progress]:
        with self._running:
            if self._progress is None:
                self._progress = {panel.label: pipeline.alone(panel) for panel in self.panels()}
        return self._progress


@dataclass(frozen=True, eq=False)
class Estimate:
    """A run's noise (component, trace, time), and what the stages have to tell of it."""

    run: Gather
    noise: np.ndarray
    report: dict[str, Any]

    def subtracted(self, subtraction: Subtraction) -> Filtered:
        """The run's output."""
        return replace(subtraction.finish(self.run, self.noise), **self.report)


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """A run to filter, and in file order the members that it takes: its own too.

    It has no others if shots are `repeated` around it.
    """

    run: Gather
    members: list[_Member]
    subtraction: Subtraction
    estimator: Pipeline
    repeated: bool = False

    def prepared(self) -> "Neighbourhood":
        """Itself, with the work done that needs no stage."""
        for member in self.members:
            member.panels()
        return self

    def estimate(self) -> Estimate:
        """Run the stages."""
        run, pipeline = self.run, self.estimator
        # The farthest ahead comes first, as earlier lanes are at work on the others.
        found = {each.index - run.index: each.progress(pipeline) for each in self.members[::-1]}
        own = found.pop(0, {})
        done = [
            pipeline.together(each, _matching_panels(each.panel, found)) for each in own.values()
        ]
        report = {
            "seconds": tuple(map(sum, zip(*(each.seconds for each in done), strict=True))),
            "notes": [note for each in done for note in each.panel.notes],
            "repeated": self.repeated,
        }
        return Estimate(run, self._put_back(done), report)

    def noise(self) -> np.ndarray:
        """The run's noise, as (component, trace, time)."""
        return self.estimate().noise

    def _put_back(self, done: list[Progress]) -> np.ndarray:
        shape = (len(self.run), self.run.layout.samples)
        noises = [(each.panel, noise) for each in done if (noise := each.noise()) is not None]
        if not noises:
            return self.subtraction.no_noise(shape)
        if noises[0][0].is_whole:
            return self.subtraction.checked(noises[0][1], noises[0][0].data)
        whole = np.zeros((len(noises[0][1]), *shape), np.float32)
        for panel, noise in noises:
            panel.put_back(self.subtraction.checked(noise, panel.data), whole)
            if panel.levels is not None and any(s.removes_level for s in self.estimator.stages):
                whole[-1, panel.rows] += panel.levels[:, None]
        return whole


def context_runs(reach: int) -> int:
    """How many runs on each side can bear on a run's result."""
    return reach and max(reach, _RUNS_AROUND)


def neighbourhoods(
    runs: Iterable[Gather], subtraction: Subtraction, estimator: Method
) -> Iterator[Neighbourhood]:
    """One for each run, in order. Gathers that are not chosen still serve as neighbours."""
    pipeline = Pipeline.of(estimator)
    reach, most = pipeline.reach, context_runs(pipeline.reach)
    is_wary = any(stage.reach and not stage.takes_repeats for stage in pipeline.stages)
    behind, ahead = deque[_Member](maxlen=most), deque[tuple[Gather, _Member]]()

    def take() -> Neighbourhood:
        run, own = ahead.popleft()
        while behind and behind[0].index < own.index - reach:
            behind.popleft()
        members = _nearest(own, [*behind, own, *(member for _, member in ahead)], reach)
        behind.append(own)
        if not subtraction.strength or not subtraction.selection.traces(run).any():
            return Neighbourhood(run, [], subtraction, pipeline)
        marks = [mark for member in members for mark in member.marks]
        repeated = len(set(marks)) < len(marks)
        return Neighbourhood(run, [own] if repeated else members, subtraction, pipeline, repeated)

    def is_ready() -> bool:
        """Whether all the runs that the first needs have come."""
        first, last = ahead[0][1], ahead[-1][1]
        beyond = (last.index - first.index, last.span.stop) > (reach, first.span.start)
        return beyond or len(ahead) > most

    for run in runs:
        marks = _shot_marks(run) if is_wary else set()
        ahead.append((run, _Member(run, subtraction.cube_traces, marks)))
        del run
        while ahead and is_ready():
            yield take()
    while ahead:
        yield take()


def _nearest(own: _Member, others: list[_Member], reach: int) -> list[_Member]:
    """Of each gather within reach, the run that holds the place where `own` starts."""
    near = (each for each in others if abs(each.index - own.index) <= reach)
    return [each for each in near if each.cube == own.cube and own.span.start in each.span]


def _shot_marks(run: Gather) -> set[Hashable]:
    """A shot's number and source position. Where either repeats, two surveys may be mixed."""

    def shared(*names: str) -> tuple[float, ...] | None:
        columns = [run.field(name) for name in names]
        values = [np.zeros(1) if each is None else each[~run.passive] for each in columns]
        is_one = all(len(each) and not np.ptp(each) for each in values)
        return tuple(each[0].item() for each in values) if is_one else None

    number, source, midpoint = shared("fldr"), shared("sx", "sy"), shared("cdp")
    has_spread = shared("offset", "gx", "gy") is None
    if not (number and source and has_spread) or (midpoint and any(midpoint) and not any(source)):
        return set()  # A CMP gather or a section, in which the field has some other meaning.
    return {mark for mark in (number, source) if any(mark)}


def _matching_panels(panel: Panel, found: dict[int, dict[Hashable, Progress]]) -> list[Progress]:
    return [
        replace(other, panel=replace(other.panel, step=step))
        for step, others in sorted(found.items())
        if (other := others.get(panel.label)) and other.panel.data.shape[1] == panel.data.shape[1]
    ]


__getattr__ = forwarder(__name__)
