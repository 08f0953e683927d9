"""Strong mode's step after the network: Wiener filters, where they can do some good."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sfdl.stages import Panel
from sfdl.stages.neighbours import Neighbours
from sfdl.stages.network import short_window


@dataclass(frozen=True)
class Refine(Neighbours):
    """Filters the regions that hold `share` of the likely error, with neighbours if there are any.

    The `matched` nearest neighbours are compared with the gather one by one, and each takes as long
    as the gather itself. On simulated lines a fourth adds about 0.4 dB. The farther ones serve only
    against background noise, so large gathers go without them: those on each side may have
    `held_samples` in all, which take about 200 MB on the two sides.
    """

    share: float = 0.8
    matched: int = 3
    held_samples: int | None = 6_000_000
    works_alone = True

    def as_asked(self, gathers: int) -> Neighbours:
        """All of them are held and matched, and everywhere."""
        asked = replace(self, share=1.0, matched=2 * gathers, held_samples=None)
        return Neighbours.as_asked(asked if gathers else self, gathers)

    def settled(self, panels: Sequence[Panel], in_depth: bool) -> "Refine":
        size = max(len(each.gather or each.data) * each.data.shape[1] for each in panels)
        most = max(self.held_samples // size, 2) if self.held_samples else self.gathers
        return replace(self, gathers=min(self.gathers, most))

    def facts(self) -> dict[str, object]:
        return {"neighbours": self.gathers}

    def noise(self, panel: Panel) -> np.ndarray:
        from sfdl.inference.spectral.refining import refined

        return refined(panel, short_window(panel, self.window), self.share, self.matched)
