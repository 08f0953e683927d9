"""Keep quiet what was quiet."""

from dataclasses import dataclass

import numpy as np

from sfdl.stages import Panel, Stage


@dataclass(frozen=True)
class Restrain(Stage):
    """Turns the noise down in any place or band where taking it out would add energy."""

    revises = True

    def noise(self, panel: Panel) -> np.ndarray:
        from sfdl.inference.quiet import restrained

        return restrained(panel.data, panel.noise)
