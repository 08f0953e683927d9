"""Hide samples or whole traces from a network: Noise2Void and its structured form."""

from dataclasses import dataclass

import numpy as np

from sfdl.errors import SfdlError

MASKS = ("trace", "spot")
_TRIES = 8


@dataclass(frozen=True)
class Masking:
    """Hides a share `active` of the samples (`spot`) or of the traces (`trace`).

    What is hidden is replaced by a random neighbour, at most `radius` samples or traces away.
    """

    mask: str = "trace"
    active: float = 0.2
    radius: int = 5

    def __post_init__(self) -> None:
        if self.mask not in MASKS:
            raise SfdlError(f"there is no mask {self.mask!r}; use one of {', '.join(MASKS)}")

    def choose(self, rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
        """Where to hide, at least somewhere: booleans that broadcast against `shape`."""
        active = np.zeros(self._units(shape), bool)
        count = max(round(self.active * active.size), 1)
        active.flat[rng.choice(active.size, count, replace=False)] = True
        return active

    def partition(self, shape: tuple[int, ...], parts: int) -> list[np.ndarray]:
        """Sparse, regular choices that between them hide everything once."""
        trace, time = np.indices(self._units(shape), sparse=True)
        return [(trace + 2 * time) % parts == part for part in range(parts)]

    def hide(self, rng: np.random.Generator, data: np.ndarray, active: np.ndarray) -> np.ndarray:
        """A copy of (trace, time) data that owes nothing to its active samples.

        Only inactive samples are copied, or a hidden value could come back in another place.
        """
        hidden = np.where(active, np.float32(0), data)
        units, sources = (each.reshape(active.size, -1) for each in (hidden, data))
        waiting = np.argwhere(active)
        for _ in range(_TRIES):
            low = np.maximum(waiting - self.radius, 0)
            high = np.minimum(waiting + self.radius + 1, active.shape)
            here, there = (
                np.ravel_multi_index(tuple(place.T), active.shape)
                for place in (waiting, rng.integers(low, high))
            )
            usable = ~active.flat[there]
            units[here[usable]] = sources[there[usable]]
            waiting = waiting[~usable]
        return units.reshape(data.shape)

    def _units(self, shape: tuple[int, ...]) -> tuple[int, int]:
        return shape[0], shape[1] if self.mask == "spot" else 1
