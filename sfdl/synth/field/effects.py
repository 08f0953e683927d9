"""Things in field records that look a little like noise, and that a denoiser must leave."""

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter

from sfdl.synth.events import TimeAxis, white_spectra
from sfdl.synth.randomness import log_uniform, smooth_field
from sfdl.synth.wavelets import band, resonance


def with_uneven_channels(rng: np.random.Generator, data: np.ndarray) -> np.ndarray:
    """A few weak, hot or reversed channels. They still record the signal."""
    gains = np.ones((len(data), 1), np.float32)
    for trace in rng.integers(0, len(data), rng.integers(1, 5)):
        gains[trace] = rng.choice(
            [log_uniform(rng, 0.03, 0.7), rng.uniform(1.3, 2.2), -1], p=[0.7, 0.2, 0.1]
        )
    return data * gains


def with_background(rng: np.random.Generator, data: np.ndarray, dt: float) -> np.ndarray:
    """The faint, even hiss of a recording. A model for coherent noise has no business with it."""
    axis = TimeAxis(data.shape[1], dt)
    colour = band(axis.frequencies, rng.uniform(12, 30), rng.uniform(35, 110), 3, rng.uniform(2, 6))
    hiss = axis.to_time(white_spectra(rng, axis, len(data)) * colour)
    hiss *= rng.lognormal(0, rng.uniform(0, 0.4), (len(data), 1))
    return (data + log_uniform(rng, 0.003, 0.15) * hiss / hiss.std()).astype(np.float32)


def with_reverberation(rng: np.random.Generator, data: np.ndarray, dt: float) -> np.ndarray:
    """Long, gently dipping, low-frequency wave trains, which outlast the reflections."""
    traces, axis = len(data), TimeAxis(data.shape[1], dt)
    across = np.linspace(-0.5, 0.5, traces)[:, None]
    centre, dip = log_uniform(rng, 9, 35), rng.normal(0, 0.006)
    trains = np.zeros_like(data)
    for _ in range(rng.integers(1, 6)):
        colour = band(
            axis.frequencies, centre * rng.uniform(0.6, 0.9), centre * 1.3, 5, rng.uniform(2, 6)
        )
        moveout = traces * across * (dip + rng.normal(0, 0.004) + rng.normal(0, 0.004) * across)
        train = axis.to_time(white_spectra(rng, axis, 1) * colour * axis.delay(moveout))
        trains += train * np.exp(0.4 * smooth_field(rng, data.shape, (20, 0.5 / dt)))
    level = _lingering_level(rng, data, axis)
    return (data + log_uniform(rng, 0.2, 3) * level * trains / trains.std()).astype(np.float32)


def with_side_scatter(rng: np.random.Generator, data: np.ndarray, dt: float) -> np.ndarray:
    """Countless diffractions from a rough sea bed, which criss-cross at every dip up to a limit."""
    traces, axis = len(data), TimeAxis(data.shape[1], dt)
    centre = log_uniform(rng, 18, 55)
    colour = band(axis.frequencies, centre * rng.uniform(0.4, 0.8), 1.3 * centre, 4, 4)
    steepest = rng.uniform(0.1, 0.35) / centre  # seconds a trace
    dips = fft.fftfreq(traces)[:, None] / np.maximum(axis.frequencies, 1) / steepest
    fan = np.exp(-(((dips - rng.uniform(-0.4, 0.4)) ** 2) ** rng.uniform(1, 4)))
    scatter = axis.to_time(fft.ifft(white_spectra(rng, axis, traces) * fan, axis=0) * colour)
    towards_one_end = np.exp(rng.uniform(-3, 3) * np.linspace(-0.5, 0.5, traces))[:, None]
    level = _lingering_level(rng, data, axis) * towards_one_end
    return (data + log_uniform(rng, 0.1, 1.5) * level * scatter / scatter.std()).astype(np.float32)


