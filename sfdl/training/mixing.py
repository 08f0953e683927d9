"""Training pairs made by adding a window of noise to a window of signal."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from sfdl.numerics import rms
from sfdl.patches.grid import Shape
from sfdl.synth.randomness import log_uniform

DrawWindow = Callable[[np.random.Generator, Shape], np.ndarray]
DrawMixture = Callable[[np.random.Generator, Shape], tuple[np.ndarray, np.ndarray]]
Sources = Sequence[tuple[float, DrawWindow]]
"""Where windows come from, each source with its share of the draws."""

_LEFTOVER_LEVELS = (0.1, 0.6)  # times the noise that they are added to


def window_slices(
    rng: np.random.Generator, within: tuple[int, ...], shape: Shape
) -> tuple[slice, ...]:
    """A random window. Edges, which few windows would otherwise touch, are drawn more often."""
    starts = (
        min(
            max(int(rng.integers(-size // 4, max(whole - size, 0) + size // 4 + 1)), 0),
            max(whole - size, 0),
        )
        for whole, size in zip(within, shape, strict=True)
    )
    return tuple(slice(start, start + size) for start, size in zip(starts, shape, strict=True))


def padded(window: np.ndarray, shape: Shape) -> np.ndarray:
    """A float32 copy, filled out to `shape` with zeros."""
    result = np.zeros((*window.shape[:-2], *shape), np.float32)
    result[..., : window.shape[-2], : window.shape[-1]] = window
    return result


class Pool:
    """Gathers (..., trace, time) to cut windows from, each as often as its weight, if it has one.

    Of up to `tries` random windows the strongest is taken. A survey's own data should not be
    `mirrored`: which way events dip helps to tell its signal from its noise.
    """

    def __init__(
        self,
        gathers: Sequence[np.ndarray],
        tries: int = 1,
        *,
        weights: np.ndarray | None = None,
        mirrored: bool = True,
    ) -> None:
        self.gathers, self.tries, self.mirrored = gathers, tries, mirrored
        self._cumulative = np.cumsum(np.ones(len(gathers)) if weights is None else weights + 1e-30)

    def draw(self, rng: np.random.Generator, shape: Shape) -> np.ndarray:
        """A window with random polarity."""
        gather = self.gathers[_pick(rng, self._cumulative)]
        count = rng.integers(1, self.tries + 1)
        regions = [window_slices(rng, gather.shape[-2:], shape) for _ in range(count)]
        windows = [gather[..., across, along] for across, along in regions]
        window = max(windows, key=lambda each: rms(each[..., ::4, ::4]))
        if self.mirrored:
            window = window[..., :: random_sign(rng), :]
        return padded(window, shape) * random_sign(rng)

    __call__ = draw


@dataclass(frozen=True)
class Blend:
    """Draws from several `sources`, and rotates the phase of a share of the windows."""

    sources: Sources
    rotated_share: float = 0.3

    def __call__(self, rng: np.random.Generator, shape: Shape) -> np.ndarray:
        _, source = self.sources[_pick(rng, np.cumsum([share for share, _ in self.sources]))]
        window = source(rng, shape)
        return rotate_phase(rng, window) if rng.random() < self.rotated_share else window


def _pick(rng: np.random.Generator, cumulative: np.ndarray) -> int:
    return int(np.searchsorted(cumulative, rng.random() * cumulative[-1]))


def random_sign(rng: np.random.Generator) -> int:
    """1 or -1."""
    return 1 if rng.random() < 0.5 else -1


def rotate_phase(rng: np.random.Generator, window: np.ndarray) -> np.ndarray:
    """The same events and spectrum with another waveform, so that none is learned by heart."""
    spectra = fft.rfft(np.concatenate([window, window[..., ::-1]], axis=-1))
    spectra[..., 1:] *= np.complex64(np.exp(2j * np.pi * rng.random()))
    return fft.irfft(spectra)[..., : window.shape[-1]] * (window != 0)


def random_low_cut(rng: np.random.Generator, windows: np.ndarray, highest: float) -> np.ndarray:
    """The windows without what lies below a frequency of up to `highest` cycles a sample."""
    length = 2 * windows.shape[-1]
    above = (np.fft.rfftfreq(length) / log_uniform(rng, 0.02, highest)) ** 4
    spectra = np.fft.rfft(np.concatenate([windows, windows[..., ::-1]], axis=-1))
    return np.fft.irfft(spectra * above / (1 + above))[..., : length // 2].astype(np.float32)


@dataclass(frozen=True)
class Mixer:
    """Draws `(signal, noise)` windows, the noise divided by a ratio in the range `snr`.

    The signal's gathers have about unit RMS. The noise's level is set against the whole gather, as
    in the field, or against the window, so that weak parts are also met with little noise.
    `doubled_share` of the noises are the sum of two, and half get a weaker one of `leftovers`.
    """

    signals: DrawWindow
    noises: DrawWindow
    snr: tuple[float, float]
    clean_share: float = 0.08
    local_share: float = 0.18
    doubled_share: float = 0
    leftovers: DrawWindow | None = None

    def __call__(self, rng: np.random.Generator, shape: Shape) -> tuple[np.ndarray, np.ndarray]:
        signal, noise = self.signals(rng, shape), self.noises(rng, shape)
        if rng.random() < self.clean_share:
            return signal, np.zeros_like(noise)
        if rng.random() < self.doubled_share:
            noise = noise + rng.random() * self.noises(rng, shape)
        if self.leftovers and rng.random() < 0.5:
            weight = rms(summed(noise)) * log_uniform(rng, *_LEFTOVER_LEVELS)
            noise = noise + weight * self.leftovers(rng, shape)
        level = min(rms(signal), 1) if rng.random() < self.local_share else 1
        return signal, noise * (level / log_uniform(rng, *self.snr))


def summed(noise: np.ndarray) -> np.ndarray:
    """Noise as (trace, time), whether or not it comes in layers."""
    return noise.sum(axis=0) if noise.ndim == 3 else noise


def blank_at_random(rng: np.random.Generator, pair: np.ndarray) -> None:
    """Zero parts of `pair` (..., trace, time), as dead traces, mutes and gather edges do."""
    traces, samples = pair.shape[-2:]
    chance = rng.random()
    if chance < 0.02:
        pair[..., rng.integers(0, traces, rng.integers(1, 5)), :] = 0
    elif chance < 0.07:  # filters close the gaps that dead traces leave
        pair[:] = padded(np.delete(pair, rng.integers(0, traces, 3), axis=-2), (traces, samples))
    elif chance < 0.12:
        pair[..., int(log_uniform(rng, 1, traces + 1)) :, :] = 0
    elif chance < 0.16:
        pair[..., rng.integers(samples // 2, samples + 1) :] = 0
    elif chance < 0.2:
        first, last = rng.uniform(-0.2, 0.6, 2) * samples
        mute = np.linspace(first, last, traces)
        pair *= np.arange(samples) > mute[:, None]


def as_batch(pairs: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """`(noisy, noise)` of unit input RMS, from arrays (signal then noises, trace, time)."""
    batch = np.stack(pairs)
    noisy = batch.sum(axis=1, keepdims=True)
    levels = np.array([rms(patch) or 1 for patch in noisy], np.float32)[:, None, None, None]
    return noisy / levels, batch[:, 1:] / levels


def draw_mixtures(
    mixer: DrawMixture,
    shape: Shape,
    count: int,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """A batch of `count` mixtures."""
    pairs = [np.stack(mixer(rng, shape)) for _ in range(count)]
    for pair in pairs:
        blank_at_random(rng, pair)
    return as_batch(pairs)
