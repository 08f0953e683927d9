"""Improve a first estimate where it is in doubt, with Wiener filters across its neighbours."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.ndimage import uniform_filter1d

from sfdl.gathers.panels import Panel
from sfdl.inference.spectral.alignment import WHOLE, Aligned, align, centred
from sfdl.inference.spectral.local import TINY
from sfdl.inference.spectral.neighbours import (
    local_power,
    noise_of,
    refined_alone,
    trust_in,
    uniformity,
)
from sfdl.inference.spectral.regions import Region, doubtful_regions
from sfdl.inference.spectral.volume import volume_share, volume_signal
from sfdl.inference.spectral.wiener import wiener_signal

_TRACES = 16  # in a window: few enough to follow curved events
# The signal that guides the filter still holds some noise, so the noise must count for more.
_MARGIN = 2.0
# Without it, simulated events that one shot alone has lost up to a tenth more of their amplitude.
_CAUTION = 0.7
_MOST_SHORTFALL = 1.5  # beyond it, the estimate is more likely a faint copy of the signal
_NOISY_TRACE = 1 / 16  # of a window's noise power: one trace's part, had it all
_MATCHED_IN_BACKGROUND = 6  # each helps to average it, but farther ones have moved too much
# Uniformities between which noise comes to count as background. On simulated lines, swell, tug
# noise and mixtures lie lower, and there the 3-D filter gained nothing or lost.
_BACKGROUND = (0.9, 0.95)


def refined(panel: Panel, window: int, share: float, matched: int) -> np.ndarray:
    """The panel's noise, improved in the regions that hold `share` of the likely error.

    The `matched` nearest of its neighbours are compared with it one by one.
    """
    centre, noise = centred(panel), panel.noise.copy()
    by_distance = sorted(panel.neighbours, key=lambda each: abs(each.step))
    aligned = cache(lambda other: align(centre, other, window))

    def alike(count: int | None) -> list[Aligned]:
        return [each for each in map(aligned, by_distance[:count]) if each is not None]

    for region in doubtful_regions(panel.data, noise[0], window, share):
        found = _in_region(region, centre, alike, matched, window)
        change = found - panel.noise[:, region.rows, region.times]
        noise[:, region.rows, region.times] += change * region.fade(panel.data.shape, window)
    return noise


def _in_region(
    region: Region,
    whole: Aligned,
    alike: Callable[[int | None], Sequence[Aligned]],
    matched: int,
    window: int,
) -> np.ndarray:
    """The noise. Aligning takes time, so `alike` is asked for all neighbours only if they help."""
    centre = region.of(whole, ())[0]
    first, evenness = centre.signal(WHOLE), uniformity(centre, window)
    overall = np.average(np.sqrt(evenness), weights=centre.noise(WHOLE) ** 2 + TINY)
    background = float(np.interp(overall, _BACKGROUND, (0, 1)))
    others = region.of(whole, alike(None if background else matched))[1]
    nearest = others[: max(matched, _MATCHED_IN_BACKGROUND)]
    trust = trust_in(centre, nearest) if nearest else 0
    alone = refined_alone(centre.panel.data, centre.panel.noise, window) if trust < 1 else 0
    if not trust:
        return np.asarray(alone)
    fit = _shortfall(centre, nearest[0])
    filtered = wiener_signal(_scaled(centre, fit), nearest, (_TRACES, window), _MARGIN, _CAUTION)
    signal = first + _noisiness(centre, window) * (filtered - first)
    if share := background * volume_share(sum(bool(each.panel.step) for each in others)):
        placed = [_scaled(each, fit) for each in others if each.panel.step]
        guide = replace(centre, panel=replace(centre.panel, noise=noise_of(centre, signal)))
        signal += share * evenness * (volume_signal(guide, placed, window) - signal)
    return trust * noise_of(centre, signal) + (1 - trust) * alone


def _shortfall(centre: Aligned, neighbour: Aligned) -> float:
    """The factor that fits the noise to the data, as a network takes part of what it doubts.

    The neighbour's signal is left out of the data, or signal that had been taken would count too.
    """
    noise, signal = centre.noise(WHOLE), neighbour.signal(WHOLE)
    fit = np.sum(noise * (centre.panel.data * centre.scale - signal)) / (np.sum(noise**2) + TINY)
    return float(np.clip(fit, 1, _MOST_SHORTFALL))


def _scaled(gather: Aligned, factor: float) -> Aligned:
    return replace(gather, panel=replace(gather.panel, noise=factor * gather.panel.noise))


def _noisiness(centre: Aligned, window: int) -> np.ndarray:
    """From 0 to 1. The filter treats a window's traces alike, and would harm its clean ones."""
    level = local_power(centre.noise(WHOLE), window, across=())
    around = np.abs(uniform_filter1d(level, _TRACES, 0))
    return np.sqrt(np.minimum(level / (_NOISY_TRACE * around + TINY), 1))