def with_surface_waves(rng: np.random.Generator, data: np.ndarray, dt: float) -> np.ndarray:
    """Slow, dispersive waves that the spread samples well. To some users they are the signal."""
    traces, axis = len(data), TimeAxis(data.shape[1], dt)
    distance = np.abs(np.arange(traces) - rng.uniform(-0.5, 1.5) * traces)[:, None]
    peak = log_uniform(rng, 6, 25)
    slowness = rng.uniform(0.08, 0.25) / peak  # so four traces or more to a wavelength
    spectra = np.zeros((traces, len(axis.frequencies)), np.complex64)
    for _ in range(rng.integers(1, 4)):
        dispersion = 1 - rng.uniform(0.1, 0.5) / (1 + (axis.frequencies / peak) ** 2)
        times = distance * slowness * rng.uniform(0.6, 1) * dispersion + rng.uniform(0.1, 0.4)
        fading = (distance + 3) ** -rng.uniform(0.2, 0.7) * (1 - times / axis.duration).clip(0)
        spectra += rng.normal() * axis.delay(times) * fading
    waves = axis.to_time(spectra * band(axis.frequencies, 0.6 * peak, 1.3 * peak))
    return data + waves * np.float32(log_uniform(rng, 0.2, 3) * data.std() / (waves.std() or 1))


def _lingering_level(rng: np.random.Generator, data: np.ndarray, axis: TimeAxis) -> np.ndarray:
    """An amplitude that starts with the first arrivals and fades more slowly than the data."""
    power = np.abs(uniform_filter(data.astype(np.float64) ** 2, (9, int(0.3 / axis.dt) + 1)))
    loudest_so_far = np.maximum.accumulate(power, axis=1)
    return power**0.35 * loudest_so_far**0.15 * (axis.times / axis.duration) ** rng.uniform(0.5, 2)


def with_rough_surface(rng: np.random.Generator, data: np.ndarray, dt: float) -> np.ndarray:
    """The statics, gains and ringing that weathering and planting give each land receiver."""
    traces, axis = len(data), TimeAxis(data.shape[1], dt)
    steps = np.cumsum(rng.normal(0, 0.012, traces) * (rng.random(traces) < 0.03))
    hills = log_uniform(rng, 0.001, 0.015) * smooth_field(
        rng, (traces,), (log_uniform(rng, 3, 15),)
    )
    statics = log_uniform(rng, 0.0007, 0.006) * rng.standard_normal(traces) + hills + steps
    gains = log_uniform(rng, 0.08, 0.35) * np.clip(rng.standard_t(5, traces), -5, 2)
    gains += rng.uniform(0, 0.6) * smooth_field(rng, (traces,), (log_uniform(rng, 6, 30),))
    centres = rng.uniform(20, 80, (traces, 1))
    coupling = 1 + rng.normal(0, rng.uniform(0, 0.4), (traces, 1)) * resonance(
        axis.frequencies, centres, 0.25
    )
    response = axis.delay(statics[:, None] - statics.mean()) * np.exp(gains)[:, None] * coupling
    return axis.filtered(data, response)


def with_ringing(rng: np.random.Generator, data: np.ndarray, dt: float) -> np.ndarray:
    """A narrow spectrum, as a resonant near surface gives, so that every event rings on."""
    axis = TimeAxis(data.shape[1], dt)
    tone = resonance(axis.frequencies, log_uniform(rng, 12, 45), log_uniform(rng, 0.05, 0.3))
    return axis.filtered(data, tone + log_uniform(rng, 0.03, 0.4))


def clipped(rng: np.random.Generator, data: np.ndarray) -> np.ndarray:
    """The strongest arrivals overdrive the recorder."""
    limit = np.quantile(np.abs(data[:, ::3]), 1 - log_uniform(rng, 0.003, 0.15))
    return np.clip(data, -limit, limit) if limit else data


def gained(rng: np.random.Generator, data: np.ndarray, dt: float) -> np.ndarray:
    """Late times brought up, partly or wholly, to the level of early ones."""
    power = uniform_filter(np.mean(data.astype(np.float64) ** 2, axis=0), int(0.5 / dt) + 1)
    loudest_to_come = np.maximum.accumulate(np.abs(power)[::-1])[::-1]
    return (
        data * (loudest_to_come + 1e-8 * power.max() + 1e-30) ** -rng.uniform(0.25, 0.5)
    ).astype(np.float32)
