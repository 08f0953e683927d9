"""Windows of simulated signal, with high-amplitude noise and background noise at likely levels."""

from dataclasses import dataclass

import numpy as np

from sfdl.methods.shipped.recipes import Recipe
from sfdl.numerics import rms
from sfdl.patches.grid import Shape
from sfdl.synth.randomness import log_uniform
from sfdl.training.mixing import DrawMixture, DrawWindow
from sfdl.training.modes import typical_level

_FAINT_LEVELS, _ALONE_LEVELS = (0.002, 0.2), (0.07, 1.6)  # times the whole gather's RMS
_BAD_CHANNEL_LEVELS = (1.5, 300)  # times the traces round it; a loose geophone reaches 50 dB


@dataclass(frozen=True)
class Mixtures:
    """Draws signal, and its two layers of noise: the high-amplitude, and the background.

    `mixer` gives signal with any noise. `land_shots` gives shots with the noise of their own
    source: only where the two meet can a network learn to tell it from the direct wave.
    `at_source` is a mixer whose windows hold the first arrivals of the nearest traces.
    """

    recipe: Recipe
    mixer: DrawMixture
    noises: DrawWindow
    background: DrawWindow
    land_shots: DrawWindow | None
    at_source: DrawMixture | None = None

    def __call__(self, rng: np.random.Generator, shape: Shape) -> tuple[np.ndarray, np.ndarray]:
        is_land = self.land_shots and rng.random() < self.recipe.own_cones
        signal, loud, background = (self._on_land if is_land else self._anywhere)(rng, shape)
        if rng.random() < self.recipe.bad_channels:
            loud = loud + self._bad_channels(rng, signal + background)
        layers = np.stack([signal, loud, background])
        while _sometimes(rng, self.recipe.dead_sections):
            self._disconnect(rng, layers)
        return layers[0], layers[1:]

    def _anywhere(self, rng: np.random.Generator, shape: Shape) -> tuple[np.ndarray, ...]:
        mixer = self.at_source if _sometimes(rng, self.recipe.at_source) else None
        (signal, loud), background = (mixer or self.mixer)(rng, shape), self.background(rng, shape)
        chance = rng.random() - self.recipe.even_alone_share
        if chance < 0:
            return signal, 0 * loud, background * log_uniform(rng, *_ALONE_LEVELS)
        if chance > self.recipe.even_share:
            return signal, loud, 0 * background
        level = log_uniform(rng, *_FAINT_LEVELS)
        if rng.random() < 0.4:  # as late in a raw record, where signal sinks into the background
            level = rms(loud) * log_uniform(rng, 0.04, 1.5) or rms(signal)
            signal = signal * min(level * log_uniform(rng, 0.3, 6) / (rms(signal) or 1), 1)
        return signal, loud, background * level

    def _on_land(self, rng: np.random.Generator, shape: Shape) -> tuple[np.ndarray, ...]:
        assert self.land_shots
        signal, loud = self.land_shots(rng, shape)
        level, loud = typical_level(signal), loud * log_uniform(rng, 0.7, 3)
        if rng.random() < 0.5:
            loud += self.noises(rng, shape) * (level.min() * log_uniform(rng, 0.3, 10))
        background = self.background(rng, shape) * _steady_or_fading(rng, level)
        return signal, loud, background * log_uniform(rng, 0.1, 2.5)

    def _bad_channels(self, rng: np.random.Generator, data: np.ndarray) -> np.ndarray:
        """A few traces far above the rest, with noise of any colour."""
        noise, level = np.zeros_like(data), typical_level(data)
        source = (self.noises if rng.random() < 0.5 else self.background)(rng, data.shape)
        loudest = source[np.argsort(np.abs(source).sum(axis=1))[-8:]]
        for first in rng.integers(len(data), size=rng.integers(1, 4)):
            rows = noise[first : first + rng.choice([1, 1, 1, 2, 3])]
            bad = rng.choice(loudest, len(rows))
            size = log_uniform(rng, *_BAD_CHANNEL_LEVELS) * _steady_or_fading(rng, level)
            rows += bad / np.float32(rms(bad) + 1e-20) * size
        return noise

    def _disconnect(self, rng: np.random.Generator, layers: np.ndarray) -> None:
        """Dead or auxiliary channels record no signal. Those beside them are still no noise."""
        traces, level = layers.shape[1], typical_level(layers[0] + layers[2]).min()
        width = int(log_uniform(rng, 1, traces / 3 + 2))
        first = rng.choice([0, max(traces - width, 0), int(rng.integers(traces))])
        section = layers[:, first : first + width]
        stray = (self.noises if rng.random() < 0.4 else self.background)(rng, section.shape[1:])
        section[:] = 0
        section[0] = stray / (rms(stray) + 1e-20) * level * log_uniform(rng, 1e-3, 0.3)


def _sometimes(rng: np.random.Generator, share: float) -> bool:
    return bool(share) and rng.random() < share


def _steady_or_fading(rng: np.random.Generator, level: np.ndarray) -> np.ndarray:
    """Ambient noise is steady. What the source stirs up fades as the signal does."""
    return level if rng.random() < 0.5 else level.min()
