"""Signal and noise for remixing, cut from the user's own data."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from sfdl.numerics import rms
from sfdl.patches.grid import Shape
from sfdl.synth.randomness import log_uniform
from sfdl.training.mixing import padded, random_sign, window_slices

DrawWindow = Callable[[np.random.Generator, Shape], np.ndarray]
Sources = Sequence[tuple[float, DrawWindow]]
"""Where windows come from, each source with its share of the draws."""

_CANDIDATES = 3000
_LEVELS = (0.25, 2.0)  # times the level at which the noise was found
_LEFTOVER_LEVELS = (0.1, 0.6)  # times the noise that they are added to
_CLEAN_SHARE, _LOCAL_SHARE, _DOUBLED_SHARE, _ROTATED_SHARE = 0.06, 0.1, 0.2, 0.3


@dataclass(frozen=True)
class WeightedWindows:
    """Windows of some gathers, each drawn with its own probability and a random polarity.

    They are never mirrored: which way events dip helps to tell a survey's signal from noise.
    """

    windows: list[np.ndarray]
    cumulative: np.ndarray

    @classmethod
    def of(cls, windows: list[np.ndarray], weights: np.ndarray) -> "WeightedWindows":
        cumulative = np.cumsum(weights + 1e-30)
        return cls(windows, cumulative / cumulative[-1])

    def __call__(self, rng: np.random.Generator, shape: Shape) -> np.ndarray:
        window = self.windows[np.searchsorted(self.cumulative, rng.random())]
        window = window[window_slices(rng, window.shape, shape)]
        return padded(window, shape) * random_sign(rng)


def _candidates(
    rng: np.random.Generator, gathers: Sequence[np.ndarray], shape: Shape
) -> list[tuple[int, tuple[slice, ...]]]:
    return [
        (index, window_slices(rng, gathers[index].shape, shape))
        for index in rng.integers(len(gathers), size=_CANDIDATES)
    ]


def _levels(windows: list[np.ndarray]) -> np.ndarray:
    return np.array([rms(window[:, ::3]) for window in windows])


def plain_windows(
    rng: np.random.Generator, gathers: Sequence[np.ndarray], shape: Shape
) -> WeightedWindows:
    """Windows of pure signal or pure noise, the stronger ones a little more often."""
    windows = [gathers[index][region] for index, region in _candidates(rng, gathers, shape)]
    return WeightedWindows.of(windows, np.sqrt(_levels(windows)))


def separated_windows(
    rng: np.random.Generator,
    denoised: Sequence[np.ndarray],
    removed: Sequence[np.ndarray],
    shape: Shape,
) -> tuple[WeightedWindows, WeightedWindows]:
    """Signal and noise from a model's imperfect split of real data.

    Each is taken mostly from where it dominates. There the denoised data hold little leftover
    noise, which would be learned as signal and stall the training, and the removed part holds
    little leaked signal, which would be learned as noise and make it run away.
    """
    places = _candidates(rng, denoised, shape)
    signals = [denoised[index][region] for index, region in places]
    noises = [removed[index][region] for index, region in places]
    signal, noise = _levels(signals), _levels(noises)
    purity = signal**2 / (signal**2 + (3 * noise) ** 2 + 1e-30)
    dominance = noise**2 / (signal**2 + noise**2 + 1e-30)
    return (
        WeightedWindows.of(signals, purity**2 * np.sqrt(signal)),
        WeightedWindows.of(noises, dominance * np.sqrt(noise)),
    )


def rotate_phase(rng: np.random.Generator, window: np.ndarray) -> np.ndarray:
    """The same events and spectrum with another waveform, so that none is learned by heart."""
    samples = window.shape[-1]
    spectra = fft.rfft(np.concatenate([window, window[:, ::-1]], axis=-1))
    spectra[:, 1:] *= np.complex64(np.exp(2j * np.pi * rng.random()))
    return fft.irfft(spectra)[:, :samples] * (window != 0)


@dataclass(frozen=True)
class Remixer:
    """Draws `(signal, noise)` from sources that each come with their share of the draws.

    Half of the noises get a weaker one from `leftovers` on top.
    """

    signals: Sources
    noises: Sources
    leftovers: DrawWindow | None = None

    def __call__(self, rng: np.random.Generator, shape: Shape) -> tuple[np.ndarray, np.ndarray]:
        signal = self._draw(rng, self.signals, shape)
        if rng.random() < _CLEAN_SHARE:
            return signal, np.zeros_like(signal)
        noise = self._draw(rng, self.noises, shape)
        if rng.random() < _DOUBLED_SHARE:
            noise = noise + rng.random() * self._draw(rng, self.noises, shape)
        if self.leftovers and rng.random() < 0.5:
            weight = rms(noise) * log_uniform(rng, *_LEFTOVER_LEVELS)
            noise = noise + weight * self.leftovers(rng, shape)
        level = min(rms(signal), 1) if rng.random() < _LOCAL_SHARE else 1
        return signal, noise * (level * log_uniform(rng, *_LEVELS))

    @staticmethod
    def _draw(rng: np.random.Generator, sources: Sources, shape: Shape) -> np.ndarray:
        shares = np.cumsum([share for share, _ in sources])
        window = sources[np.searchsorted(shares, rng.random() * shares[-1])][1](rng, shape)
        return rotate_phase(rng, window) if rng.random() < _ROTATED_SHARE else window
