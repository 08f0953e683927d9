"""Noise by name, scaled against a gather."""

from collections.abc import Callable

import numpy as np

from sfdl.errors import SfdlError
from sfdl.synth import coherent, fibre, incoherent
from sfdl.synth.events import TimeAxis

NOISE_TYPES: dict[str, Callable[[np.random.Generator, int, TimeAxis], np.ndarray]] = {
    "swell": incoherent.swell,
    "white": incoherent.white,
    "bandpass": incoherent.bandpassed,
    "ambient": incoherent.ambient,
    "erratic": incoherent.erratic,
    "spikes": incoherent.spikes,
    "hiss": incoherent.hiss,
    "hum": incoherent.hum,
    "cone": incoherent.cone,
    "stripes": fibre.stripes,
    "optical": fibre.optical,
    "fading": fibre.fading_channels,
    "ringing": fibre.ringing,
    "tug": coherent.tug,
    "linear": coherent.linear,
    "groundroll": coherent.groundroll,
    "interference": coherent.interference,
    "blending": coherent.blending,
    "airblast": coherent.airblast,
    "crossfire": coherent.crossfire,
}


def simulate_noise(
    kind: str, shape: tuple[int, ...], dt: float, rng: np.random.Generator
) -> np.ndarray:
    """Noise of one of `NOISE_TYPES`, of unit RMS and shape (trace, time)."""
    if kind not in NOISE_TYPES:
        raise SfdlError(f"no noise type {kind!r}; choose from {', '.join(NOISE_TYPES)}")
    traces, samples = shape
    return scale_noise(NOISE_TYPES[kind](rng, traces, TimeAxis(samples, dt)), np.ones(1), snr=1)


def scale_noise(noise: np.ndarray, signal: np.ndarray, snr: float) -> np.ndarray:
    """`noise`, scaled so that RMS(signal) / RMS(noise) is `snr` (Barros et al., eq. 4)."""
    signal_power, noise_power = (np.mean(np.square(x, dtype=np.float64)) for x in (signal, noise))
    factor = np.sqrt(signal_power / noise_power) / snr if noise_power else 0
    return (noise * np.float64(factor)).astype(np.float32)
