"""Noise that travels across the spread: linear, ground roll, interference and blending.

Each function takes `(rng, traces, axis)` and returns (trace, time) at an arbitrary scale.
"""

import numpy as np
from scipy.ndimage import uniform_filter

from sfdl.synth.events import TimeAxis, spike_spectra, white_spectra
from sfdl.synth.randomness import log_uniform, smooth_field
from sfdl.synth.shots import simulate_shots
from sfdl.synth.survey import WATER_VELOCITY
from sfdl.synth.wavelets import band, draw_wavelet, minimum_phase, resonance

_SOUND_IN_AIR = 340.0


def linear(rng: np.random.Generator, traces: int, axis: TimeAxis) -> np.ndarray:
    """Straight, steep events in one or two families of dips."""
    count, across = rng.integers(3, 14), np.arange(traces) - traces / 2
    families = rng.choice([-1, 1], 2) * rng.uniform(0.006, 0.025, 2)
    slownesses = rng.choice(families, (count, 1)) * rng.uniform(0.85, 1.15, (count, 1))
    times = rng.uniform(0, axis.duration, (count, 1)) + slownesses * across
    peak = log_uniform(rng, 10, 35)
    wavelet = band(axis.frequencies, peak / 2, peak * 1.3, 2, 5)
    return axis.to_time(spike_spectra(axis, times, rng.normal(0, 1, (count, 1))) * wavelet)


def tug(rng: np.random.Generator, traces: int, axis: TimeAxis) -> np.ndarray:
    """Low-frequency waves that run along a streamer from its head or tail."""
    colour = band(axis.frequencies, 1, log_uniform(rng, 2.5, 8), 2, rng.uniform(3, 6))
    across = np.arange(traces)[:: rng.choice([-1, 1]), None]
    spectra = white_spectra(rng, axis, 1) * axis.delay(across * log_uniform(rng, 0.006, 0.05))
    spectra += rng.uniform(0.1, 1) * white_spectra(rng, axis, traces)
    return axis.to_time(spectra * colour) * np.exp(-across / log_uniform(rng, 8, 200))


def groundroll(rng: np.random.Generator, traces: int, axis: TimeAxis) -> np.ndarray:
    """Slow, dispersive surface waves that fan out from the source, and their scatter."""
    # A longer axis keeps late wave trains from wrapping round to the start.
    long_axis = TimeAxis(2 * axis.samples, axis.dt)
    frequencies = long_axis.frequencies
    source = rng.choice([-log_uniform(rng, 1, 100), traces * rng.uniform(0.2, 0.8)], p=[0.6, 0.4])
    stretch = np.exp(rng.uniform(0, 0.25) * smooth_field(rng, (traces,), (10,)))
    skipped = rng.uniform(1, 6, traces) * (rng.random(traces) < rng.choice([0, 0.03]))
    position = np.cumsum(stretch + skipped)[:, None] - 1
    distance = np.abs(position - source)
    slowness = min(log_uniform(rng, 0.011, 0.13), 0.5 * axis.duration / (distance.min() + 1))
    # What is both gently dipping and high in frequency is a refraction, and so signal.
    peak = log_uniform(rng, 4.5, np.clip(120 * slowness**0.5, 8, 22))
    spectra = np.zeros((traces, len(frequencies)), np.complex64)
    modes, scatterers = rng.integers(1, 5), rng.integers(0, 10)
    for wave in range(modes + scatterers):
        path, strength = distance, rng.lognormal(0, 0.5)
        if wave >= modes:
            scatterer, aside = rng.uniform(-0.2, 1.2) * traces, log_uniform(rng, 1, 30)
            second_leg = np.hypot(position - scatterer, aside)
            path = np.hypot(scatterer - source, aside) + second_leg
            strength = log_uniform(rng, 0.1, 0.8) * np.sqrt(aside / second_leg)
        centre, slow = peak * rng.lognormal(0, 0.25), slowness * rng.uniform(0.5, 1.2)
        dispersion = 1 - rng.uniform(0.1, 0.55) / (1 + (frequencies / centre) ** 2)
        colour = band(frequencies, 0.65 * centre, 1.3 * centre, 4, rng.uniform(2.5, 6))
        coda = white_spectra(rng, long_axis, 1)
        ringing = np.exp(-long_axis.times / log_uniform(rng, 0.05, 1.2))
        source_spectrum = np.fft.rfft(long_axis.to_time(coda) * ringing, long_axis.padded)
        source_spectrum /= np.abs(source_spectrum).mean()
        in_record = np.clip(4 * (1.4 - path * slow / axis.duration), 0, 1)
        absorbed = np.exp(-np.pi * frequencies * path * slow / log_uniform(rng, 25, 300))
        travelled = long_axis.delay(path * slow * dispersion + 0.05)
        spreading = (path + 3) ** -rng.uniform(0.2, 0.7)
        spectra += (
            strength * in_record * spreading * colour * source_spectrum * absorbed * travelled
        )
    statics = rng.normal(0, log_uniform(rng, 5e-4, 8e-3), (traces, 1))
    spectra *= long_axis.delay(statics) * rng.lognormal(0, rng.uniform(0.05, 0.4), (traces, 1))
    waves = long_axis.to_time(spectra)[:, : axis.samples] * (0.2 + axis.times) ** rng.uniform(0, 1)
    # The rough near surface fills the fan with scatter that no single path explains.
    colour = band(axis.frequencies, 0.6 * peak, 1.4 * peak, 4, 4)
    scatter = axis.to_time(white_spectra(rng, axis, traces) * colour)
    power = uniform_filter(waves.astype(np.float64) ** 2, (3, max(int(0.4 / axis.dt), 1)))
    return waves + log_uniform(rng, 0.04, 0.7) * np.sqrt(np.abs(power)) * scatter / (
        scatter.std() or 1
    )


