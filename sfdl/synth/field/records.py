"""One noise-free gather from a survey of its own, with all that the field may do to it."""

from dataclasses import dataclass, replace

import numpy as np

from sfdl.numerics import rms
from sfdl.synth.events import TimeAxis, spike_spectra
from sfdl.synth.fibre import earthquakes
from sfdl.synth.field import effects
from sfdl.synth.field.sections import with_structure
from sfdl.synth.field.textbook import textbook_events
from sfdl.synth.incoherent import cone
from sfdl.synth.randomness import draw_name, log_uniform
from sfdl.synth.shots import record_gather
from sfdl.synth.survey import Survey, draw_survey
from sfdl.synth.wavelets import ricker

_WITHOUT_SURVEY = {"textbook": textbook_events, "fibre": earthquakes}


@dataclass(frozen=True)
class Signals:
    """The share of the gathers of each kind, and with each field effect.

    The kinds are marine, land and stack; `corrected`, a gather after moveout correction;
    `modelled`, a split spread with a low-frequency source on it; `textbook`; and `fibre`.
    `coarse` gathers have 50 to 110 m between traces, which makes reflections steep and aliased.
    `near` gathers have a direct wave that dwarfs the rest on the nearest traces. Land shots may
    have `surface_waves` as signal, and stacks `structure`: diffractions and crossing dips.
    """

    kinds: dict[str, float]
    coarse: float = 0
    uneven: float = 0.25
    reverberant: float = 0.3
    scattered: float = 0
    background: float = 0
    near: float = 0.35
    low_source: float = 0.05
    surface_waves: float = 0
    structure: float = 0


def simulate_record(
    signals: Signals, shape: tuple[int, int], dt: float, rng: np.random.Generator
) -> np.ndarray:
    """A gather of unit RMS."""

    def sometimes(share: float) -> bool:
        return rng.random() < share

    kind = draw_name(rng, signals.kinds)
    if kind in _WITHOUT_SURVEY:
        data = _WITHOUT_SURVEY[kind](rng, shape[0], TimeAxis(shape[1], dt))
        return data / np.float32(rms(data) or 1)
    survey = _survey(rng, signals, kind, shape, dt)
    data = record_gather(survey, 0, rng)
    if kind == "modelled":
        peak = log_uniform(rng, 6, 25)
        data = survey.axis.filtered(data, ricker(survey.axis.frequencies, peak))
        data = data / rms(data) + _direct_wave(rng, survey, ricker(survey.axis.frequencies, peak))
        return (data / rms(data)).astype(np.float32)
    if kind == "corrected":
        data = _moveout_corrected(rng, survey, data)
    if kind == "stack" and signals.structure and sometimes(signals.structure):
        data = with_structure(rng, data, dt)
    if kind == "land" and signals.surface_waves and sometimes(signals.surface_waves):
        data = effects.with_surface_waves(rng, data, dt)
    if kind in ("marine", "land"):
        if sometimes(signals.reverberant):
            data = effects.with_reverberation(rng, data, dt)
        if sometimes(signals.scattered):
            data = effects.with_side_scatter(rng, data, dt)
    if sometimes(0.4 if kind == "land" else 0.06):
        data = effects.with_ringing(rng, data, dt)
    if kind in ("marine", "land") and sometimes(signals.near):
        wavelet = survey.wavelet.spectrum(survey.axis.frequencies)
        data = data / rms(data) + _direct_wave(rng, survey, wavelet)
    if sometimes({"land": 0.8, "marine": 0}.get(kind, 0.15)):
        data = effects.with_rough_surface(rng, data, dt)
    if sometimes(signals.uneven):
        data = effects.with_uneven_channels(rng, data)
    if sometimes(0.05):
        data = effects.clipped(rng, data)
    if sometimes(0.12):
        data = effects.gained(rng, data, dt)
    data = data / (rms(data) or 1)
    if sometimes(signals.background):
        data = effects.with_background(rng, data, dt)
    return data.astype(np.float32)


