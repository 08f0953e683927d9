"""A Wiener filter in local 3-D spectra, across a gather and those beside it.

Across many gathers an event has one dip, and background noise has all. Each pass takes the signal's
spectra from the pass before.
"""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from sfdl.inference.spectral.alignment import Aligned, by_channel
from sfdl.inference.spectral.local import TINY, in_strips, join, power, smoothed, split
from sfdl.numerics import rms

_STRIP, _STRIP_MARGIN = 64, 8  # traces at a time, which bounds memory; half a wide window
_NOISE_MARGIN = 1.8  # an estimate with the least error is weaker than the noise itself
_PLAIN = 3  # half of a change is kept out when its power is a third of the noise's
_SHARES = (3, 6), (0, 0.9)  # by the count of neighbours, as a few resolve no dip

Window = tuple[int, int]


def volume_share(neighbours: int) -> float:
    """The filter's part in a blend."""
    return float(np.interp(neighbours, *_SHARES))


def volume_signal(centre: Aligned, neighbours: Sequence[Aligned], window: int) -> np.ndarray:
    """The signal of `centre`. `window` is the length of a short window, in samples."""
    reach = max(abs(each.panel.step) for each in neighbours)
    gathers = {reach: centre} | {
        reach + each.panel.step: by_channel(each, centre) for each in neighbours
    }
    taper = np.cos(np.pi / 2 * np.arange(-reach, reach + 2, dtype=np.float32) / (reach + 1))
    wide, narrow = (16, 2 * max(window // 4, 2)), (8, 2 * max(window // 8, 2))

    def filter_strip(strip: slice) -> np.ndarray:
        own = centre.noise(strip)
        signal, noise = np.zeros((2, len(taper), *own.shape), np.float32)
        for place, gather in gathers.items():
            signal[place] = taper[place] * gather.signal(strip)
            removed = gather.noise(strip)
            # A noisier neighbour must not spoil the rest.
            noise[place] = taper[place] * min(rms(own) / (rms(removed) or 1), 1) * removed
        raw, passes = signal + noise, [signal[reach]]
        levels = {size: _noise_power(noise, size) for size in (wide, narrow)}
        for size in (wide, narrow, wide):
            signal = _filtered(raw, signal, levels[size], size)
            passes.append(signal[reach])
        return passes[0] + _within_noise((passes[-2] + passes[-1]) / 2 - passes[0], own, wide)

    return in_strips(filter_strip, len(centre.rows), _STRIP, _STRIP_MARGIN)


def _within_noise(change: np.ndarray, noise: np.ndarray, size: Window) -> np.ndarray:
    """The part of a change to one gather that is too weak to stand out of its noise.

    An event in one shot alone has no dip across the gathers, and must not go for that.
    """
    spectra, level = _spectra(change[None], size), _noise_power(noise[None], size)
    spectra *= level / (level + _PLAIN * smoothed(power(spectra), (3, 4)))
    return _samples(spectra, (1, *change.shape))[0]


def _filtered(raw: np.ndarray, pilot: np.ndarray, noise: np.ndarray, size: Window) -> np.ndarray:
    expected = power(_spectra(pilot, size))
    return _samples(_spectra(raw, size) * (expected / (expected + noise)), raw.shape)


def _samples(spectra: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    windows = fft.irfftn(spectra, axes=(0, 3, 4), overwrite_x=True)
    return join(join(windows, shape[2], 2), shape[1], 1)


def _noise_power(noise: np.ndarray, size: Window) -> np.ndarray:
    """For each window and frequency, the mean over all dips."""
    each = power(fft.rfft(_windows(noise, size))).sum(axis=0).sum(axis=2, keepdims=True)
    return _NOISE_MARGIN * smoothed(each, (3,)) + TINY


def _spectra(volume: np.ndarray, size: Window) -> np.ndarray:
    return fft.rfftn(_windows(volume, size), axes=(0, 3, 4))


def _windows(volume: np.ndarray, size: Window) -> np.ndarray:
    """(gather, trace window, time window, trace, time)."""
    return split(split(volume, size[0], 1), size[1], 2)
