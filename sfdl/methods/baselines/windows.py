"""Tapered, overlapping windows along one axis, which add back up to the data exactly.

scipy's ShortTimeFFT does not fit: it refuses an axis shorter than half a window, cannot mirror the
ends in this way, works only in float64, and takes up to four times as long on short windows.
"""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view


class Windows:
    """Windows of about `length` over `count` samples, with `fold` of them on every sample."""

    def __init__(self, count: int, length: float, fold: int = 2) -> None:
        self.count, self.fold = count, fold
        self.step = max(1, round(min(length, 2 * count) / fold))
        self.length = self.step * fold
        self.margin = self.length - self.step
        # Applied by both split and join; the squares of overlapping sine tapers sum to one.
        phase = np.pi * (np.arange(self.length) + 0.5) / self.length
        self.taper = (np.sin(phase) * np.sqrt(2 / fold)).astype(np.float32)

    def split(self, data: np.ndarray) -> np.ndarray:
        """``(..., count)`` to ``(..., window, length)``, with the ends mirrored."""
        ends = (self.margin, self.margin + -self.count % self.step)
        padded = np.pad(data, [(0, 0)] * (data.ndim - 1) + [ends], mode="symmetric")
        return sliding_window_view(padded, self.length, axis=-1)[..., :: self.step, :] * self.taper

    def join(self, windows: np.ndarray) -> np.ndarray:
        """The inverse of `split`."""
        *outer, number, _ = windows.shape
        steps = (windows * self.taper).reshape(*outer, number, self.fold, self.step)
        total = np.zeros((*outer, number + self.fold - 1, self.step), windows.dtype)
        for shift in range(self.fold):
            total[..., shift : shift + number, :] += steps[..., shift, :]
        return total.reshape(*outer, -1)[..., self.margin : self.margin + self.count]


def filter_spectra(
    gather: np.ndarray,
    dt: float,
    window: float,
    change: Callable[[np.ndarray], np.ndarray],
    fmax: float | None = None,
    fold: int = 2,
) -> np.ndarray:
    """Apply `change` to the spectra of time windows `window` seconds long, up to `fmax` Hz.

    `change` gets and returns ``(frequency, time window, trace)``.
    """
    from scipy.fft import irfft, rfft, rfftfreq

    windows = Windows(gather.shape[1], window / dt, fold)
    spectra = rfft(windows.split(gather)).T
    band = np.searchsorted(rfftfreq(windows.length, dt), np.inf if fmax is None else fmax, "right")
    spectra[:band] = change(np.ascontiguousarray(spectra[:band]))
    return windows.join(irfft(spectra.T, windows.length))
