"""Use the gathers on either side, as far as they resemble the one being filtered."""

from dataclasses import dataclass, replace

import numpy as np

from sfdl.stages import Panel, Stage
from sfdl.stages.network import short_window

MOST_NEIGHBOURS = 8
"""Each is held in memory with its noise."""


@dataclass(frozen=True)
class Neighbours(Stage):
    """For the least error: looks again with their signal taken out, then filters across them.

    Five `gathers` on each side resolve a dip across the gathers. With `repeats`, they may repeat a
    shot. `window` is as for `Wiener`.
    """

    gathers: int = 5
    window: int = 64
    repeats: bool = False
    revises = True
    works_alone = False

    @property
    def reach(self) -> int:
        return self.gathers

    @property
    def takes_repeats(self) -> bool:
        return self.repeats

    def as_asked(self, gathers: int) -> "Neighbours":
        """For a user who gave ``neighbours=``, and so vouches that the shots are one survey's."""
        return replace(self, gathers=gathers, repeats=True)

    def noise(self, panel: Panel) -> np.ndarray | None:
        from sfdl.inference.spectral.neighbours import strong_with_neighbours

        def find_noise(data: np.ndarray) -> np.ndarray:
            found = panel.found_by.noise(replace(panel, data=data, noise=None, notes=[]))
            return np.zeros((1, *data.shape), np.float32) if found is None else found.reshape(shape)

        if not panel.neighbours:
            return None
        shape, window = (-1, *panel.data.shape), short_window(panel, self.window)
        return strong_with_neighbours(panel, panel.neighbours, window, find_noise)


@dataclass(frozen=True)
class Mend(Neighbours):
    """For safety: gives back the signal that went with the noise, where they have it too.

    The nearest gather on each side is the most alike, and farther ones add little.
    """

    gathers: int = 1

    def noise(self, panel: Panel) -> np.ndarray | None:
        from sfdl.inference.spectral.neighbours import safe_with_neighbours

        if not panel.neighbours:
            return None
        return safe_with_neighbours(panel, panel.neighbours, short_window(panel, self.window))
