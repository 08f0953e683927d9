"""Events drawn with no earth behind them."""

import numpy as np

from sfdl.synth.events import TimeAxis, spike_spectra
from sfdl.synth.randomness import log_uniform, smooth_field
from sfdl.synth.wavelets import draw_wavelet, ricker

_STEEPEST = 2.5  # samples a trace; at 4 ms, events above 50 Hz are then aliased
PLANTED_PEAKS = (5, 55)


def textbook_events(rng: np.random.Generator, traces: int, axis: TimeAxis) -> np.ndarray:
    """A few lines and hyperbolas with a Ricker wavelet, and silence between them."""
    count = int(axis.duration * log_uniform(rng, 1, 8)) + 2
    peak = log_uniform(rng, 8, 50)
    across = np.arange(traces) - rng.uniform(-0.3, 1.3, (rng.choice([1, count]), 1)) * traces
    starts = rng.uniform(0, axis.duration, (count, 1))
    dips = rng.normal(0, log_uniform(rng, 0.04, 0.3) / peak, (count, 1))
    apex = rng.uniform(0.05, 1, (count, 1))
    curved = np.hypot(apex, dips * across) - apex
    times = starts + np.where(rng.random((count, 1)) < 0.7, curved, dips * across)
    strengths = rng.choice([-1, 1], (count, 1)) * rng.uniform(0.3, 1, (count, 1))
    strengths = strengths * (1 + rng.uniform(0, 0.3) * smooth_field(rng, times.shape, (1, 40)))
    return axis.to_time(spike_spectra(axis, times, strengths) * ricker(axis.frequencies, peak))


def even_reflections(
    rng: np.random.Generator,
    traces: int,
    axis: TimeAxis,
    least_dip: float = 0,
    peaks: tuple[float, float] = PLANTED_PEAKS,
) -> np.ndarray:
    """Reflections of one level at all times, of any band, dip and roughness, to plant in data.

    `least_dip` is in seconds a trace. Most have a peak frequency within `peaks`.
    """
    count = int(axis.duration * log_uniform(rng, 6, 30)) + 2
    peak = log_uniform(rng, *peaks)
    across = np.arange(traces) / traces - rng.uniform(-0.3, 1.3)
    dips = log_uniform(rng, 0.0015, 0.014) * rng.uniform(0.3, 1, (count, 1))
    times = rng.uniform(0, axis.duration, (count, 1)) + 0.5 * dips * traces * across**2
    times += least_dip * traces * np.abs(across)
    times += rng.uniform(-_STEEPEST, _STEEPEST) * axis.dt * (rng.random() < 0.7) * traces * across
    times += rng.uniform(0.001, 0.005) * (rng.random() < 0.3) * rng.standard_normal(traces)
    times %= axis.duration  # Steep events come round again, and so fill the gather evenly.
    wavelet = ricker(axis.frequencies, peak)
    if rng.random() < 0.25:
        wavelet = draw_wavelet(rng, axis.dt).spectrum(axis.frequencies)
    return axis.to_time(spike_spectra(axis, times, rng.choice([-1.0, 1], (count, 1))) * wavelet)
