"""Run a list of stages on a panel."""

import time
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sfdl.errors import SfdlError
from sfdl.gathers.panels import Panel
from sfdl.pipeline.functions import EstimateNoise, stages_of
from sfdl.pipeline.stage import Stage


@dataclass(frozen=True, eq=False)
class Progress:
    """A panel part of the way through the stages.

    `panel.noise`, the last to be found, may yet be revised. What was found `earlier` has already
    been taken from `panel.data`. `seconds` has the time of each stage so far.
    """

    panel: Panel
    earlier: np.ndarray | None = None
    seconds: tuple[float, ...] = ()

    def noise(self) -> np.ndarray | None:
        """All that was found, as (component, trace, time). The last component takes `earlier`."""
        last = self.panel.noise
        if last is None or self.earlier is None:
            return self.earlier if last is None else last
        total = last[-1:] + _summed(self.earlier)
        return total if len(last) == 1 else np.concatenate([last[:-1], total])

    def seen_by(self, stage: Stage) -> "Progress":
        """With the last noise taken out, unless the stage is to revise it."""
        if stage.revises or self.panel.noise is None:
            return self
        left = self.panel.data - _summed(self.panel.noise)
        return replace(self, panel=replace(self.panel, data=left, noise=None), earlier=self.noise())

    def after(self, stage: Stage, neighbours: Sequence["Progress"] = ()) -> "Progress":
        """One stage further."""
        began, seen = time.perf_counter(), self.seen_by(stage)
        panel, found = seen.panel, None
        beside = [each.seen_by(stage).panel for each in neighbours if stage.reach]
        beside = [each for each in beside if each.noise is not None or not stage.revises]
        if panel.noise is not None or not stage.revises:
            found = stage.noise(replace(panel, neighbours=beside) if beside else panel)
        if found is not None:
            finder = panel.found_by if stage.revises else stage
            panel = replace(panel, noise=as_components(found, panel.data), found_by=finder)
        return Progress(panel, seen.earlier, (*self.seconds, time.perf_counter() - began))


@dataclass(frozen=True)
class Pipeline:
    """Stages in order. One may ask for neighbours, which have been through those before it."""

    stages: tuple[Stage, ...] = ()

    def __post_init__(self) -> None:
        if sum(bool(stage.reach) for stage in self.stages) > 1:
            raise SfdlError("only one stage of a list may use neighbours; make it two passes")

    @classmethod
    def of(cls, method: "Method") -> "Pipeline":
        """From a stage, or from a function that returns the noise in `(data, dt)`."""
        if isinstance(found := getattr(method, "pipeline", method), Pipeline):
            return found
        if not isinstance(method, Stage) and not callable(method):
            raise SfdlError(f"a {type(method).__name__} is neither a stage nor a function")
        return cls((method,) if isinstance(method, Stage) else stages_of(method))

    @cached_property
    def reach(self) -> int:
        """How many gathers on each side are needed."""
        return sum(stage.reach for stage in self.stages)

    def alone(self, panel: Panel) -> Progress:
        """Run the stages that come before any that needs neighbours."""
        progress = Progress(panel)
        for stage in self.stages:
            if stage.reach:
                break
            progress = progress.after(stage)
        return progress

    def together(self, progress: Progress, neighbours: Sequence[Progress] = ()) -> Progress:
        """Run the stages that `alone` left."""
        for stage in self.stages[len(progress.seconds) :]:
            progress = progress.after(stage, neighbours)
        return progress

    def __call__(self, data: np.ndarray, dt: float) -> np.ndarray:
        """The noise (component, trace, time) in one finite array that has no neighbours."""
        noise = self.together(self.alone(Panel.of(data, dt))).noise()
        return np.zeros((1, *data.shape), np.float32) if noise is None else noise

    def settled(self, panels: Sequence[Panel], in_depth: bool) -> "Pipeline":
        """The stages to use for a whole input that starts with these panels."""
        waiting, done = deque(self.stages), list[Stage]()
        samples = [Progress(replace(panel, notes=[])) for panel in panels]
        while waiting:
            stage = waiting.popleft()
            found: Stage | Sequence[Stage] = stage
            if stage.settles:
                for earlier in () if stage.revises else done[len(samples[0].seconds) :]:
                    samples = [each.after(earlier) for each in samples]
                found = stage.settled([each.seen_by(stage).panel for each in samples], in_depth)
            if isinstance(found, Stage):
                done.append(found)
            else:
                waiting.extendleft(reversed(found))
        return Pipeline(tuple(done))

    def facts(self) -> dict[str, object]:
        """What the stages put on the record of a run."""
        return {key: value for stage in self.stages for key, value in stage.facts().items()}


Method = Pipeline | Stage | EstimateNoise


def _summed(noise: np.ndarray) -> np.ndarray:
    return noise[0] if len(noise) == 1 else noise.sum(axis=0)


def as_components(found: np.ndarray, data: np.ndarray) -> np.ndarray:
    """Noise as float32 (component, trace, time), if it fits the data."""
    noise = np.asarray(found, np.float32)
    noise = noise[None] if noise.ndim == 2 else noise
    if noise.shape[1:] != data.shape:
        raise SfdlError(f"noise of shape {noise.shape} was estimated for data of {data.shape}")
    return noise
