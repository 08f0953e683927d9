"""Source wavelets and filters, as spectra."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from sfdl.synth.randomness import log_uniform


def band(
    frequencies: np.ndarray,
    low: float | np.ndarray,
    high: float | np.ndarray,
    low_order: float = 4,
    high_order: float = 4,
) -> np.ndarray:
    """The amplitude of a Butterworth band-pass filter."""
    positive = np.maximum(frequencies, 1e-3)
    return 1 / np.sqrt(
        (1 + (low / positive) ** (2 * low_order)) * (1 + (positive / high) ** (2 * high_order))
    )


def ricker(frequencies: np.ndarray, peak: float) -> np.ndarray:
    """The spectrum of a Ricker wavelet."""
    return (frequencies / peak) ** 2 * np.exp(1 - (frequencies / peak) ** 2)


def resonance(
    frequencies: np.ndarray, centre: float | np.ndarray, damping: float | np.ndarray
) -> np.ndarray:
    """The response of a damped oscillator, which is 1 at its `centre` and rings there."""
    drive = 2j * damping * frequencies / centre
    return drive / (1 - (frequencies / centre) ** 2 + drive)


def minimum_phase(amplitude: np.ndarray) -> np.ndarray:
    """The causal spectrum with this amplitude, by Kolmogorov factorisation."""
    cepstrum = fft.irfft(np.log(np.maximum(amplitude, 1e-5 * amplitude.max())))
    half = len(cepstrum) // 2
    cepstrum[1:half] *= 2
    cepstrum[half + 1 :] = 0
    return np.exp(fft.rfft(cepstrum))


@dataclass(frozen=True)
class Wavelet:
    """A band-limited pulse and its echoes: ghosts, bubble pulses and ringing."""

    low: float
    high: float
    low_order: float
    high_order: float
    causal: bool
    phase: float
    echoes: tuple[tuple[float, float], ...]

    def spectrum(self, frequencies: np.ndarray) -> np.ndarray:
        """The complex spectrum on a grid from 0 Hz to Nyquist, with a peak of 1."""
        amplitude = band(frequencies, self.low, self.high, self.low_order, self.high_order)
        spectrum = minimum_phase(amplitude) if self.causal else amplitude * np.exp(1j * self.phase)
        for delay, strength in self.echoes:
            spectrum = spectrum * (1 + strength * np.exp(-2j * np.pi * frequencies * delay))
        return spectrum / np.abs(spectrum).max()


def draw_wavelet(rng: np.random.Generator, dt: float, raw: bool = True) -> Wavelet:
    """A field wavelet, or with `raw=False` one that processing has made compact."""
    echoes = []
    if raw:
        for _ in range(rng.integers(0, 3)):
            echoes.append((rng.uniform(0.006, 0.02), -rng.uniform(0.5, 0.95)))
        for _ in range(rng.integers(0, 4)):
            echoes.append((log_uniform(rng, 0.025, 0.18), rng.uniform(-0.55, 0.55)))
    high = min(log_uniform(rng, 22, 100), 0.45 / dt)
    return Wavelet(
        low=min(log_uniform(rng, 4, 18), 0.5 * high),
        high=high,
        low_order=rng.uniform(2, 6),
        high_order=log_uniform(rng, 1.5, 8),
        causal=bool(rng.random() < (0.8 if raw else 0.2)),
        phase=rng.normal(0, 0.7),
        echoes=tuple(echoes),
    )
