"""Find traces whose polarity is the opposite of their neighbours'."""

from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.ndimage import uniform_filter1d

_PERIODS = 8  # in a window of correlation
_BESIDE = 4  # pairs of traces on each side, that show what a pair's correlation should be
_STATIC = 0.6  # periods; a match that needs this shift counts for 0.6 of one that needs none
_CLEAR = 0.25  # of the usual agreement
_LEAST_MATCH = 0.25  # of a pair's correlation with what it should be; chance gives up to 0.2
_LEAST_MARGIN = 0.1  # of the best match over the best reversed one, usually; else none is judged
_LONGEST_RUN = 4  # More are a change of polarity, as horizontal sensors have at the source.
_LONGEST_STEP = 3  # traces; over more, the dip is not known well enough
_FEWEST_TRACES, _FEWEST_SAMPLES = 6, 128
_TINY = 1e-30


def reversed_traces(data: np.ndarray, sound: np.ndarray) -> list[tuple[int, float]]:
    """The row of each among the `sound` ones, and how it agrees with its neighbours: about −1."""
    rows = np.flatnonzero(sound)
    if len(rows) < _FEWEST_TRACES or data.shape[1] < _FEWEST_SAMPLES:
        return []
    # Link n joins sound traces n − 1 and n. It is 0 where nothing is known, as at the ends.
    links = np.pad(_agreements(data[rows], np.diff(rows)), 1)
    found, used = [], set()
    for first, second in pairwise(np.flatnonzero(links < 0).tolist()):
        size = (links[first] + links[second]) / 2
        is_run = second - first <= _LONGEST_RUN and links[first:second].all()
        if is_run and first not in used and size < -_CLEAR:
            found += [(row, float(size)) for row in range(first, second)]
            used |= {first, second}
    # A trace with one known neighbour is judged by that, if it agrees with the next.
    for link in set(np.flatnonzero(links < -2 * _CLEAR).tolist()) - used:
        for row, outer, inner in ((link - 1, link - 1, link + 1), (link, link + 1, link - 1)):
            if links[outer] == 0 and links[inner] > _CLEAR:
                found.append((row, float(links[link])))
    return [(int(rows[place]), size) for place, size in found]


def _agreements(data: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """For each trace and the next: about 1 if they match as the pairs around do, −1 if reversed.

    A dip of half a period mimics a reversal, but those pairs share it, window by window. So does
    a static, but less well as the band is wider. The traces lie `steps` apart, and a pair with a
    gap between them should show that many times the dip.
    """
    flat, period = _flattened(data)
    length = int(np.clip(_PERIODS * period, 32, data.shape[1] // 4))
    size = 2 * fft.next_fast_len(length * 3 // 4, real=True)
    windows = fft.rfft(sliding_window_view(flat, length, axis=1)[:, :: length // 2], size)
    cross = windows[:-1].conj() * windows[1:]
    padded = np.pad(cross, ((_BESIDE, _BESIDE), (0, 0), (0, 0)))
    others = sliding_window_view(padded, 2 * _BESIDE + 1, axis=0)
    signs = np.ones(len(cross))
    lags = np.arange(-length, length + 1)
    prior = np.exp(-0.5 * (lags / 4 / (_STATIC * period)) ** 2)
    for _ in range(2):  # The second time, reversed pairs no longer spoil what is expected.
        weights = sliding_window_view(
            np.pad(signs * (steps == 1), _BESIDE), 2 * _BESIDE + 1
        ).astype(np.float32)
        weights[:, _BESIDE] = 0
        expected = np.einsum("pwfk,pk->pwf", others, weights)
        for pair in np.flatnonzero(steps > 1):
            expected[pair] *= np.exp(1j * np.angle(expected[pair]) * (steps[pair] - 1))
        matches = 2 * size * fft.irfft((cross * expected.conj()).sum(axis=1), 4 * size)[:, lags]
        matches /= (_norms(cross) * _norms(expected) + _TINY)[:, None]
        best, worst = (matches * prior).max(axis=1), (matches * prior).min(axis=1)
        signs = np.sign(best + worst)
    margin = (best + worst) * (np.maximum(best, -worst) > _LEAST_MATCH) * (steps <= _LONGEST_STEP)
    around = sliding_window_view(np.pad(np.abs(margin), _BESIDE, "reflect"), 2 * _BESIDE + 1)
    usual = np.quantile(around, 0.6, axis=1)
    return np.where(usual > _LEAST_MARGIN, margin / (usual + _TINY), 0)


def _flattened(data: np.ndarray) -> tuple[np.ndarray, float]:
    """With a flatter spectrum and envelope; and the period of its signal, in samples."""
    samples = data.shape[1]
    spectra = fft.rfft(data / (np.abs(data).max(axis=1, keepdims=True) + 1e-300))
    shared = np.abs(spectra[:-1].conj() * spectra[1:])
    usual = uniform_filter1d(np.sqrt(np.median(shared, axis=0)), samples // 64 + 1)
    power = np.cumsum(usual**2)
    period = samples / max(int(np.searchsorted(power, power[-1] / 2)), 1)
    flat = fft.irfft(spectra / (usual + 0.5 * usual.max() + _TINY), samples)
    level = uniform_filter1d(np.square(flat), max(round(3 * period), 8)).clip(0)
    level += 0.1 * level.mean(axis=1, keepdims=True) + _TINY
    return (flat / np.sqrt(level)).astype(np.float32), period


def _norms(spectra: np.ndarray) -> np.ndarray:
    return np.asarray(np.sqrt(np.square(np.abs(spectra)).sum(axis=(1, 2))))
