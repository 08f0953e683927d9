"""A random survey: its spread, its source and the layered earth below it."""

from dataclasses import dataclass

import numpy as np

from sfdl.errors import SfdlError
from sfdl.synth.events import TimeAxis
from sfdl.synth.randomness import log_uniform, smooth_field
from sfdl.synth.wavelets import Wavelet, draw_wavelet

SURVEY_KINDS = ("marine", "land", "stack")
WATER_VELOCITY = 1490.0
_RELIEF_WAVES = 7


@dataclass(frozen=True)
class Earth:
    """Reflectors by two-way time. The first is the sea floor, or the base of the weathering."""

    times: np.ndarray
    interval_velocities: np.ndarray
    rms_velocities: np.ndarray
    reflectivity: np.ndarray
    avo_gradients: np.ndarray
    relief_wavenumbers: np.ndarray
    relief_amplitudes: np.ndarray
    quality_factor: float

    def relief(self, positions: np.ndarray) -> np.ndarray:
        """How far each reflector lies from its mean time at `positions`: (reflector, position)."""
        return (
            self.relief_amplitudes @ np.exp(1j * np.outer(self.relief_wavenumbers, positions))
        ).real


@dataclass(frozen=True)
class Survey:
    """What stays the same from one gather of a line to the next. Distances are in metres."""

    kind: str
    axis: TimeAxis
    offsets: np.ndarray
    spacing: float
    earth: Earth
    wavelet: Wavelet
    decay_power: float
    array_length: float
    character_seed: int

    def source_position(self, gather: int) -> float:
        """Where the shot was fired, or where a stacked section starts."""
        return gather * self.spacing * (len(self.offsets) if self.kind == "stack" else 4)


def draw_survey(
    rng: np.random.Generator,
    kind: str,
    traces: int,
    samples: int,
    dt: float,
    spacing: float | None = None,
) -> Survey:
    """A survey of one of `SURVEY_KINDS`. Without `spacing`, one is drawn that fills the record."""
    if kind not in SURVEY_KINDS:
        raise SfdlError(f"no survey kind {kind!r}; choose from {', '.join(SURVEY_KINDS)}")
    axis = TimeAxis(samples, dt)
    if spacing is None:
        usual = float(rng.choice([6.25, 12.5, 12.5, 25, 25, 25, 33.5, 50]))
        spacing = min(usual, 9000 / traces, max(6.25, 2200 * axis.duration / traces))
    offsets = spacing * np.arange(traces)
    if kind == "land" and rng.random() < 0.6:
        offsets = offsets - spacing * (int(traces * rng.uniform(0.2, 0.8)) + 0.5)
    elif kind != "stack":
        offsets = offsets + min(rng.uniform(40, 350), 300 * axis.duration)
    return Survey(
        kind=kind,
        axis=axis,
        offsets=offsets,
        spacing=spacing,
        earth=_draw_earth(rng, kind, axis.duration, spacing),
        wavelet=draw_wavelet(rng, dt, raw=kind != "stack"),
        decay_power=rng.uniform(-0.1, 0.6) if kind == "stack" else rng.uniform(0.4, 2.0),
        array_length=spacing * rng.uniform(0, 1),
        character_seed=int(rng.integers(2**31)),
    )


def _draw_earth(rng: np.random.Generator, kind: str, duration: float, spacing: float) -> Earth:
    top = min(log_uniform(rng, 0.04, 0.2 if kind == "land" else 1.2), 0.4 * duration)
    count = int(np.clip(duration * log_uniform(rng, 8, 90), 6, 400))
    times = np.concatenate([[top], np.sort(rng.uniform(top, duration * 1.05, count - 1))])
    velocities = rng.uniform(1600, 2400) + rng.uniform(200, 1100) * (times - top)
    velocities = np.clip(velocities * np.exp(0.1 * smooth_field(rng, (count,), (4,))), 1520, 6000)
    velocities[0] = rng.uniform(900, 1900) if kind == "land" else WATER_VELOCITY
    reflectivity = rng.standard_t(rng.uniform(2.5, 8), count) * 0.06
    reflectivity *= np.exp(0.5 * smooth_field(rng, (count,), (count / 10,)))
    reflectivity[0] = rng.uniform(0.1, 0.5)

    # Neighbouring reflectors share their folds, and short folds are low.
    wavenumbers = 2 * np.pi / (spacing * np.geomspace(1200, 14, _RELIEF_WAVES))
    slope = log_uniform(rng, 0.05, 1.2) * (1.5e-3 if kind == "stack" else 4e-4) / spacing
    heights = slope / wavenumbers * (wavenumbers / wavenumbers[0]) ** -rng.uniform(0, 0.4)
    shape, scales = (count, _RELIEF_WAVES), (count * log_uniform(rng, 0.05, 0.8), 1)
    folds = smooth_field(rng, shape, scales) + 1j * smooth_field(rng, shape, scales)
    growth = np.minimum(times / 1.5, 1)[:, None]
    return Earth(
        times=times,
        interval_velocities=velocities,
        rms_velocities=np.sqrt(np.cumsum(velocities**2 * np.diff(times, prepend=0)) / times),
        reflectivity=np.clip(reflectivity, -0.6, 0.6),
        avo_gradients=rng.normal(0, 0.8, count),
        relief_wavenumbers=wavenumbers,
        relief_amplitudes=0.5 * folds * heights * growth,
        quality_factor=log_uniform(rng, 80, 600),
    )
