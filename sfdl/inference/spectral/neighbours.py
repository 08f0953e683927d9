"""What each mode makes of a gather's neighbours."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from sfdl.gathers.panels import Panel
from sfdl.inference.spectral.alignment import LEAST_LIKENESS, WHOLE, Aligned, align, centred
from sfdl.inference.spectral.local import TINY, correlation, smoothed
from sfdl.inference.spectral.mending import mended_signal, predicted_signal
from sfdl.inference.spectral.volume import volume_share, volume_signal
from sfdl.inference.spectral.wiener import wiener_signal
from sfdl.numerics import rms

# Each look costs a run of the network, so they stop once a change is a tenth of the noise.
_MOST_LOOKS, _SETTLED = 3, 0.1
_SMALL_CHANGE = 0.4  # of the noise's power; at this size, a quarter of a change is believed
_WIENER_SHARE = 0.6  # the network and the filter err differently, so a blend beats both
_TRACES = (16, 32)  # a narrow window follows curved events, and a wide one resolves dips
# An estimate with the least error is weaker than the noise, and more so with no neighbours.
_MARGIN, _MARGIN_ALONE = 1.3, 2.5
_BACKGROUND_SHARE = 0.8  # the filter's part of the blend, where noise is alike on all traces
_AMPLE_LIKENESS = 0.3  # trust grows from LEAST_LIKENESS to here, so that nothing switches on
_MOST_MATCHED = 6  # farther gathers have moved too much to be matched one by one


def refined_alone(data: np.ndarray, noise: np.ndarray, window: int) -> np.ndarray:
    """`noise` (1, trace, time), blended with what a Wiener filter that it guides removes."""
    centre = centred(replace(Panel.of(data, 0), noise=noise))
    filtered = [wiener_signal(centre, (), (traces, window), _MARGIN_ALONE) for traces in _TRACES]
    first, share = centre.signal(WHOLE), _BACKGROUND_SHARE * uniformity(centre, window)
    return noise_of(centre, first + share * (np.mean(filtered, axis=0) - first))


def uniformity(centre: Aligned, window: int) -> np.ndarray:
    """From 0 to 1. The filters take noise to be alike on all the traces of a window."""
    level = local_power(centre.noise(WHOLE), window, across=()) + TINY
    mean, square = (uniform_filter1d(each, _TRACES[0], 0) for each in (np.sqrt(level), level))
    return (mean**2 / np.maximum(square, TINY)).clip(0, 1) ** 2


def safe_with_neighbours(panel: Panel, neighbours: Sequence[Panel], window: int) -> np.ndarray:
    """The noise in `panel`, less the signal that went with it and that the neighbours have."""
    centre, alike = resembling(panel, neighbours, window)
    return noise_of(centre, mended_signal(centre, alike, window)) if alike else panel.noise


def strong_with_neighbours(
    panel: Panel,
    neighbours: Sequence[Panel],
    window: int,
    find_noise: Callable[[np.ndarray], np.ndarray],
) -> np.ndarray:
    """The noise in `panel` with the least error. `find_noise` is the network's first estimate."""
    centre, every = resembling(panel, neighbours, window)
    if not every:
        return panel.noise
    alike = sorted(every, key=lambda each: abs(each.panel.step))[:_MOST_MATCHED]
    data, first = panel.data * centre.scale, centre.signal(WHOLE)
    pilot, removed = first, local_power(data - first, window)
    for _ in range(_MOST_LOOKS):
        # With the predictable signal taken out, the network sees noise that it had missed.
        second = data - find_noise(data - predicted_signal(pilot, alike, window))[0]
        # A change that is small beside the noise is as likely to be the neighbours' own signal,
        # which would make them seem more alike than they are.
        size = local_power(second - pilot, window)
        change = (second - pilot) * (size / (size + _SMALL_CHANGE * removed + TINY)) ** 2
        pilot = pilot + change
        if rms(change) < _SETTLED * rms(data - pilot):
            break
    centre = replace(centre, panel=replace(panel, noise=noise_of(centre, pilot)))
    network = (pilot + 3 * second) / 4
    filtered = wiener_signal(centre, alike, (_TRACES[0], window), _MARGIN)
    together = network + _WIENER_SHARE * (filtered - network)
    placed = [each for each in every if each.panel.step]  # a volume needs their order
    if share := volume_share(len(placed)):
        centre = replace(centre, panel=replace(panel, noise=noise_of(centre, together)))
        change = volume_signal(centre, placed, window) - together
        together = together + share * uniformity(centre, window) * change
    return noise_of(centre, first + trust_in(centre, alike) * (together - first))


def trust_in(centre: Aligned, alike: Sequence[Aligned]) -> float:
    """From 0 to 1: how far any neighbour has the same signal, and other noise."""
    noise = centre.noise(WHOLE)
    worth = (each.likeness * (1 - correlation(noise, each.noise(WHOLE))) for each in alike)
    return float(np.interp(max(worth), (LEAST_LIKENESS, _AMPLE_LIKENESS), (0, 1)))


def resembling(
    panel: Panel, neighbours: Sequence[Panel], window: int
) -> tuple[Aligned, list[Aligned]]:
    """The panel, and the neighbours that resemble it laid over it."""
    centre = centred(panel)
    aligned = (align(centre, other, window) for other in neighbours)
    return centre, [each for each in aligned if each is not None]


def noise_of(centre: Aligned, signal: np.ndarray) -> np.ndarray:
    """The noise (1, trace, time) that leaves this signal, in the panel's own unit."""
    return (centre.panel.data - signal / centre.scale)[None]


def local_power(values: np.ndarray, window: int, across: Sequence[int] = (0, 0)) -> np.ndarray:
    """The mean square over `window` samples, smoothed once for each axis in `across`."""
    return np.abs(uniform_filter1d(smoothed(values**2, across), window))
