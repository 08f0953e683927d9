"""Spectra of half-overlapping windows, and their local statistics."""

import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

TINY = np.float32(1e-18)
"""A power that is nothing beside samples that have been scaled to a peak near 1."""


def split(data: np.ndarray, size: int, axis: int) -> np.ndarray:
    """Tapered windows of an even `size`. `axis` then counts them, and a new last axis spans one."""
    half, length, shape = size // 2, data.shape[axis], list(data.shape)
    shape[axis] += -length % half + size
    # Unlike np.pad, this keeps the order in memory, so that a second split need not transpose.
    padded, before = np.zeros_like(data, shape=shape), (slice(None),) * axis
    padded[(*before, slice(half, half + length))] = data
    windows = sliding_window_view(padded, size, axis)
    return windows[(*before, slice(None, None, half))] * _taper(size)


def join(windows: np.ndarray, length: int, axis: int) -> np.ndarray:
    """Undo `split`."""
    half = windows.shape[-1] // 2
    windows = np.moveaxis(windows * _taper(2 * half), axis, -2)
    whole = windows[..., :-1, half:] + windows[..., 1:, :half]
    return np.moveaxis(whole.reshape(*whole.shape[:-2], -1)[..., :length], -1, axis)


@cache
def _taper(size: int) -> np.ndarray:
    return np.sin(np.pi * (np.arange(size, dtype=np.float32) + 0.5) / size)


def trace_spectra(data: np.ndarray, size: int) -> np.ndarray:
    """(trace, time) as (trace, window, frequency)."""
    return fft.rfft(split(data, size, 1))


def from_trace_spectra(spectra: np.ndarray, samples: int) -> np.ndarray:
    """Undo `trace_spectra`."""
    return join(fft.irfft(spectra), samples, 1)


def power(spectra: np.ndarray) -> np.ndarray:
    """The squared magnitude."""
    return spectra.real**2 + spectra.imag**2


def smoothed(values: np.ndarray, axes: Sequence[int]) -> np.ndarray:
    """The mean of three along each of `axes` in turn, with the ends repeated."""
    if not axes:
        return values
    for axis in axes:
        values = _sums_of_three(np.ascontiguousarray(values), axis)
    values *= np.float32(3 ** -len(axes))
    return values


def _sums_of_three(values: np.ndarray, axis: int) -> np.ndarray:
    """numpy is slow along a short last axis, so this adds in one run, and then mends the ends."""
    if values.shape[axis] == 1:
        return 3 * values
    total, step = np.empty_like(values), math.prod(values.shape[axis + 1 :])
    flat, inner = values.reshape(-1), total.reshape(-1)[step:-step]
    np.add(flat[: -2 * step], flat[step:-step], out=inner)
    inner += flat[2 * step :]
    along, ends = values.swapaxes(0, axis), total.swapaxes(0, axis)
    ends[0], ends[-1] = 2 * along[0] + along[1], 2 * along[-1] + along[-2]
    return total


def in_strips(
    work: Callable[[slice], np.ndarray], traces: int, width: int, margin: int
) -> np.ndarray:
    """`work` on all traces, a strip with its margins at a time, which bounds memory."""
    strips = []
    for start in range(0, traces, width):
        first = max(start - margin, 0)
        strips.append(work(slice(first, start + width + margin))[start - first :][:width])
    return np.concatenate(strips)


def correlation(first: np.ndarray, second: np.ndarray) -> float:
    """From 0, for unlike or opposite samples, to 1."""
    size = np.sqrt(np.sum(first**2, dtype=float) * np.sum(second**2, dtype=float))
    return max(float(np.sum(first * second, dtype=float) / size), 0) if size else 0
