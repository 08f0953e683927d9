"""Noise that changes from trace to trace: swell, random and erratic.

Each function takes `(rng, traces, axis)` and returns (trace, time) at an arbitrary scale.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from sfdl.numerics import hann
from sfdl.synth.events import TimeAxis, white_spectra
from sfdl.synth.randomness import log_uniform, smooth_field
from sfdl.synth.wavelets import band, draw_wavelet


def swell(rng: np.random.Generator, traces: int, axis: TimeAxis) -> np.ndarray:
    """Low-frequency streaks on groups of channels, swelling and fading with time."""
    noise = np.zeros((traces, axis.samples), np.float32)
    corner, typical_width = log_uniform(rng, 3, 20), log_uniform(rng, 1, 9)
    low, order = corner * rng.uniform(0.05, 0.5), log_uniform(rng, 1.3, 7)
    count = 1 + rng.poisson(traces / (typical_width + 3) * log_uniform(rng, 0.08, 1))
    for _ in range(count):
        width = int(np.clip(round(typical_width * rng.lognormal(0, 0.6)), 1, traces))
        first = rng.integers(0, traces - width + 1)
        high = corner * rng.lognormal(0, 0.3)
        spectra = white_spectra(rng, axis, width) * band(axis.frequencies, low, high, 2, order)
        if rng.random() < 0.7:
            spectra = gaussian_filter1d(spectra, log_uniform(rng, 0.3, 2.5), axis=0)
            slowness = rng.normal(0, log_uniform(rng, 0.003, 0.06))
            spectra = spectra * axis.delay(slowness * np.arange(width)[:, None])
        streak = axis.to_time(spectra)
        across = hann(width) ** rng.uniform(0, 1.5)
        across *= rng.lognormal(0, rng.uniform(0, 0.5), width)
        streak *= across[:, None] * _envelope(rng, axis) / (streak.std() or 1)
        noise[first : first + width] += rng.lognormal(0, 0.6) * streak
    return noise


def white(rng: np.random.Generator, traces: int, axis: TimeAxis) -> np.ndarray:
    """Gaussian noise at all frequencies."""
    return rng.standard_normal((traces, axis.samples), dtype=np.float32)


def bandpassed(
    rng: np.random.Generator,
    traces: int,
    axis: TimeAxis,
    corners: tuple[float, float] | None = None,
) -> np.ndarray:
    """Gaussian noise between two `corners` in Hz, which are random when not given."""
    low, high = corners or (log_uniform(rng, 1.5, 15), rng.uniform(35, 130))
    return axis.to_time(white_spectra(rng, axis, traces) * band(axis.frequencies, low, high, 6, 8))


def ambient(
    rng: np.random.Generator, traces: int, axis: TimeAxis, hum_share: float = 0.25
) -> np.ndarray:
    """Coloured random noise whose level and spectrum differ from channel to channel."""
    frequencies, per_hertz = axis.frequencies, axis.padded * axis.dt
    shape = traces, len(frequencies)
    colour = band(
        frequencies, log_uniform(rng, 1, 20), log_uniform(rng, 15, 120), 3, rng.uniform(0.7, 5)
    )
    log_gain = rng.uniform(0, 0.7) * smooth_field(rng, shape[1:], (8 * per_hertz,))
    log_gain = log_gain + rng.uniform(0, 0.6) * smooth_field(rng, shape, (1.5, 25 * per_hertz))
    log_gain += (
        rng.uniform(0, 0.6) * smooth_field(rng, (traces,), (log_uniform(rng, 1, 20),))[:, None]
    )
    spectra = white_spectra(rng, axis, traces)
    if rng.random() < 0.4:
        spectra = gaussian_filter1d(spectra, rng.uniform(0.3, 0.7), axis=0)
    noise = axis.to_time(spectra * colour * np.exp(log_gain))
    if rng.random() < hum_share:
        noise += _hum(rng, traces, axis) * noise.std() * log_uniform(rng, 0.2, 2)
    return noise


def erratic(rng: np.random.Generator, traces: int, axis: TimeAxis) -> np.ndarray:
    """Bad channels: bursts in any band, mains hum or spikes on isolated traces."""
    noise = np.zeros((traces, axis.samples), np.float32)
    for trace in rng.choice(traces, 1 + rng.poisson(traces * log_uniform(rng, 0.01, 0.15))):
        fault = rng.random()
        if fault < 0.12:
            bad = _hum(rng, 1, axis)[0]
        elif fault < 0.27:
            bad = spikes(rng, 1, axis)[0]
        else:
            high = log_uniform(rng, 10, 150)
            colour = band(axis.frequencies, high * log_uniform(rng, 0.02, 0.7), high, 2, 3)
            bad = axis.to_time(white_spectra(rng, axis, 1)[0] * colour) * _envelope(rng, axis)
        noise[trace] += rng.lognormal(0, 0.7) * bad / (np.sqrt(np.mean(bad**2)) + 1e-30)
    return noise


def spikes(rng: np.random.Generator, traces: int, axis: TimeAxis) -> np.ndarray:
    """Isolated impulses, bare or smeared by a recording filter."""
    noise = np.zeros((traces, axis.samples), np.float32)
    count = 1 + rng.poisson(noise.size * log_uniform(rng, 1e-4, 3e-3))
    noise.flat[rng.integers(0, noise.size, count)] = rng.choice([-1, 1], count) * rng.lognormal(
        0, 0.6, count
    )
    return gaussian_filter1d(noise, rng.uniform(0.5, 1.5)) if rng.random() < 0.4 else noise


def hiss(rng: np.random.Generator, traces: int, axis: TimeAxis) -> np.ndarray:
    """A recording's background: of any colour, and nearly even along the spread."""
    noise = ambient(rng, traces, axis, hum_share=0)
    if rng.random() < 0.3:
        noise = axis.filtered(noise, draw_wavelet(rng, axis.dt).spectrum(axis.frequencies))
    levels = noise.std(axis=1, keepdims=True) + 1e-30
    return noise / np.maximum(levels / (1.3 * np.median(levels)), 1)