def airblast(rng: np.random.Generator, traces: int, axis: TimeAxis) -> np.ndarray:
    """The sound of the source: a short, ringing arrival, too slow for most spreads to sample."""
    source = rng.choice([-log_uniform(rng, 0.5, 10), traces * rng.uniform(0.1, 0.9)], p=[0.3, 0.7])
    distance = np.abs(np.arange(traces) - source)[None]
    times = rng.uniform(0, 0.15) + distance * log_uniform(rng, 4, 40) / _SOUND_IN_AIR
    times += rng.normal(0, log_uniform(rng, 1e-4, 2e-3), traces)  # wind, and the lie of the land
    times -= max(times.min() - axis.duration / 2, 0)  # so that a short record has it too
    peak = min(log_uniform(rng, 25, 110), 0.45 / axis.dt)
    pulse = band(axis.frequencies, rng.uniform(0.15, 0.7) * peak, 1.4 * peak, 2, 3)
    pulse = minimum_phase(pulse) if rng.random() < 0.7 else pulse
    if rng.random() < 0.7:
        pulse = pulse * resonance(axis.frequencies, peak, log_uniform(rng, 0.03, 0.5))
    strengths = (distance + 2) ** -rng.uniform(0, 0.8)
    strengths *= rng.lognormal(0, rng.uniform(0, 0.4), traces)
    return axis.to_time(spike_spectra(axis, times, strengths) * pulse)


def interference(rng: np.random.Generator, traces: int, axis: TimeAxis) -> np.ndarray:
    """Another vessel's shots: long wave trains that cross the spread at a nearly even level."""
    noise = np.zeros((traces, axis.samples), np.float32)
    spacing = rng.choice([6.25, 12.5, 12.5, 25, 25])
    along = (np.arange(traces) - traces / 2) * spacing
    for _ in range(rng.choice([1, 1, 2, 3])):
        reach, bearing = log_uniform(rng, 3000, 50000), rng.uniform(0, np.pi)
        distance = np.hypot(reach * np.cos(bearing) - along, reach * np.sin(bearing))
        length = log_uniform(rng, 0.1, 1.2)
        count = int(log_uniform(rng, 6, 150))
        lags = np.append(0, rng.uniform(0, 3 * length, count - 1))[:, None]
        strengths = rng.standard_normal((count, 1)) * np.exp(-lags / length)
        if rng.random() < 0.3:
            lags = np.arange(count)[:, None] * log_uniform(rng, 0.03, 0.3)
            strengths = (-1.0) ** np.arange(count)[:, None] * np.exp(-lags / length)
        # Later arrivals have bounced more steeply, so they sweep the spread a little faster.
        steepening = 1 + rng.choice([0, rng.uniform(0, 0.15)]) * lags
        moveout = (distance - reach) / WATER_VELOCITY / steepening
        times = rng.uniform(-0.1, 0.9) * axis.duration + lags + moveout
        wavelet = draw_wavelet(rng, axis.dt).spectrum(axis.frequencies)
        wavelet *= band(axis.frequencies, log_uniform(rng, 5, 25), 200, 3, 2)
        train = axis.to_time(spike_spectra(axis, times, strengths * reach / distance) * wavelet)
        noise += rng.lognormal(0, 0.5) * train / (train.std() + 1e-30)
    return noise * rng.lognormal(0, log_uniform(rng, 0.003, 0.1), (traces, 1))


def blending(rng: np.random.Generator, traces: int, axis: TimeAxis) -> np.ndarray:
    """A second source as a receiver gather sees it: its shot, dithered from trace to trace."""
    seed = int(rng.integers(2**31))
    other = next(simulate_shots(1, traces, axis.samples, axis.dt, seed=seed)).data
    dither = log_uniform(rng, 0.1, 0.5) * axis.duration / axis.dt
    noise = np.zeros_like(other)
    for trace, shift in enumerate(rng.uniform(0, dither, traces).astype(int)):
        noise[trace, shift:] = other[trace, : axis.samples - shift]
    return noise


def crossfire(rng: np.random.Generator, traces: int, axis: TimeAxis) -> np.ndarray:
    """Another source as a receiver or offset gather sees it: at a time of its own on each trace."""
    other = interference(rng, traces, axis)
    if rng.random() < 0.5:  # near enough for its reflections to be heard
        shot = next(simulate_shots(1, 8, axis.samples, axis.dt, seed=int(rng.integers(2**31)))).data
        other = shot[np.full(traces, rng.integers(8))] * rng.lognormal(0, 0.1, (traces, 1))
    delays = rng.integers(int(log_uniform(rng, 0.1, 2) * axis.samples) + 1, size=traces)
    is_heard = rng.random(traces) < rng.choice([1, rng.uniform(0.2, 1)])
    is_heard[rng.integers(traces)] = True
    delayed = np.array([np.roll(trace, delay) for trace, delay in zip(other, delays, strict=True)])
    return delayed * is_heard[:, None]
