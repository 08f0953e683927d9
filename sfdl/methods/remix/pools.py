"""Signal and noise for remixing, cut from the user's own data."""

from collections.abc import Callable, Sequence

import numpy as np

from sfdl.numerics import rms
from sfdl.patches.grid import Shape
from sfdl.training.mixing import (
    Blend,
    DrawMixture,
    DrawWindow,
    Mixer,
    Pool,
    Sources,
    summed,
    window_slices,
)

Extra = Callable[[np.random.Generator, np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]
"""From a window's signal and noise to the same with something added."""

_CANDIDATES = 3000
_WEAKER = (0.5, 4.0)  # than the noise was where it was found


class WeightedWindows(Pool):
    """A `Pool` of a survey's own windows, from their weights' `cumulative` sum."""

    def __init__(self, windows: list[np.ndarray], cumulative: np.ndarray) -> None:
        super().__init__(windows, weights=np.diff(cumulative, prepend=0), mirrored=False)

    @classmethod
    def of(cls, windows: list[np.ndarray], weights: np.ndarray) -> "WeightedWindows":
        return cls(windows, np.cumsum(weights))


class Remixer(Mixer):
    """A `Mixer` for noise that comes at the level at which it was found."""

    def __init__(
        self, signals: Sources, noises: Sources, leftovers: DrawWindow | None = None
    ) -> None:
        super().__init__(Blend(signals), Blend(noises), _WEAKER, 0.06, 0.1, 0.2, leftovers)


def with_extra(
    mixer: DrawMixture, extra: Extra, rng: np.random.Generator, shape: Shape
) -> tuple[np.ndarray, np.ndarray]:
    """A mixture, and then `extra`."""
    return extra(rng, *mixer(rng, shape))


def _candidates(
    rng: np.random.Generator, gathers: Sequence[np.ndarray], shape: Shape
) -> list[tuple[int, tuple[slice, ...]]]:
    return [
        (index, window_slices(rng, gathers[index].shape[-2:], shape))
        for index in rng.integers(len(gathers), size=_CANDIDATES)
    ]


def _cut(
    gathers: Sequence[np.ndarray], places: list[tuple[int, tuple[slice, ...]]]
) -> list[np.ndarray]:
    return [gathers[index][..., across, along] for index, (across, along) in places]


def _levels(windows: list[np.ndarray]) -> np.ndarray:
    return np.array([rms(summed(window[..., ::3])) for window in windows])


def plain_windows(
    rng: np.random.Generator, gathers: Sequence[np.ndarray], shape: Shape
) -> WeightedWindows:
    """Windows of pure signal or pure noise, the stronger ones a little more often."""
    windows = _cut(gathers, _candidates(rng, gathers, shape))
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
    signals, noises = _cut(denoised, places), _cut(removed, places)
    signal, noise = _levels(signals), _levels(noises)
    purity = signal**2 / (signal**2 + (3 * noise) ** 2 + 1e-30)
    dominance = noise**2 / (signal**2 + noise**2 + 1e-30)
    return (
        WeightedWindows.of(signals, purity**2 * np.sqrt(signal)),
        WeightedWindows.of(noises, dominance * np.sqrt(noise)),
    )