def _survey(
    rng: np.random.Generator, signals: Signals, kind: str, shape: tuple[int, int], dt: float
) -> Survey:
    coarse = rng.random() < signals.coarse * (2 if kind == "land" else 0.5)
    spacing = rng.uniform(50, 110) if coarse and kind != "modelled" else None
    base = kind if kind in ("land", "stack") else "marine"
    survey = draw_survey(rng, base, *shape, dt, spacing)
    channels, wavelet = np.arange(shape[0]), survey.wavelet
    if kind == "modelled" or (kind != "stack" and rng.random() < (0.5 if base == "land" else 0.1)):
        source = rng.choice([0, int(shape[0] * rng.uniform(0.15, 0.85))], p=[0.25, 0.75])
        survey = replace(
            survey, offsets=survey.spacing * (channels - source + rng.choice([0, 0, 0.5]))
        )
    elif base == "land":  # a gap at the source
        gap = np.sign(survey.offsets) * survey.spacing * rng.choice([0, rng.uniform(1, 8)])
        survey = replace(survey, offsets=survey.offsets + gap)
    if kind == "modelled":
        wavelet = replace(wavelet, low=1, high=60, echoes=(), causal=False)
    elif rng.random() < signals.low_source:
        wavelet = replace(wavelet, low=rng.uniform(2, 6), high=rng.uniform(12, 24))
    elif base == "land" and rng.random() < 0.3:  # a correlated sweep
        wavelet = replace(wavelet, low_order=8, high_order=14, causal=False, echoes=())
    return replace(survey, wavelet=wavelet)


def _direct_wave(rng: np.random.Generator, survey: Survey, wavelet: np.ndarray) -> np.ndarray:
    """A direct wave that fades within a few traces, to go with a gather of unit RMS."""
    axis, distance = survey.axis, np.abs(survey.offsets)[None]
    times = distance / survey.earth.interval_velocities[0] + rng.uniform(0, 0.15)
    beyond = (distance - distance.min()) / survey.spacing
    fading = (beyond + log_uniform(rng, 0.2, 6)) ** -rng.uniform(0.5, 2)
    spikes = spike_spectra(axis, times, fading * np.exp(2j * np.pi * rng.random()))
    tilt = (np.maximum(axis.frequencies, 3) / 30) ** rng.uniform(-1, 0.3)
    bubbles = 1 / (
        1 - rng.choice([0, 0, rng.uniform(0, 0.45)]) * axis.delay(rng.uniform(0.06, 0.2, 1))
    )
    wave = axis.to_time(spikes * wavelet * tilt * bubbles)
    return log_uniform(rng, 0.3, 5) * wave / np.float32(rms(wave) or 1)


def _moveout_corrected(rng: np.random.Generator, survey: Survey, data: np.ndarray) -> np.ndarray:
    """Nearly flat reflections, stretched at far offsets, under a mute."""
    times, earth = survey.axis.times, survey.earth
    velocities = np.interp(times, earth.times, earth.rms_velocities) * rng.uniform(0.97, 1.03)
    arrivals = np.hypot(times, survey.offsets[:, None] / velocities)
    fine = np.arange(4 * len(times)) * survey.axis.dt / 4
    padded = survey.axis.padded
    dense = np.fft.irfft(np.fft.rfft(data, padded), 4 * padded)[:, : len(fine)]
    flat = np.array(
        [np.interp(at, fine, row, right=0) for at, row in zip(arrivals, dense, strict=True)]
    )
    return flat * np.clip((rng.uniform(1.3, 2.2) * times - arrivals) / 0.05, 0, 1)


def with_own_cone(rng: np.random.Generator, shot: np.ndarray, dt: float) -> np.ndarray:
    """A shot, and the cone of noise that follows its own first arrivals: (2, trace, time)."""
    axis, second = TimeAxis(shot.shape[1], dt), round(1 / dt)
    source = int(np.argmax(np.abs(shot[:, : second // 4]).sum(axis=1)))
    noise = cone(rng, len(shot), axis, (source, rng.uniform(0.05, 0.2)))
    late = np.s_[:, second * 3 // 4 : second * 3 // 2]
    level = log_uniform(rng, 1.5, 15) * np.median(shot[late].std(axis=1))
    return np.stack([shot, noise * level / (noise[late].std(axis=1).max() + 1e-30)]).astype(
        np.float32
    )
