"""How close an estimate is to a known truth.

Arrays are one gather, ``(trace, time)``, or several, ``(gather, trace, time)``. The truth comes
first. Sums are taken in float64, so amplitudes of any size are safe.
"""

import math
from dataclasses import dataclass

import numpy as np

from sfdl.errors import SfdlError
from sfdl.old_paths import forwarder

__getattr__ = forwarder(__name__)

# Without a ceiling, one exact gather would make the mean over a whole line infinite.
BEST_SNR_DB = 100.0


def gather_rms(gathers: np.ndarray) -> np.ndarray:
    """The root mean square of each gather."""
    return np.sqrt(np.square(gathers, dtype=np.float64).mean(axis=(-2, -1)))


def snr_db(truth: np.ndarray, estimate: np.ndarray) -> float:
    """Mean over gathers of 20 log10(rms(truth) / rms(estimate − truth)), each at most 100 dB.

    Gathers whose truth is all zeros have no such ratio and are left out.

    >>> round(snr_db(np.full((2, 3), 10.0), np.full((2, 3), 11.0)), 1)
    20.0
    """
    require_same_shape(truth, estimate)
    signal, error = gather_rms(truth), gather_rms(estimate - truth)
    live = signal != 0
    return float(_ratio_db(signal[live], error[live]).mean()) if live.any() else math.nan


def balanced_snr_db(truth: np.ndarray, estimate: np.ndarray) -> float:
    """`snr_db` after evening out the truth's amplitudes, so that weak events count in full."""
    require_same_shape(truth, estimate)
    gain = balancing_gain(truth)
    return snr_db(gain * truth, gain * estimate)


def balancing_gain(gathers: np.ndarray, size: tuple[int, int] = (9, 101)) -> np.ndarray:
    """One over the RMS in a sliding window of `size` (traces, samples).

    3% of the gather's own RMS is added to each window's, so that silence is not blown up.
    """
    from scipy.ndimage import uniform_filter

    power = uniform_filter(np.square(gathers, dtype=np.float64), size, axes=(-2, -1))
    amplitude = np.sqrt(power.clip(min=0)) + 0.03 * gather_rms(gathers)[..., None, None]
    return np.divide(1, amplitude, out=np.zeros_like(amplitude), where=amplitude != 0)


def amplitude_spectrum(gather: np.ndarray) -> np.ndarray:
    """The traces' mean amplitude spectrum, at the frequencies of `numpy.fft.rfftfreq`."""
    return np.abs(np.fft.rfft(gather.astype(np.float64))).mean(axis=-2)


def recorded_samples(data: np.ndarray) -> np.ndarray:
    """The samples between each trace's mutes. A constant trace has none."""
    nonzero = (data != 0) & (data != data[:, :1]).any(axis=1, keepdims=True)
    after_top = np.logical_or.accumulate(nonzero, axis=1)
    return after_top & np.logical_or.accumulate(nonzero[:, ::-1], axis=1)[:, ::-1]


def require_same_shape(first: np.ndarray, second: np.ndarray) -> None:
    """Refuse arrays that numpy would otherwise broadcast into a wrong answer."""
    if first.shape != second.shape:
        raise SfdlError(f"cannot compare arrays of shapes {first.shape} and {second.shape}")


@dataclass(frozen=True)
class Comparison:
    """Sums over the samples of one gather. Adding two gives the sums over both gathers."""

    samples: int
    lowest: float
    highest: float
    truth_energy: float
    error_energy: float
    noise_energy: float | None
    truth_spectrum: np.ndarray
    estimate_spectrum: np.ndarray

    def __add__(self, other: "Comparison") -> "Comparison":
        noise, other_noise = self.noise_energy, other.noise_energy
        return Comparison(
            self.samples + other.samples,
            min(self.lowest, other.lowest),
            max(self.highest, other.highest),
            self.truth_energy + other.truth_energy,
            self.error_energy + other.error_energy,
            None if noise is None or other_noise is None else noise + other_noise,
            self.truth_spectrum + other.truth_spectrum,
            self.estimate_spectrum + other.estimate_spectrum,
        )

    def figures(self, peak: float | None = None) -> dict[str, float]:
        """`psnr_db`, `nrmse`, `snr_db`, `spectral_correlation` and, given the noisy data, `snr2`.

        `peak` is PSNR's scale: by default the truth's largest absolute sample. A figure whose
        formula would divide by zero is NaN.
        """
        if peak is None:
            peak = max(-self.lowest, self.highest)
        signal = math.sqrt(self.truth_energy / self.samples)
        error = math.sqrt(self.error_energy / self.samples)
        snr = float(_ratio_db(signal, error)) if signal else math.nan
        figures = {
            "psnr_db": snr + 20 * math.log10(_quotient(peak, signal)),
            "nrmse": _quotient(error, self.highest - self.lowest),
            "snr_db": snr,
            "spectral_correlation": _pearson(self.truth_spectrum, self.estimate_spectrum),
        }
        if self.noise_energy is not None:
            figures["snr2"] = 1 - math.sqrt(_quotient(self.error_energy, self.noise_energy))
        return figures


def compare(truth: np.ndarray, estimate: np.ndarray, noisy: np.ndarray | None = None) -> Comparison:
    """Compare one ``(trace, time)`` gather with its truth.

    >>> truth = np.array([[-4.0, 0.0, 4.0, 0.0]])
    >>> figures = compare(truth, truth + 0.4, noisy=truth + 1.6).figures()
    >>> [round(figures[name], 2) for name in ("psnr_db", "nrmse", "snr2")]
    [20.0, 0.05, 0.75]
    """
    truth = truth.astype(np.float64)

    def squared_distance(other: np.ndarray) -> float:
        require_same_shape(truth, other)
        return float(np.square(other - truth).sum())

    return Comparison(
        samples=truth.size,
        lowest=float(truth.min()),
        highest=float(truth.max()),
        truth_energy=float(np.square(truth).sum()),
        error_energy=squared_distance(estimate),
        noise_energy=None if noisy is None else squared_distance(noisy),
        truth_spectrum=len(truth) * amplitude_spectrum(truth),
        estimate_spectrum=len(truth) * amplitude_spectrum(estimate),
    )


def _ratio_db(signal: np.ndarray | float, error: np.ndarray | float) -> np.ndarray:
    return -20 * np.log10(np.maximum(error / signal, 10 ** (-BEST_SNR_DB / 20)))


def _quotient(numerator: float, denominator: float) -> float:
    return numerator / denominator if denominator else math.nan


def _pearson(first: np.ndarray, second: np.ndarray) -> float:
    first, second = first - first.mean(), second - second.mean()
    return _quotient(float(first @ second), float(np.linalg.norm(first) * np.linalg.norm(second)))
