"""Arithmetic that every layer needs."""

import numpy as np


def rms(values: np.ndarray) -> float:
    """The root mean square of a whole array."""
    return float(np.sqrt(np.mean(np.square(values, dtype=np.float64)))) if values.size else 0.0


def peak_exponent(values: np.ndarray) -> int:
    """The power of two that the largest magnitude lies just under. Scaling by it is exact."""
    return int(np.frexp(max(values.max(), -values.min()))[1])


def hann(size: int) -> np.ndarray:
    """A Hann taper without the zeros at its ends, so that every sample has some weight."""
    return np.hanning(size + 2)[1:-1]
