"""Which part of a blind prediction's error is noise: a steady floor, and bursts above it.

The rest of that error is signal that the neighbours could not foretell, and has to stay.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from sfdl.methods.baselines.windows import Windows
from sfdl.numerics import hann

_BURST_WINDOW, _BURST_NEIGHBOURS = 32, 11
_FLOOR_WINDOW = (16, 128)
_QUIET_SHARE = 0.1
_CHANCE_EXCESS = 1.2  # in the logarithm of power
_BESIDE = np.array([1] * 4 + [0] * 5 + [1] * 4, np.float32)  # the taper mixes the middle five


def find_bursts(gather: np.ndarray, predicted: np.ndarray) -> np.ndarray:
    """The error where, at some time and frequency, it is far above that of nearby traces."""
    windows = Windows(gather.shape[1], _BURST_WINDOW)
    error, signal = (fft.rfft(windows.split(each)) for each in (gather - predicted, predicted))
    own, expected = (
        ndimage.uniform_filter(np.abs(each) ** 2, (1, 3, 3)) for each in (error, signal)
    )
    typical = ndimage.median_filter(own, (_BURST_NEIGHBOURS, 1, 1), mode="mirror")
    # A strong event that is predicted with half its amplitude wrong is still no burst.
    limit = np.abs(4 * typical + 0.25 * expected)
    kept = np.divide(limit, own, out=np.ones_like(own), where=own > limit) ** 2
    return windows.join(fft.irfft(error * (1 - kept), windows.length)) * (gather != 0)


def floor_spectrum(gather: np.ndarray) -> np.ndarray:
    """The amplitudes, from 0 Hz to Nyquist, that colour unit white noise like the noise floor.

    Each frequency is measured at the times and dips where the frequencies beside it are quietest.
    Choosing by its own values would bias it low, and a quantile would be lifted by the signal.
    """
    shape = tuple(map(min, _FLOOR_WINDOW, gather.shape))
    steps = tuple(slice(None, None, max(size // 2, 1)) for size in shape)
    windows = sliding_window_view(gather, shape)[steps].reshape(-1, *shape)
    windows = windows[np.mean(windows == 0, axis=(1, 2)) < 0.1]  # mutes are not quiet noise
    if not len(windows):
        return np.zeros(1, np.float32)
    taper = np.outer(*map(hann, shape)).astype(np.float32)
    power = np.abs(fft.rfft2(windows * taper)) ** 2 / np.sum(taper**2)
    levels = _log_level(power).reshape(-1, power.shape[-1])
    quiet = levels <= np.quantile(levels, _QUIET_SHARE, axis=0)
    return np.sqrt(np.mean(power.reshape(quiet.shape), axis=0, where=quiet))


def draw_floor(
    rng: np.random.Generator, spectrum: np.ndarray, shape: tuple[int, int]
) -> np.ndarray:
    """Fresh Gaussian noise with a spectrum from `floor_spectrum`."""
    length = 2 * fft.next_fast_len(shape[1] // 2 + 16, real=True)
    colour = np.interp(fft.rfftfreq(length), np.linspace(0, 0.5, len(spectrum)), spectrum)
    white = fft.rfft(rng.standard_normal((shape[0], length), dtype=np.float32))
    return fft.irfft(white * colour.astype(np.float32))[:, : shape[1]]


def _log_level(power: np.ndarray) -> np.ndarray:
    """Ranks (window, dip, frequency) cells with almost no regard to each cell's own power."""
    beside = ndimage.convolve1d(power, _BESIDE, mode="constant")
    # Logarithms keep first arrivals from ruling the averages over windows and over dips.
    level, own = (np.log(each + np.finfo(np.float32).tiny) for each in (beside, power))
    levels = level + level.mean(0) + level.mean(1, keepdims=True)
    for axis in (0, 1):  # a narrow band shows only at its own frequency
        mean = own.mean(axis, keepdims=True)
        usual = np.quantile(mean, 0.25, axis=1 - axis, keepdims=True)
        levels += 3 * np.maximum(mean - usual - _CHANCE_EXCESS, 0)
    return levels
