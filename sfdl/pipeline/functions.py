"""A function from `(data, dt)` to noise, as stages."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sfdl.gathers.panels import Panel
from sfdl.pipeline.stage import Stage

EstimateNoise = Callable[[np.ndarray, float], np.ndarray]
"""From finite (trace, time) data and dt to noise: (trace, time) or (component, trace, time)."""


@dataclass(frozen=True)
class Function(Stage):
    """Calls a function. An object may add `settled`, `facts` and `removes_level`."""

    function: Any

    @property
    def name(self) -> str:
        return getattr(self.function, "__name__", type(self.function).__name__.strip("_").lower())

    @property
    def removes_level(self) -> bool:  # type: ignore[override]
        return getattr(self.function, "removes_level", False)

    @property
    def settles(self) -> bool:
        return hasattr(self.function, "settled")

    def noise(self, panel: Panel) -> np.ndarray:
        return self.function(panel.data, panel.dt)

    def settled(self, panels: Sequence[Panel], in_depth: bool) -> Stage:
        arrays = [panel.data for panel in panels]
        return Function(self.function.settled(arrays, panels[0].dt, in_depth))

    def facts(self) -> Mapping[str, object]:
        return getattr(self.function, "facts", dict)()


@dataclass(frozen=True)
class WithNeighbours(Stage):
    """Calls `with_neighbours` on the object that found the noise."""

    gathers: int
    revises = takes_repeats = True

    @property
    def reach(self) -> int:
        return self.gathers

    def noise(self, panel: Panel) -> np.ndarray | None:
        if not panel.neighbours:
            return None
        return panel.found_by.function.with_neighbours(panel, panel.neighbours, panel.dt)


def stages_of(function: EstimateNoise) -> tuple[Stage, ...]:
    """The stages that do what a function does."""
    reach = getattr(function, "reach", 0) if hasattr(function, "with_neighbours") else 0
    return (Function(function), WithNeighbours(reach)) if reach else (Function(function),)
