"""What the driver asks of a method, beyond the noise in one panel of traces."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

EstimateNoise = Callable[[np.ndarray, float], np.ndarray]
"""From finite (trace, time) data and dt to noise: (trace, time) or (component, trace, time)."""


@dataclass(frozen=True, eq=False)
class Estimated:
    """A panel (trace, time), and the noise (component, trace, time) found in it alone.

    `channels` numbers its traces along their cable, dead ones counted, so that a gap shows.
    `offsets` are the headers', if they have any. `step` is how many gathers after the one being
    filtered it comes, or before it if negative; 0 if that is not known.
    """

    data: np.ndarray
    noise: np.ndarray
    channels: np.ndarray
    offsets: np.ndarray | None = None
    step: int = 0


@runtime_checkable
class UsesNeighbours(Protocol):
    """A method that improves its first estimate with those of up to `reach` gathers each side."""

    @property
    def reach(self) -> int: ...

    def with_neighbours(
        self, panel: Estimated, neighbours: Sequence[Estimated], dt: float
    ) -> np.ndarray:
        """The noise in `panel`, given at least one neighbour. It changes none of its arguments."""


@runtime_checkable
class SettlesOnce(Protocol):
    """A method that chooses settings once for a file, from its first panels."""

    def settled(self, panels: Sequence[np.ndarray], dt: float, in_depth: bool) -> "SettlesOnce":
        """The method to use for the whole file."""


@runtime_checkable
class RemovesLevel(Protocol):
    """A method, such as a low-cut, that may take the constant level which panels leave out."""

    @property
    def removes_level(self) -> bool: ...


@runtime_checkable
class StatesFacts(Protocol):
    """A method that has something to put on the record of a run."""

    def facts(self) -> Mapping[str, object]:
        """Plain JSON values, such as "mode". Headers get them, so they must not vary by device."""


def facts_of(estimator: EstimateNoise) -> Mapping[str, object]:
    """What a method says of itself, if anything."""
    return estimator.facts() if isinstance(estimator, StatesFacts) else {}
