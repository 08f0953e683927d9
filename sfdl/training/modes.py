"""Batches that teach a network both modes: `safe`, which spares weak signal, and `strong`.

Some patches are shown twice, with weak reflections added and subtracted, to show what safe takes.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter, uniform_filter1d

from sfdl.numerics import rms
from sfdl.old_paths import forwarder
from sfdl.patches.grid import Shape
from sfdl.synth.randomness import log_uniform
from sfdl.training.mixing import DrawMixture, DrawWindow, blank_at_random, random_low_cut

_LEVEL_SAMPLES = 101
_LOCAL_WINDOW = (9, 65)  # traces and samples, over which an eye judges a level
_VISIBLE = 0.5  # times the background's power: signal this strong can just be followed
_SILENCE = 1e-6  # times the whole gather, as between the events of a synthetic
_FAINT = np.array([0.08, 0.03])  # times the signal, for safe and for strong
# What strong leaves costs 0.1 dB, and hides the smooth residue that AGC would show as events.
_STRONG_SHARE = 0.96
_PLANTED_LEVELS = (0.12, 0.45)  # times the typical trace's amplitude


@dataclass(frozen=True)
class ModeBatches:
    """Draws batches of `(noisy, noises, planted, level)` for `ModeObjective`.

    `mixer` gives signal, and noise in two layers: the high-amplitude, and the background. Of
    that, `safe` is to remove `safe_share` where the signal shows through it, and none where it
    hides all, since whatever lies under it would go too. The first `twins` patches get
    `reflections`, and come again at the end with those negated. `processed_share` have been gained
    or filtered, or have a weak section of cable. In the last `scrambled` of the `count`, each trace
    has a random polarity, so that they hold no event.
    """

    mixer: DrawMixture
    reflections: DrawWindow
    shape: Shape
    count: int
    twins: int
    safe_share: float = 0
    processed_share: float = 0
    scrambled: int = 0

    def __call__(self, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
        layers = np.stack([self._layers(rng) for _ in range(self.count)], axis=1)
        polarities = rng.choice(np.array([-1, 1], np.float32), (self.scrambled, self.shape[0], 1))
        layers[:, self.count - self.scrambled :] *= polarities
        signal, high_amplitude, background = layers
        noisy = signal + high_amplitude + background
        unwanted = np.stack(list(map(self._unwanted, signal, background)))
        unwanted[self.count - self.scrambled :, 0] = 0
        noises = high_amplitude[:, None] + unwanted
        first = noisy[: self.twins]
        level = np.stack(
            [typical_level(each) * log_uniform(rng, *_PLANTED_LEVELS) for each in first]
        )
        planted = np.stack([self.reflections(rng, self.shape) * (each != 0) for each in first])
        again = first - level * planted
        first += level * planted
        return (
            np.concatenate([noisy, again])[:, None],
            np.concatenate([noises, noises[: self.twins]]),
            planted[:, None],
            level[:, None],
        )

    def _unwanted(self, signal: np.ndarray, background: np.ndarray) -> np.ndarray:
        """The background that each mode is to remove: none that is faint beside the signal."""
        power, faint = rms(background) ** 2 + 1e-30, (_FAINT * rms(signal)) ** 2
        shares = np.array([self.safe_share, _STRONG_SHARE]) * power / (power + faint)
        unwanted = shares.astype(np.float32)[:, None, None] * background
        unwanted[0] *= visibility(signal, background)
        return np.asarray(unwanted)

    def _layers(self, rng: np.random.Generator) -> np.ndarray:
        """Signal, high-amplitude noise and background noise, whose sum has unit RMS."""
        signal, noise = self.mixer(rng, self.shape)
        layers = np.concatenate([signal[None], noise])
        if rng.random() < self.processed_share:
            layers *= _processing_gain(rng, layers.sum(0))
        if rng.random() < self.processed_share / 2:
            layers = random_low_cut(rng, layers, 0.16)
        if rng.random() < 1.5 * self.processed_share:
            _weaken_section(rng, layers)
        blank_at_random(rng, layers)
        if rng.random() < 0.25:  # as a network pads a gather
            layers[:, max(len(signal) - rng.integers(1, 8), 1) :] = 0
        return layers / np.float32(max(rms(layers.sum(0)), _SILENCE))


def visibility(signal: np.ndarray, background: np.ndarray) -> np.ndarray:
    """How well the signal shows through the background at each sample, from 0 to 1."""
    shown = local_power(signal)
    return np.asarray(shown / (shown + _VISIBLE * local_power(background) + 1e-20))


def local_power(data: np.ndarray) -> np.ndarray:
    """The mean power round each sample."""
    return np.asarray(uniform_filter(np.square(data), _LOCAL_WINDOW).clip(0))


def typical_level(data: np.ndarray) -> np.ndarray:
    """The amplitude of the median live trace at each time, as (1, time)."""
    live = data[data.any(axis=1)] if data.any() else data
    power = uniform_filter1d(np.square(live, dtype=np.float64), _LEVEL_SAMPLES)
    level = np.sqrt(np.abs(np.median(power, axis=0, keepdims=True)))
    return (level + 1e-3 * rms(live) + 1e-30).astype(np.float32)


def _processing_gain(rng: np.random.Generator, noisy: np.ndarray) -> np.ndarray:
    """What a processor may have applied: a gain with time, a trace balance, or AGC."""
    chance = rng.random()
    if chance < 0.5:
        return np.linspace(rng.uniform(0.1, 1), 1.5, noisy.shape[1], dtype=np.float32) ** 2
    power = uniform_filter1d(noisy**2, int(rng.uniform(100, 250) if chance < 0.8 else 1000))
    return (np.abs(power) + 1e-3 * power.mean() + 1e-30) ** np.float32(-0.5)


def _weaken_section(rng: np.random.Generator, layers: np.ndarray) -> None:
    """Turn down a run of channels. Those beside it then stand out, and are still no noise."""
    traces = layers.shape[1]
    width = int(log_uniform(rng, 2, traces / 2 + 2))
    first = rng.choice([0, max(traces - width, 0), int(rng.integers(traces))])
    layers[:, first : first + width] *= np.float32(log_uniform(rng, 0.0005, 0.5))


__getattr__ = forwarder(__name__)
