"""The signal and the noises of fibre-optic (DAS) recording.

Each function takes `(rng, traces, axis)` and returns (trace, time) at an arbitrary scale.
Frequencies are shares of the Nyquist frequency, as interrogators sample at any rate.
"""

import numpy as np
from scipy.ndimage import uniform_filter1d

from sfdl.synth.events import TimeAxis, spike_spectra, white_spectra
from sfdl.synth.randomness import log_uniform, smooth_field
from sfdl.synth.wavelets import band, minimum_phase, resonance


def earthquakes(rng: np.random.Generator, traces: int, axis: TimeAxis) -> np.ndarray:
    """Arrivals that sweep along closely spaced channels, each with a coda of scatter."""
    peak = log_uniform(rng, 0.02, 0.3) * 0.5 / axis.dt
    wavelet = minimum_phase(band(axis.frequencies, 0.5 * peak, 1.5 * peak, 2, rng.uniform(2, 5)))
    spectra = np.zeros((traces, len(axis.frequencies)), np.complex64)
    for _ in range(rng.integers(2, 7)):
        count, across = (
            int(log_uniform(rng, 2, 120)),
            np.arange(traces) - rng.uniform(-1, 2) * traces,
        )
        lags = np.append(0, rng.exponential(log_uniform(rng, 3, 25) / peak, count - 1))[:, None]
        dips = log_uniform(rng, 0.2, 3) * axis.dt * rng.lognormal(0, 0.15, (count, 1))
        dips[1:] *= rng.choice([1, -1], (count - 1, 1), p=[0.85, 0.15])
        bend = np.hypot(log_uniform(rng, 3, 60), across)
        moveout = bend - bend.mean() + rng.uniform(0, 3) * smooth_field(rng, (traces,), (25,))
        strengths = np.append(1, rng.normal(0, rng.uniform(0.05, 0.5), count - 1))[:, None]
        strengths = strengths * (1 + 0.4 * smooth_field(rng, (count, traces), (1, 30)))
        times = rng.uniform(0, 0.8) * axis.duration + lags + dips * moveout
        spectra += rng.lognormal(0, 0.7) * spike_spectra(axis, times, strengths)
    gains = rng.lognormal(0, log_uniform(rng, 0.01, 0.1), (traces, 1)).astype(np.float32)
    return axis.to_time(spectra * wavelet) * gains


def stripes(rng: np.random.Generator, traces: int, axis: TimeAxis) -> np.ndarray:
    """Shaking of the interrogator and drift of its laser, which every channel records at once."""
    nyquist, noise = 0.5 / axis.dt, np.zeros((traces, axis.samples), np.float32)
    for _ in range(rng.integers(1, 4)):
        low, high = log_uniform(rng, 0.002, 0.3), log_uniform(rng, 0.3, 3)
        colour = band(axis.frequencies, low * nyquist, high * nyquist, 1, 2) + 0j
        for _ in range(rng.integers(0, 3)):
            tone = resonance(axis.frequencies, rng.uniform(0.03, 0.8) * nyquist, 0.01)
            colour += log_uniform(rng, 1, 10) * tone
        stripe = axis.to_time(white_spectra(rng, axis, 1) * colour)
        change = smooth_field(
            rng, noise.shape, (log_uniform(rng, 8, 200), log_uniform(rng, 2, 900))
        )
        noise += rng.lognormal(0, 0.6) * stripe / stripe.std() * (1 + rng.uniform(0, 0.6) * change)
    return noise * rng.lognormal(0, rng.uniform(0, 0.15), (traces, 1))


def optical(rng: np.random.Generator, traces: int, axis: TimeAxis) -> np.ndarray:
    """The interrogator's own hiss, which channels within one gauge length share."""
    colour = band(axis.frequencies, log_uniform(rng, 0.01, 1) * 0.5 / axis.dt, 1 / axis.dt, 1, 1)
    hiss = axis.to_time(white_spectra(rng, axis, traces) * colour)
    hiss *= rng.lognormal(0, rng.uniform(0, 0.4), (traces, 1))
    return uniform_filter1d(hiss, int(log_uniform(rng, 1, 14)), axis=0) + rng.uniform(0, 0.2) * hiss


def fading_channels(rng: np.random.Generator, traces: int, axis: TimeAxis) -> np.ndarray:
    """Where little light comes back, a gauge length of channels is loud with optical noise."""
    nyquist, noise = 0.5 / axis.dt, np.zeros((traces, axis.samples), np.float32)
    for first in rng.integers(0, traces, 1 + rng.poisson(traces * log_uniform(rng, 0.01, 0.1))):
        rows = noise[first : first + int(log_uniform(rng, 1, 9))]
        colour = band(axis.frequencies, log_uniform(rng, 0.002, 0.7) * nyquist, 2 * nyquist, 1, 1)
        shared = (
            rng.uniform(0, 2) * white_spectra(rng, axis, 1) * rng.normal(1, 0.7, (len(rows), 1))
        )
        loud = axis.to_time((white_spectra(rng, axis, len(rows)) + shared) * colour)
        level = np.exp(rng.uniform(0, 0.8) * smooth_field(rng, (axis.samples,), (150,)))
        rows += rng.lognormal(0, 0.6) * level * loud / loud.std()
    return noise


def ringing(rng: np.random.Generator, traces: int, axis: TimeAxis) -> np.ndarray:
    """A loose length of cable rings as a string does, in standing waves between its two ends."""
    noise = np.zeros((traces, axis.samples), np.float32)
    for first in rng.integers(0, traces, rng.integers(1, 3)):
        rows = noise[first : first + int(log_uniform(rng, 4, 30))]
        along = (np.arange(len(rows))[:, None] + 0.5) / len(rows)
        lowest = log_uniform(rng, 0.015, 0.15) * 0.5 / axis.dt
        for mode in range(1, rng.integers(2, 6)):
            tone = resonance(axis.frequencies, mode * lowest, log_uniform(rng, 0.005, 0.04))
            swing = axis.to_time(white_spectra(rng, axis, 1) * tone)
            rows += (
                rng.lognormal(0, 0.5) / mode * np.cos(np.pi * mode * along) * swing / swing.std()
            )
    return noise
