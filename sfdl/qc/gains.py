"""Gains that even out a gather's amplitudes, so that weak places are seen and counted."""

import numpy as np

AGC_SAMPLES = 125  # half a second at 4 ms; in samples, it suits any interval, and depth
# Of the median amplitude. Quieter places are not raised further, lest silence count as data.
_FLOOR = 0.1


def local_power(data: np.ndarray, window: int = AGC_SAMPLES) -> np.ndarray:
    """The mean square in a window that slides along each trace. Mutes do not lower it."""
    from scipy.ndimage import uniform_filter1d

    power = uniform_filter1d(np.square(data, dtype=np.float64), window).clip(min=0)
    filled = uniform_filter1d((data != 0).astype(np.float32), window)
    return np.divide(power, filled, out=np.zeros_like(power), where=filled > 0.5 / window)


def balancing_weights(power: np.ndarray) -> np.ndarray:
    """One over `power`, but no more than its quiet places deserve. Zero if all is silent."""
    if not (known := power[power > 0]).size:
        return np.zeros_like(power)
    # In noise-free synthetics most of a trace is rounding error, and the median with it.
    return 1 / np.maximum(power, max(_FLOOR**2 * np.median(known), 1e-10 * known.mean()))


def agc_gain(data: np.ndarray) -> np.ndarray:
    """Automatic gain control: the factor for each sample that brings its surroundings to RMS 1."""
    return np.sqrt(balancing_weights(local_power(data)))


def trace_balance_gain(data: np.ndarray) -> np.ndarray:
    """The factor for each trace that brings it to RMS 1, as (trace, 1)."""
    energy = np.square(data, dtype=np.float64).sum(axis=1, keepdims=True)
    return np.sqrt(balancing_weights(energy / np.count_nonzero(data, axis=1)[:, None].clip(1)))


def time_gain(data: np.ndarray) -> np.ndarray:
    """One smooth gain for all traces, which keeps the median trace at RMS 1.

    Noisy traces do not sway it, and stay as much stronger than the rest as they were.
    """
    starts = np.arange(0, data.shape[1], AGC_SAMPLES // 2)
    counts = np.add.reduceat(data != 0, starts, axis=1, dtype=np.int64)
    power = np.ma.masked_equal(_block_energy(data, starts) / counts.clip(1), 0)
    typical = np.ma.median(power, axis=0).filled(0)
    if not (known := typical > 0).any():
        return np.zeros(data.shape[1])
    # Between the events of a clean gather the median trace is silent.
    typical = np.maximum(typical, 0.01 * np.ma.mean(power, axis=0).filled(0))
    smooth = np.convolve(np.pad(typical[known], 1, mode="edge"), [0.25, 0.5, 0.25], "valid")
    centres = starts[known] + AGC_SAMPLES / 4
    return np.interp(np.arange(data.shape[1]), centres, np.sqrt(balancing_weights(smooth)))


def balanced_energies(noisy: np.ndarray, removed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each trace's energy in the input and in the removed part, both under the input's AGC."""
    starts = np.arange(0, noisy.shape[1], AGC_SAMPLES)
    whole, part = _block_energy(noisy, starts), _block_energy(removed, starts)
    # First arrivals that were smeared into the silence above them would outvote all else.
    part = np.minimum(part, whole)
    weights = balancing_weights(whole / np.diff([*starts, noisy.shape[1]]))
    return (weights * whole).sum(axis=1), (weights * part).sum(axis=1)


def removed_balanced(noisy: np.ndarray, removed: np.ndarray) -> float:
    """The share of the energy removed under the input's AGC, where every trace counts alike.

    >>> noisy = np.ones((10, 500)) * np.array([[1000]] + [[1]] * 9)
    >>> round(removed_balanced(noisy, noisy * (noisy > 1)), 3)
    0.1
    """
    whole, part = (float(each.sum()) for each in balanced_energies(noisy, removed))
    return part / whole if whole else 0.0


def _block_energy(data: np.ndarray, starts: np.ndarray) -> np.ndarray:
    return np.add.reduceat(np.square(data, dtype=np.float64), starts, axis=1)
