"""A Wiener filter in local f-k spectra, over one gather and any that resemble it.

Each neighbour is taken to hold a multiple of the gather's signal, signal of its own, and noise.
The first estimates give the size of all three, for each window, frequency and dip.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy import fft

from sfdl.inference.spectral.alignment import Aligned
from sfdl.inference.spectral.local import TINY, correlation, in_strips, join, power, smoothed, split

_STRIP = 128  # traces at a time, which bounds memory
# Of (trace window, time window, wavenumber, frequency).
_WITHIN, _AROUND = (2, 3), (0, 1, 2, 3)
# The share of the noise's power that is taken to keep to its own dip, by how flat its spectrum is
# across dips. That is 0.9 for random noise, and 0.25 for one train of waves.
_DIP_SHARES = (0.45, 0.8), (1, 0.3)
_OWN_SHARE = 0.7  # the rest of what first estimates do not share is their error


def wiener_signal(
    centre: Aligned,
    neighbours: Sequence[Aligned],
    window: tuple[int, int],
    margin: float,
    caution: float = 0,
) -> np.ndarray:
    """The signal of `centre`, from the raw samples of it and of its `neighbours`.

    `window` is in traces and samples. The noise is taken to have `margin` times the power of its
    estimate, as an estimate with the least error is weaker than the noise itself. With `caution`,
    a change to the first estimate is halved when its power is 1 / `caution` of the noise's. One
    that stands out so far is an event that this gather alone has.
    """

    def filter_strip(strip: slice) -> np.ndarray:
        first, removed = centre.signal(strip), centre.noise(strip)
        pilot, noise = _spectra(first, window), _spectra(removed, window)
        strength, spread = power(pilot), margin * _noise_power(noise)
        per_level = 1 / (smoothed(strength, _AROUND) + TINY)
        raw = _Mean(pilot + noise, spread)
        steadied = _Mean(pilot, _error(smoothed(strength, _WITHIN), spread))
        repeats = 1.0
        for neighbour in neighbours:
            other, its_removed = _spectra(neighbour.signal(strip), window), neighbour.noise(strip)
            its_noise, strength = _spectra(its_removed, window), power(other)
            shared = smoothed(other * pilot.conj(), _AROUND)
            its_level = smoothed(strength, _WITHIN)
            multiple = shared * per_level
            coherence = (multiple * shared.conj()).real / (smoothed(strength, _AROUND) + TINY)
            own = _OWN_SHARE * np.maximum(1 - coherence, 1e-3) * its_level
            its_spread = margin * _noise_power(its_noise)
            raw.add(other + its_noise, multiple, own + its_spread)
            steadied.add(other, multiple, own + _error(its_level, its_spread))
            repeats += correlation(removed, its_removed)
        # Noise that comes again in the neighbours does not average out.
        ratio = power(steadied.value()) * raw.weight / np.float32(repeats)
        filtered = raw.value() * (ratio / (1 + ratio))
        if caution:
            change = filtered - pilot
            excess = np.minimum(caution * smoothed(power(change), _WITHIN) / spread, 1e6)
            filtered = pilot + change * (1 / (1 + excess**2))
        return join(join(fft.irfft2(filtered), first.shape[1], 1), len(first), 0)

    return in_strips(filter_strip, len(centre.rows), _STRIP, window[0])


class _Mean:
    """The best unbiased estimate of a value from multiples of it, each with its own error."""

    def __init__(self, value: np.ndarray, variance: np.ndarray) -> None:
        self.weight = 1 / variance
        self.total = value * self.weight

    def add(self, value: np.ndarray, multiple: np.ndarray, variance: np.ndarray) -> None:
        weight = 1 / variance
        self.total += multiple.conj() * value * weight
        self.weight += power(multiple) * weight

    def value(self) -> np.ndarray:
        return self.total * (1 / self.weight)


def _spectra(data: np.ndarray, window: tuple[int, int]) -> np.ndarray:
    return fft.rfft2(split(split(data, window[0], 0), window[1], 1))


def _noise_power(noise: np.ndarray) -> np.ndarray:
    """Random noise is best measured over all dips. Coherent noise must not be spread over them."""
    each = power(noise)
    steady, over_dips = smoothed(each, (3,)), partial(np.mean, axis=2, keepdims=True)
    flatness = over_dips(np.sqrt(steady)) ** 2 / (over_dips(steady) + TINY)
    own = np.interp(flatness, *_DIP_SHARES).astype(np.float32)
    return smoothed((1 - own) * over_dips(each) + own * each, _WITHIN) + TINY


def _error(signal: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """The variance of a least-error estimate, from the powers of signal and noise."""
    return noise * (signal / (signal + noise)) + TINY
