"""What a stacked section has beyond its layers: diffractions, and beds that cross them."""

import numpy as np

from sfdl.synth.events import TimeAxis, spike_spectra
from sfdl.synth.randomness import log_uniform, smooth_field
from sfdl.synth.wavelets import draw_wavelet, ricker

_STEEPEST = 0.028  # seconds a trace: a diffraction in water, with 21 m between midpoints


def with_structure(rng: np.random.Generator, data: np.ndarray, dt: float) -> np.ndarray:
    """Families of diffractions and of dipping beds, each with a wavelet of its own."""
    axis, level = TimeAxis(data.shape[1], dt), data.std()
    for _ in range(rng.integers(1, 4)):
        arrivals = _diffractions if rng.random() < 0.6 else _dipping_beds
        wavelet = ricker(axis.frequencies, log_uniform(rng, 6, 45))
        if rng.random() < 0.5:
            wavelet = draw_wavelet(rng, dt, raw=False).spectrum(axis.frequencies)
        family = axis.to_time(spike_spectra(axis, *arrivals(rng, len(data), axis)) * wavelet)
        data = data + family * (level * log_uniform(rng, 0.08, 1) / (family.std() or 1))
    return data


def _diffractions(
    rng: np.random.Generator, traces: int, axis: TimeAxis
) -> tuple[np.ndarray, np.ndarray]:
    count = int(log_uniform(rng, 3, 150))
    away = np.arange(traces) - rng.uniform(-0.7, 1.7, (count, 1)) * traces
    # A section may start well below its time zero, where diffractions are flatter.
    start, tops = rng.uniform(0, 2), rng.uniform(0.03, axis.duration, (count, 1))
    times = np.hypot(start + tops, log_uniform(rng, 0.005, _STEEPEST) * away) - start
    fading = np.exp(-((away / log_uniform(rng, 15, 150)) ** 2))
    return times, rng.standard_normal((count, 1)) * fading


def _dipping_beds(
    rng: np.random.Generator, traces: int, axis: TimeAxis
) -> tuple[np.ndarray, np.ndarray]:
    """A package of beds, or a fault plane, that fades out to the sides."""
    count, across = int(log_uniform(rng, 1, 60)), np.arange(traces) - rng.uniform(0, traces)
    dips = rng.choice([-1, 1]) * log_uniform(rng, 0.001, 0.014) * rng.lognormal(0, 0.1, (count, 1))
    middle, thickness = rng.uniform(0, axis.duration), log_uniform(rng, 0.1, 2)
    times = rng.normal(middle, thickness, (count, 1)) + dips * across
    times = times + rng.uniform(0, 0.01) * smooth_field(rng, (traces,), (25,))
    fading = np.exp(-((across / log_uniform(rng, 20, 300)) ** 2))
    return times, rng.standard_normal((count, 1)) * fading
