"""Let a method choose its settings for a whole input, from the first panels."""

from collections import deque
from collections.abc import Iterator
from typing import cast

import numpy as np

from sfdl.filtering.estimators import EstimateNoise, SettlesOnce
from sfdl.gathers.gather import Gather
from sfdl.gathers.panels import split_panels

_PANELS = 4
_PANEL_SAMPLES = 2**23
# How far to look past dead gathers. All that is looked at is held until it is filtered.
_HELD_SAMPLES = 2**25


def settle(
    estimator: EstimateNoise, runs: Iterator[Gather], in_depth: bool
) -> tuple[EstimateNoise, Iterator[Gather]]:
    """The method to use, and the runs again from their first."""
    if not isinstance(estimator, SettlesOnce):
        return estimator, runs
    held, panels, seen = deque[Gather](), list[np.ndarray](), 0
    for run in runs:
        held.append(run)
        panels += [panel.data for panel in split_panels(run)]
        seen += len(run) * run.layout.samples
        enough = len(panels) >= _PANELS or sum(data.size for data in panels) >= _PANEL_SAMPLES
        if enough or seen >= _HELD_SAMPLES:
            break
    if panels:
        estimator = cast(EstimateNoise, estimator.settled(panels[:_PANELS], held[0].dt, in_depth))
    return estimator, again(held, runs)


def again(held: deque[Gather], rest: Iterator[Gather]) -> Iterator[Gather]:
    """The held runs and then the rest. Unlike `chain`, this lets go of each as it is taken."""
    while held:
        yield held.popleft()
    yield from rest
