"""Training pairs made by adding a window of noise to a window of signal."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from sfdl.numerics import rms
from sfdl.patches.grid import Shape
from sfdl.synth.randomness import log_uniform

DrawMixture = Callable[[np.random.Generator, Shape], tuple[np.ndarray, np.ndarray]]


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
    """Gathers to cut windows from. Of `tries` random windows the strongest is taken."""

    def __init__(self, gathers: Sequence[np.ndarray], tries: int = 1) -> None:
        self.gathers, self.tries = gathers, tries

    def draw(self, rng: np.random.Generator, shape: Shape) -> np.ndarray:
        """A window with random polarity and trace order."""
        gather = self.gathers[int(rng.integers(len(self.gathers)))]
        count = rng.integers(1, self.tries + 1)
        windows = [gather[window_slices(rng, gather.shape, shape)] for _ in range(count)]
        window = max(windows, key=lambda each: rms(each[::4, ::4])) if count > 1 else windows[0]
        return padded(window[:: random_sign(rng)], shape) * random_sign(rng)


def random_sign(rng: np.random.Generator) -> int:
    """1 or -1."""
    return 1 if rng.random() < 0.5 else -1


@dataclass(frozen=True)
class Mixer:
    """Draws `(signal, noise)` windows from pools of gathers that each have about unit RMS.

    The noise's level is set against the signal's whole gather, as in the field, or against the
    window, so that weak parts of a gather are also met with little noise.
    """

    signals: Pool
    noises: Pool
    snr: tuple[float, float]
    clean_share: float = 0.08
    local_share: float = 0.18

    def __call__(self, rng: np.random.Generator, shape: Shape) -> tuple[np.ndarray, np.ndarray]:
        signal = self.signals.draw(rng, shape)
        if rng.random() < self.clean_share:
            return signal, np.zeros_like(signal)
        level = rms(signal) if rng.random() < self.local_share else 1
        return signal, self.noises.draw(rng, shape) * (level / log_uniform(rng, *self.snr))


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
