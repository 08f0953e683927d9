"""Invented signal: events that a filter draws in a gather that holds none. Needs no truth."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sfdl.numerics import hann
from sfdl.qc.metrics import recorded_samples, require_same_shape

EVENT_COHERENCE = 0.4
"""From this correlation between neighbours on, the eye follows an event under AGC."""
FEWEST_TRACES = 8  # with fewer, chance alone lines traces up
_WINDOW_TRACES = 16
_WINDOW_PERIODS = 16  # of a Hann taper, so about half as many count
_WINDOW_SAMPLES = (32, 1024)
_DIPS_A_SAMPLE = 2  # the correlation of high frequencies peaks between whole samples
_TURNS = 4


def destroy_events(data: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The gather with each trace's phase turned by an angle of its own.

    A trace keeps its amplitude spectrum, its envelope, its bias and its mutes, so the noise looks
    as it did, but nothing lines up from trace to trace. `data` is finite, and (trace, time).
    """
    from scipy.fft import irfft, next_fast_len, rfft

    traces, samples = data.shape
    # Independent angles would now and then agree over several traces, and leave an event there.
    # So each few steps from trace to trace go evenly round the circle, and cancel at any dip.
    groups = -(-traces // _TURNS)
    steps = rng.permuted(np.tile(np.arange(_TURNS) / _TURNS, (groups, 1)), axis=1)
    angles = 2 * np.pi * np.cumsum(steps + rng.random((groups, 1)))[:traces, None]
    recorded = recorded_samples(data)
    bias = data.sum(axis=1, dtype=np.float64) / np.maximum(recorded.sum(axis=1), 1)
    centred = (data - bias[:, None]) * recorded
    length = next_fast_len(2 * samples, real=True)  # lest the first arrivals wrap round to the end
    turned = irfft(rfft(centred, length) * np.exp(1j * angles), length)[:, :samples]
    return np.where(recorded, turned + bias[:, None], data).astype(np.float32)


@dataclass(frozen=True)
class Invention:
    """How alike neighbouring traces are along their best dip, `before` and `after` a filter.

    Both are (trace, window), and NaN where there is no data. Window `n` is centred on sample
    `(n + 1) * hop`.
    """

    before: np.ndarray
    after: np.ndarray
    hop: int

    @property
    def places(self) -> int:
        """How many windows hold data."""
        return int(np.count_nonzero(np.isfinite(self.before) | np.isfinite(self.after)))

    @property
    def gained(self) -> int:
        """How many more of them show an event after the filter than before. May be negative."""
        after, before = (int(np.sum(each > EVENT_COHERENCE)) for each in (self.after, self.before))
        return after - before

    @property
    def percent(self) -> float:
        """The percentage of the gather in which events were invented; NaN if it cannot be told."""
        return 100 * max(self.gained, 0) / self.places if self.places else math.nan

    @property
    def worst_place(self) -> tuple[int, int]:
        """The trace and the sample, from 0, around which coherence rose most."""
        rise = np.nan_to_num(self.after) - np.nan_to_num(self.before)
        trace, window = np.unravel_index(np.argmax(rise), rise.shape)
        # The traces at a side share one window, so name its middle.
        side = min(_WINDOW_TRACES, len(rise) - 1) // 2
        return int(np.clip(trace, side, len(rise) - 1 - side)), (int(window) + 1) * self.hop


def measure_invention(destroyed: np.ndarray, filtered: np.ndarray) -> Invention:
    """Compare a gather from `destroy_events` with what a filter made of it.

    >>> rng = np.random.default_rng(0)
    >>> destroyed = destroy_events(rng.standard_normal((48, 500)), rng)
    >>> measure_invention(destroyed, 0.5 * destroyed).percent
    0.0
    >>> mixed = sum(np.roll(destroyed, shift, axis=0) for shift in range(5))
    >>> measure_invention(destroyed, mixed).percent
    100.0
    """
    require_same_shape(destroyed, filtered)
    hop = half_window(destroyed)
    return Invention(coherence(destroyed, hop), coherence(filtered, hop), hop)


def half_window(data: np.ndarray) -> int:
    """In samples. It follows the data's own period, which zero crossings give at any amplitude."""
    from scipy.fft import next_fast_len

    signs = np.sign(data - np.median(data, axis=1, keepdims=True)) * (data != 0)
    pairs = signs[:, 1:] * signs[:, :-1]
    period = 2 * np.count_nonzero(pairs) / max(int(np.count_nonzero(pairs < 0)), 1)
    window = int(np.clip(_WINDOW_PERIODS * period, *_WINDOW_SAMPLES))
    return max(min(next_fast_len(window // 2, real=True), data.shape[1] // 2), 1)


def coherence(data: np.ndarray, hop: int) -> np.ndarray:
    """The mean correlation of a trace with the next two, along the dip where it is highest.

    It is (trace, window), for windows of two hops of samples, and NaN where there is no data.
    """
    from scipy.fft import irfft, rfft

    if len(data) < FEWEST_TRACES or data.shape[1] < _WINDOW_SAMPLES[0]:
        return np.full((len(data), 1), np.nan, np.float32)
    windows = sliding_window_view(data.astype(np.float64), 2 * hop, axis=1)[:, ::hop]
    windows = (windows - windows.mean(axis=2, keepdims=True)) * hann(2 * hop)
    # Each window at unit energy, as under AGC, so that weak places count as much as strong ones.
    size = np.linalg.norm(windows, axis=2, keepdims=True)
    live = size > 0
    spectra = rfft((windows / np.where(live, size, 1)).astype(np.float32))
    # A sixth of the window is over two periods a trace, far beyond where dips alias.
    dips = np.arange(-(reach := _DIPS_A_SAMPLE * hop // 3), reach + 1)
    total = np.zeros((*live.shape[:2], len(dips)), np.float32)
    for apart in (1, 2):
        crossed = _local_sums(spectra[apart:] * spectra[:-apart].conj(), len(data))
        pairs = _local_sums((live[apart:] & live[:-apart]).astype(np.float32), len(data))
        shifted = _DIPS_A_SAMPLE * irfft(crossed, 2 * hop * _DIPS_A_SAMPLE)[..., apart * dips]
        total += shifted / np.maximum(pairs, FEWEST_TRACES - apart)
    return np.where(live[..., 0], total.max(axis=2) / 2, np.float32(np.nan))


def _local_sums(pairs: np.ndarray, traces: int) -> np.ndarray:
    """For each trace, the sum over the pairs around it. At the sides the window stays whole."""
    width = min(_WINDOW_TRACES, len(pairs))
    running = np.concatenate([np.zeros_like(pairs[:1]), np.cumsum(pairs, axis=0)])
    first = np.clip(np.arange(traces) - width // 2, 0, len(pairs) - width)
    return running[first + width] - running[first]
