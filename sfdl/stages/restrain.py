"""Keep quiet what was quiet."""

from dataclasses import dataclass

import numpy as np

from sfdl.stages import Panel, Stage


@dataclass(frozen=True)
class Restrain(Stage):
    """Turns the noise down in any band, and with `places` any place, where it would add energy.

    Without `places`, only traces that have grown as a whole are looked into, which is quicker.
    Bands are judged by the `traces` with the most noise, or by all. Those few hold most of what
    could be added, wherever they lie. A band's energy may grow by the share `growth`.
    """

    traces: int | None = None
    places: bool = True
    growth: float = 0.05
    revises = True

    def noise(self, panel: Panel) -> np.ndarray:
        from sfdl.inference.quiet import in_bands, in_places

        assert panel.noise is not None
        noise = panel.noise[0]
        if self.places:
            noise = in_places(panel.data, noise)
        elif len(rows := _grown_traces(panel.data, noise)):
            noise = noise.copy()
            noise[rows] = in_places(panel.data[rows], noise[rows])
        judged: slice | np.ndarray = slice(None)
        if self.traces:
            judged = np.argsort(np.abs(noise).sum(axis=1))[-self.traces :]
        if (filtered := in_bands(panel.data, noise, judged, self.growth)) is noise:
            return noise[None]
        # The band filter rings, which would show where the data are quiet.
        return (noise + in_places(panel.data - noise, filtered - noise))[None]


def _grown_traces(data: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """The rows that would come out a tenth stronger, as a weak channel filled from those beside."""
    before, after = np.abs(data).sum(axis=1), np.abs(data - noise).sum(axis=1)
    return np.flatnonzero(after > 1.1 * before)
