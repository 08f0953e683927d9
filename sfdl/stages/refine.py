"""Strong mode's step after the network: Wiener filters, where they can do some good."""

from dataclasses import dataclass, replace

import numpy as np

from sfdl.stages import Panel
from sfdl.stages.neighbours import Neighbours
from sfdl.stages.network import short_window

# Uniformity is about the share of the traces that have noise. From half on, it is background.
_BACKGROUND = 0.5


@dataclass(frozen=True)
class Refine(Neighbours):
    """Filters the regions that hold `share` of the likely error, with neighbours if there are any.

    Background noise gets `Wiener` and `Neighbours`, as every gather helps to average it. Other
    noise gets only the nearest gather on each side, which gives over half the gain in a third of
    the time. If the user has asked for neighbours, they get `Neighbours` everywhere.
    """

    share: float = 0.85
    works_alone = True

    def noise(self, panel: Panel) -> np.ndarray:
        from sfdl.inference.spectral.regions import doubtful_regions

        assert panel.noise is not None
        window, noise = short_window(panel, self.window), panel.noise.copy()
        share = 1 if self.repeats and panel.neighbours else self.share
        for region in doubtful_regions(panel.data, noise[0], window, share):
            beside = [region.beside(panel, each) for each in panel.neighbours]
            part = replace(region.of(panel), neighbours=[each for each in beside if len(each.data)])
            change = self._refined(part, window) - part.noise
            noise[:, region.rows, region.times] += change * region.fade(panel.data.shape, window)
        return noise

    def _refined(self, panel: Panel, window: int) -> np.ndarray:
        from sfdl.inference.spectral import neighbours as spectral

        assert panel.noise is not None
        if (
            panel.neighbours
            and not self.repeats
            and spectral.uniformity(panel, window) < _BACKGROUND
        ):
            nearest = [each for each in panel.neighbours if abs(each.step) == 1]
            return spectral.refined_together(panel, nearest, window)
        alone = spectral.refined_alone(panel.data, panel.noise, window)
        together = super().noise(replace(panel, noise=alone))
        return alone if together is None else together
