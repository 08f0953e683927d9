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


def block_energies(data: np.ndarray, size: int) -> np.ndarray:
    """Each trace's energy in blocks of `size` samples. A last block has what is left, if any."""
    count = data.shape[1] // size
    blocks, last = data[:, : count * size].reshape(len(data), count, size), data[:, count * size :]
    with np.errstate(over="ignore"):
        energy = np.c_[np.einsum("ijk,ijk->ij", blocks, blocks), np.einsum("ij,ij->i", last, last)]
    if data.dtype == np.float32 and not 1e-20 < energy.max() < np.inf:
        return block_energies(data.astype(np.float64), size)
    return np.asarray(energy)
