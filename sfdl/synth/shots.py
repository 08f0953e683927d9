"""Noise-free shot gathers and stacked sections."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter

from sfdl.synth import arrivals
from sfdl.synth.events import spike_spectra, white_spectra
from sfdl.synth.randomness import log_uniform, smooth_field
from sfdl.synth.survey import SURVEY_KINDS, WATER_VELOCITY, Survey, draw_survey
from sfdl.synth.wavelets import band


@dataclass(frozen=True)
class Shot:
    """A simulated gather of unit RMS, with positions along the line in metres.

    In a stacked section each trace's source and receiver are at the same place.
    """

    data: np.ndarray
    kind: str
    sources: np.ndarray
    receivers: np.ndarray


def simulate_shots(
    count: int,
    traces: int = 96,
    samples: int = 750,
    dt: float = 0.004,
    *,
    kind: str = "marine",
    vary: bool = False,
    spacing: float | None = None,
    seed: int = 0,
) -> Iterator[Shot]:
    """Gathers along one random line, or with `vary` each from a survey of its own.

    `kind` is marine, land, stack, or mixed, which draws a kind for each survey. `spacing`, in
    metres between traces, is drawn too unless it is given.

    >>> next(simulate_shots(1, traces=24, samples=200)).data.shape
    (24, 200)
    """
    rng = np.random.default_rng(seed)
    for index in range(count):
        if vary or index == 0:
            drawn = str(rng.choice(SURVEY_KINDS, p=[0.65, 0.2, 0.15])) if kind == "mixed" else kind
            survey = draw_survey(rng, drawn, traces, samples, dt, spacing)
        source = survey.source_position(index)
        receivers = source + survey.offsets
        sources = receivers if survey.kind == "stack" else np.full(traces, source)
        yield Shot(record_gather(survey, source, rng), survey.kind, sources, receivers)


def record_gather(survey: Survey, source: float, rng: np.random.Generator) -> np.ndarray:
    """What the survey's spread records from a source at this position, at unit RMS."""
    axis, traces = survey.axis, len(survey.offsets)
    character = np.random.default_rng(survey.character_seed)
    waves = [arrivals.reflections, arrivals.first_arrivals, arrivals.diffractions]
    if survey.kind == "stack":
        waves = [arrivals.stacked_reflections, arrivals.diffractions]
    spectra = np.zeros((traces, len(axis.frequencies)), np.complex64)
    for wave in waves:
        times, amplitudes = wave(survey, source, character)
        spreading = (np.abs(times) + 0.1) ** -survey.decay_power
        arrived = spike_spectra(axis, times, amplitudes * spreading)
        # Waves that skim the surface have a spectrum of their own, through ghosts and arrays.
        if wave is arrivals.first_arrivals:
            arrived *= (np.maximum(axis.frequencies, 3) / 30) ** character.uniform(-1, 0.8)
        spectra += arrived
    if survey.kind == "marine" and character.random() < 0.5:
        spectra += _guided_waves(survey, character) * np.sqrt(np.mean(np.abs(spectra) ** 2))
    spectra *= survey.wavelet.spectrum(axis.frequencies) * _receivers(survey, character, rng)
    data = _absorb(survey, spectra)
    data = _through_arrays(survey, data)
    data += _scattering(survey, data, character, rng)
    return (data / max(float(np.sqrt(np.mean(data**2))), 1e-30)).astype(np.float32)


def _guided_waves(survey: Survey, rng: np.random.Generator) -> np.ndarray:
    """Dispersive modes trapped in the water layer."""
    axis, distance = survey.axis, np.abs(survey.offsets)[:, None]
    frequencies = np.maximum(axis.frequencies, 1e-3)
    first_cutoff, seabed = log_uniform(rng, 5, 25), rng.uniform(1650, 2400)
    modes = np.zeros((len(distance), len(frequencies)), np.complex64)
    for mode in range(rng.integers(1, 4)):
        cutoff = first_cutoff * (2 * mode + 1)
        velocity = WATER_VELOCITY + (seabed - WATER_VELOCITY) / (
            1 + (frequencies / cutoff / 1.5) ** 3
        )
        excitation = rng.normal() * band(frequencies, cutoff, cutoff * 4, 4, 1)
        modes += axis.delay(distance / velocity + 0.02) * excitation
    in_record = np.clip(8 * (1.05 - distance / WATER_VELOCITY / axis.duration), 0, 1)
    return log_uniform(rng, 0.1, 1.5) * modes * in_record / np.sqrt(0.3 + distance / 500)


def _receivers(
    survey: Survey, character: np.random.Generator, rng: np.random.Generator
) -> np.ndarray:
    """Statics, and each channel's own gain and coupling."""
    axis, traces = survey.axis, len(survey.offsets)
    land = survey.kind == "land"
    jitter = log_uniform(character, 2e-4, 3e-3) if land else log_uniform(character, 2e-5, 5e-4)
    statics = jitter * (rng.standard_normal(traces) + 2 * smooth_field(rng, (traces,), (8,)))
    spread = log_uniform(character, 0.03, 0.3) if land else log_uniform(character, 0.01, 0.15)
    gains = np.exp(spread * np.clip(character.standard_t(4, (traces, 1)), -5, 3))
    coupling = 1 + 0.4 * spread * smooth_field(
        character, (traces, len(axis.frequencies)), (1, 30 * axis.padded * axis.dt)
    )
    return axis.delay(statics[:, None]) * gains * coupling


def _absorb(survey: Survey, spectra: np.ndarray) -> np.ndarray:
    """Traces that lose high frequencies with time, blended from the start's and the end's."""
    axis = survey.axis
    loss = np.exp(-np.pi * axis.frequencies * axis.duration / survey.earth.quality_factor)
    late = axis.times / axis.duration
    return axis.to_time(spectra) * (1 - late) ** 2 + axis.to_time(spectra * loss) * late * (
        2 - late
    )


def _through_arrays(survey: Survey, data: np.ndarray) -> np.ndarray:
    """Receiver groups mix neighbouring positions, which weakens steep events."""
    share = 0.15 * survey.array_length / survey.spacing
    padded = np.pad(data, ((1, 1), (0, 0)), mode="edge")
    return (1 - 2 * share) * data + share * (padded[:-2] + padded[2:])


def _scattering(
    survey: Survey, data: np.ndarray, character: np.random.Generator, rng: np.random.Generator
) -> np.ndarray:
    """The rough coda that follows real arrivals. It is signal: a denoiser must leave it."""
    axis = survey.axis
    spectra = white_spectra(rng, axis, len(data)) * survey.wavelet.spectrum(axis.frequencies)
    coda = uniform_filter(axis.to_time(spectra), (character.integers(1, 4), 1))
    power = uniform_filter(data.astype(np.float64) ** 2, (3, max(1, int(0.12 / axis.dt))))
    level = log_uniform(character, 0.01, 0.2) * (0.5 + axis.times / axis.duration)
    return level * np.sqrt(np.abs(power)) * coda / (coda.std() + 1e-30)
