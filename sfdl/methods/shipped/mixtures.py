"""Windows of simulated signal, with high-amplitude noise and background noise at likely levels."""

from dataclasses import dataclass

import numpy as np

from sfdl.methods.shipped.recipes import Recipe
from sfdl.numerics import rms
from sfdl.patches.grid import Shape
from sfdl.synth.randomness import log_uniform, smooth_field
from sfdl.training.mixing import DrawMixture, DrawWindow
from sfdl.training.modes import local_power, typical_level

_FAINT_LEVELS, _ALONE_LEVELS = (0.002, 0.2), (0.07, 1.6)  # times the whole gather's RMS
_BAD_CHANNEL_LEVELS = (1.5, 300)  # times the traces round it; a loose geophone reaches 50 dB
_SCATTERED_LEVELS, _PATCH_LEVELS = (0.2, 1.2), (1.5, 5)  # times the data round them
_AT_SEA = 0.2  # Noise from the near surface is this much rarer in other gathers than land shots.
# The ends of a live spread are the noisiest, by the ship, the tail buoy or a road. But signal
# stands out there too, so a network must meet both often.
_BAD_AT_ENDS = 0.3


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
        recipe = self.recipe
        is_land = self.land_shots and rng.random() < recipe.land_share
        layers = np.stack((self._on_land if is_land else self._anywhere)(rng, shape))
        (signal, high_amplitude, background), rarity = layers, 1 if is_land else _AT_SEA
        if _sometimes(rng, recipe.scattered_share * rarity):
            background *= rng.random()
            background += scattered_background(rng, signal)
        healthy, ends = signal + background, [0, len(signal) - 1]
        if _sometimes(rng, recipe.patchy_share * rarity):
            high_amplitude += _patches(rng, healthy)
        while _sometimes(rng, recipe.dead_sections):
            ends += self._disconnect(rng, layers)
        if rng.random() < recipe.bad_channels:
            high_amplitude += self._bad_channels(rng, healthy, ends)
        return signal, layers[1:]

    def _anywhere(self, rng: np.random.Generator, shape: Shape) -> tuple[np.ndarray, ...]:
        mixer = self.at_source if _sometimes(rng, self.recipe.at_source) else None
        (signal, high_amplitude), background = (
            (mixer or self.mixer)(rng, shape),
            self.background(rng, shape),
        )
        chance = rng.random() - self.recipe.background_alone_share
        if chance < 0:
            return signal, 0 * high_amplitude, background * log_uniform(rng, *_ALONE_LEVELS)
        if chance > self.recipe.background_share:
            return signal, high_amplitude, 0 * background
        level = log_uniform(rng, *_FAINT_LEVELS)
        if rng.random() < 0.4:  # as late in a raw record, where signal sinks into the background
            level = rms(high_amplitude) * log_uniform(rng, 0.04, 1.5) or rms(signal)
            signal = signal * min(level * log_uniform(rng, 0.3, 6) / (rms(signal) or 1), 1)
        return signal, high_amplitude, background * level

    def _on_land(self, rng: np.random.Generator, shape: Shape) -> tuple[np.ndarray, ...]:
        assert self.land_shots
        signal, high_amplitude = self.land_shots(rng, shape)
        level, high_amplitude = typical_level(signal), high_amplitude * log_uniform(rng, 0.7, 3)
        if rng.random() < 0.5:
            high_amplitude += self.noises(rng, shape) * (level.min() * log_uniform(rng, 0.3, 10))
        background = self.background(rng, shape) * _steady_or_fading(rng, level)
        return signal, high_amplitude, background * log_uniform(rng, 0.1, 2.5)

    def _bad_channels(
        self, rng: np.random.Generator, data: np.ndarray, ends: list[int]
    ) -> np.ndarray:
        """A few traces far above the rest, with noise of any colour."""
        noise, level = np.zeros_like(data), typical_level(data)
        source = (self.noises if rng.random() < 0.5 else self.background)(rng, data.shape)
        loudest = source[np.argsort(np.abs(source).sum(axis=1))[-8:]]
        for first in rng.integers(len(data), size=rng.integers(1, 4)):
            at = (
                np.clip(rng.choice(ends), 0, len(data) - 1)
                if rng.random() < _BAD_AT_ENDS
                else first
            )
            rows = noise[at : at + rng.choice([1, 1, 1, 2, 3])]
            bad = rng.choice(loudest, len(rows))
            size = log_uniform(rng, *_BAD_CHANNEL_LEVELS) * _steady_or_fading(rng, level)
            rows += bad / np.float32(rms(bad) + 1e-20) * size
        return noise

    def _disconnect(self, rng: np.random.Generator, layers: np.ndarray) -> list[int]:
        """Dead or auxiliary channels record no signal. Returns the two traces beside them."""
        traces, level = layers.shape[1], typical_level(layers[0] + layers[2]).min()
        width = int(log_uniform(rng, 1, traces / 3 + 2))
        first = rng.choice([0, max(traces - width, 0), int(rng.integers(traces))])
        section = layers[:, first : first + width]
        stray = (self.noises if rng.random() < 0.4 else self.background)(rng, section.shape[1:])
        section[:] = 0
        section[0] = stray / (rms(stray) + 1e-20) * level * log_uniform(rng, 1e-3, 0.3)
        return [first - 1, first + width]


def scattered_background(rng: np.random.Generator, signal: np.ndarray) -> np.ndarray:
    """Scattered noise on every trace, at a likely level."""
    return _scattered(rng, signal) * np.float32(log_uniform(rng, *_SCATTERED_LEVELS))


def _scattered(rng: np.random.Generator, data: np.ndarray) -> np.ndarray:
    """What the near surface scatters: it has the data's band and level, and no event.

    It does not rise with the first arrivals, or with any other strong event.
    """
    level = np.sqrt(local_power(data)) + 1e-20
    noise = [np.roll(row, rng.integers(len(row))) for row in rng.permutation(data / level)]
    highest = min(1.5 * float(np.median(level[::2, ::8])), 0.6)
    return np.asarray(np.stack(noise) * np.minimum(level, highest))


def _patches(rng: np.random.Generator, data: np.ndarray) -> np.ndarray:
    """Scattered noise that lifts a few traces at a time just above the rest."""
    field = smooth_field(rng, data.shape, (log_uniform(rng, 0.3, 2), log_uniform(rng, 25, 250)))
    lifted = np.sqrt((field - rng.uniform(0.5, 1.3)).clip(0))
    return np.asarray(_scattered(rng, data) * lifted * log_uniform(rng, *_PATCH_LEVELS))


def _sometimes(rng: np.random.Generator, share: float) -> bool:
    return bool(share) and rng.random() < share


def _steady_or_fading(rng: np.random.Generator, level: np.ndarray) -> np.ndarray:
    """Ambient noise is steady. What the source stirs up fades as the signal does."""
    return level if rng.random() < 0.5 else level.min()
