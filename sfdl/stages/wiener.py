"""A Wiener filter on one gather, guided by the noise that was found."""

from dataclasses import dataclass

import numpy as np

from sfdl.stages import Panel, Stage
from sfdl.stages.network import short_window


@dataclass(frozen=True)
class Wiener(Stage):
    """Filters local f-k spectra, where the noise is alike on neighbouring traces.

    `window` is in the network's samples. At 4 ms, 64 of them hold a whole period of 4 Hz swell, and
    are short enough for an event to keep its dip.
    """

    window: int = 64
    revises = True

    def noise(self, panel: Panel) -> np.ndarray:
        from sfdl.inference.spectral.neighbours import refined_alone

        return refined_alone(panel.data, panel.noise, short_window(panel, self.window))