def hum(rng: np.random.Generator, traces: int, axis: TimeAxis) -> np.ndarray:
    """A power line's tone, on the channels near it or on all."""
    across = np.arange(traces)[:, None] - rng.uniform(0, traces)
    return _hum(rng, traces, axis) * np.exp(-np.abs(across) / log_uniform(rng, 2, 300))


def cone(
    rng: np.random.Generator, traces: int, axis: TimeAxis, start: tuple[int, float] | None = None
) -> np.ndarray:
    """The jumble that a source leaves ringing on the traces near it, long after its first waves.

    It spreads from the trace and the time `start`, which are random when not given.
    """
    anywhere = rng.choice([0, traces - 1, rng.uniform(0, traces)], p=[0.15, 0.15, 0.7])
    apex, onset = start or (anywhere, rng.uniform(-0.27, 0.07) * axis.duration)
    distance = np.abs(np.arange(traces) - apex)[:, None]
    peak = log_uniform(rng, 7, 40) * rng.lognormal(0, rng.uniform(0, 0.25), (traces, 1))
    colour = band(axis.frequencies, rng.uniform(0.3, 0.8) * peak, 1.3 * peak, 3, rng.uniform(2, 5))
    spectra = white_spectra(rng, axis, traces)
    slowness = log_uniform(rng, 0.03, 0.3)
    if rng.random() < 0.5:  # partly a surface wave, too slow for the spread to sample
        wave = white_spectra(rng, axis, 1) * axis.delay(slowness * distance)
        spectra = spectra + rng.uniform(0, 1.5) * wave
    since = axis.times - onset - slowness * distance * rng.uniform(0.3, 1)
    level = np.clip(since / 0.25, 1e-3, 1) ** 2 * (np.abs(since) + 0.5) ** -rng.uniform(0.3, 1.8)
    level = level * np.exp(-((distance / log_uniform(rng, 1, 16)) ** rng.uniform(0.8, 2)))
    return axis.to_time(spectra * colour) * level * rng.lognormal(0, 0.35, (traces, 1))


def _hum(rng: np.random.Generator, traces: int, axis: TimeAxis) -> np.ndarray:
    frequency = rng.choice([50, 60, rng.uniform(15, 100)])
    phases = rng.uniform(0, 2 * np.pi, (traces, 1))
    return rng.lognormal(0, 0.5, (traces, 1)) * np.sin(2 * np.pi * frequency * axis.times + phases)


def _envelope(rng: np.random.Generator, axis: TimeAxis) -> np.ndarray:
    """A level that wanders through the record, or a burst within it."""
    if rng.random() < 0.25:
        centre, length = rng.uniform(0, axis.duration), log_uniform(rng, 0.15, 2)
        return np.exp(-(np.abs((axis.times - centre) / length) ** rng.uniform(2, 5)))
    scale = log_uniform(rng, 0.3, 2) / axis.dt
    return np.exp(rng.uniform(0, 0.8) * smooth_field(rng, (axis.samples,), (scale,)))
