"""Simulated data that adaptation trains on beside the survey's own, so as to forget nothing."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.ndimage import gaussian_filter1d

from sfdl.methods.remix.pools import Extra
from sfdl.methods.shipped.mixtures import scattered_background
from sfdl.methods.shipped.pretraining import simulated_noises, simulated_reflections
from sfdl.methods.shipped.recipes import Recipe
from sfdl.numerics import rms
from sfdl.synth.randomness import log_uniform
from sfdl.training.loop import Schedule
from sfdl.training.mixing import Pool, Sources
from sfdl.training.modes import typical_level

_REHEARSED_SHARE = 0.1  # beside 1 for the survey's own noise
_LEFTOVER_KINDS = {"ambient": 0.6, "bandpass": 0.3, "erratic": 0.1}
_COHERENT_SHARE = 0.6
_BACKGROUND_LEVELS = (0.15, 1.5)  # times the signal where it is weakest
_CROSSED_SHARE, _CROSSING_LEVELS = 0.3, (0.4, 2)
_HIGH_AMPLITUDE, _BACKGROUND = np.eye(2, dtype=np.float32)  # the two layers of noise


def rehearsed_noise(recipe: Recipe, schedule: Schedule, layered: bool) -> Sources:
    """The high-amplitude noises that a shipped model was trained on."""
    noises = simulated_noises(recipe.noises, min(250, schedule.steps), schedule.seed)
    layers = [
        np.multiply.outer(_HIGH_AMPLITUDE, noise / 2) if layered else noise / 2 for noise in noises
    ]
    return [(_REHEARSED_SHARE, Pool(layers, tries=2))]


def extras(recipe: Recipe, schedule: Schedule, layered: bool) -> list[Extra]:
    """What to add to the mixtures of the survey's own signal and noise."""
    added: list[Extra] = []
    if recipe.background_share or recipe.background_alone_share:
        added.append(Background.of(recipe, schedule, layered))
    if layered and (share := recipe.land_share * recipe.scattered_share):
        added.append(partial(_with_scattered_noise, share))
    if recipe.is_coherent and not layered:  # safe mode plants its own
        added.append(partial(with_crossing_events, Pool(reflections_to_plant(recipe, schedule))))
    return added


def _with_scattered_noise(
    share: float, rng: np.random.Generator, signal: np.ndarray, noise: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Or safe learns that the survey's own, which it has only turned down, is signal."""
    if rng.random() >= share:
        return signal, noise
    return signal, noise + np.multiply.outer(_BACKGROUND, scattered_background(rng, signal))


def with_crossing_events(
    events: Pool, rng: np.random.Generator, signal: np.ndarray, noise: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Or a model for coherent noise learns that whatever crosses the survey's events is noise."""
    if rng.random() >= _CROSSED_SHARE:
        return signal, noise
    level = typical_level(signal + noise) * np.float32(log_uniform(rng, *_CROSSING_LEVELS))
    return signal + level * events(rng, signal.shape), noise


@dataclass(frozen=True)
class Background:
    """Adds a shipped model's background noise to a `share` of mixtures.

    A survey's own background is faint beside its other noise, so remixing seldom meets it. And some
    of it stays in the denoised data. Without this, the model would learn to leave it in.
    """

    noises: Pool
    share: float

    @classmethod
    def of(cls, recipe: Recipe, schedule: Schedule, layered: bool) -> "Background":
        noises = simulated_noises(
            recipe.background_noises, min(60, schedule.steps), schedule.seed + 1
        )
        if layered:
            noises = [np.multiply.outer(_BACKGROUND, noise) for noise in noises]
        return cls(Pool(noises), recipe.background_share + recipe.background_alone_share)

    def __call__(
        self, rng: np.random.Generator, signal: np.ndarray, noise: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        if rng.random() >= self.share:
            return signal, noise
        level = typical_level(signal).min() * log_uniform(rng, *_BACKGROUND_LEVELS)
        return signal, noise + self.noises(rng, signal.shape) * np.float32(level)


def reflections_to_plant(recipe: Recipe | None, schedule: Schedule) -> list[np.ndarray]:
    """The weak events that safe mode is charged for taking."""
    least_dip, low_share = (recipe.least_dip, recipe.low_share) if recipe else (0, 0)
    return simulated_reflections(min(300, schedule.steps), schedule.seed, least_dip, low_share)


def simulated_leftovers(schedule: Schedule, layered: bool) -> list[np.ndarray]:
    """Noise of any colour, some of it alike from trace to trace.

    Remixing learns only from what a model removes, so it stalls on what the model leaves whole.
    These make it doubt whatever lies under the noise, and so need clean examples to weigh against.
    """
    rng, leftovers = np.random.default_rng(schedule.seed), []
    for noise in simulated_noises(_LEFTOVER_KINDS, min(100, schedule.steps), schedule.seed):
        if rng.random() < _COHERENT_SHARE:
            noise = gaussian_filter1d(noise, log_uniform(rng, 0.7, 5), axis=0)
        leftovers.append(noise / rms(noise))
    return [np.multiply.outer(_BACKGROUND, noise) for noise in leftovers] if layered else leftovers
