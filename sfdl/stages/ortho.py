"""Return leaked signal."""

from dataclasses import dataclass

import numpy as np

from sfdl.stages import Panel, Stage


@dataclass(frozen=True)
class Ortho(Stage):
    """Gives back the part of the noise that is a smoothly varying multiple of the signal."""

    revises = True

    def noise(self, panel: Panel) -> np.ndarray:
        from sfdl.inference.orthogonalisation import orthogonalise

        return orthogonalise(panel.data - panel.noise[0], panel.noise[0])
