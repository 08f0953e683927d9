"""What the samples of a panel say about the kind of data. All of it is blind to polarity."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.ndimage import uniform_filter1d

from sfdl.numerics import hann

_MOST_TRACES, _MOST_SAMPLES = 48, 16384
_PERIODS = 8  # in a window of correlation; lags reach a quarter of it
_FLAT = 0.08  # periods a trace; 3 ms at 25 Hz
_BLOCKS, _PARTS = 24, 6  # along the traces and across them, for envelopes
_SWEPT_BAND = 1e-2  # of the strongest frequency's power
_ONSET = 0.15  # of a frequency's energy, that has arrived by its onset
_TINY = 1e-30


@dataclass(frozen=True)
class Likeness:
    """How traces match those `apart` from them, in each window that is not silent.

    `match` is their best squared correlation, and `chance` the same with one of them reversed in
    time. `dip` is the lag of that match, in periods a trace; `energy` is that of the weaker one.
    `period` is that of the middle of the traces' band, in samples.
    """

    match: np.ndarray
    chance: np.ndarray
    dip: np.ndarray
    energy: np.ndarray
    period: float

    @classmethod
    def of(cls, data: np.ndarray, apart: int = 1) -> "Likeness":
        """From pairs that are spread over the panel."""
        rows = _spread(len(data) - apart)
        pairs = _balanced(data[np.array([rows, rows + apart]), :_MOST_SAMPLES])
        power = np.cumsum(np.median(np.abs(fft.rfft(pairs[0])), axis=0) ** 2)
        period = pairs.shape[2] / max(int(np.searchsorted(power, power[-1] / 2)), 1)
        length = int(min(max(_PERIODS * period, 32), pairs.shape[2]))
        # Without their envelopes, traces do not match merely for being strong at the same time.
        level = uniform_filter1d(np.square(pairs), max(round(2 * period), 8)).clip(0)
        gained = pairs / np.sqrt(level + 1e-8, dtype=np.float32)

        def windows(traces: np.ndarray) -> np.ndarray:
            return sliding_window_view(traces, length, axis=2)[:, :, :: length // 2]

        energy = np.square(windows(pairs)).sum(axis=3).min(axis=0)
        first, second = windows(gained)[:, energy > 1e-6]
        norms = (np.square(first).sum(axis=1) * np.square(second).sum(axis=1))[:, None]
        lags = np.arange(-(length // 4), length // 4 + 1)
        size = fft.next_fast_len(length + length // 4, real=True)
        match, chance = (
            fft.irfft(fft.rfft(first, size).conj() * fft.rfft(other, size), size)[:, lags] ** 2
            / norms
            for other in (second, second[:, ::-1])
        )
        dip = lags[match.argmax(axis=1)] / period / apart
        return cls(match.max(axis=1), chance.max(axis=1), dip, energy[energy > 1e-6], period)

    @property
    def beyond_chance(self) -> float:
        """The share of a trace that its neighbour explains, from 0 to about 0.8."""
        return _mean(self.match - self.chance, np.sqrt(self.energy))

    @property
    def flat_share(self) -> float:
        """The share of the clear matches that hardly dip."""
        clear = np.maximum(self.match - np.quantile(np.r_[self.chance, 0], 0.9), 0)
        return _mean(np.abs(self.dip) < _FLAT, clear * np.sqrt(self.energy))

    @property
    def usual_dip(self) -> float:
        """The median dip of the energy, without its sign."""
        order = np.argsort(np.abs(self.dip))
        passed = np.cumsum(self.energy[order])
        return float(abs(self.dip[order[np.argmax(passed >= passed[-1] / 2)]])) if len(order) else 0


def arrival_db(data: np.ndarray) -> float:
    """How far most traces rise, at their strongest time, above their quiet times."""
    usual = np.median(_envelopes(data), axis=0) + _TINY
    return float(10 * np.log10(usual.max() / np.quantile(usual, 0.2)))


def lateral_change(data: np.ndarray) -> float:
    """How much the envelope in time changes across the panel, in bels. Moveout makes it large."""
    envelopes = _envelopes(data)
    levels = np.log10(envelopes / (envelopes.mean(axis=1, keepdims=True) + _TINY) + 1e-3)
    parts = [np.median(part, axis=0) for part in np.array_split(levels, min(_PARTS, len(levels)))]
    return float(np.std(parts, axis=0).mean())


def common_share(data: np.ndarray) -> float:
    """The usual correlation, at no lag, of traces that lie half the panel apart."""
    rows = _spread(len(data) // 2)
    first, second = _balanced(data[np.array([rows, rows + len(data) // 2])])
    norms = np.linalg.norm(first, axis=1) * np.linalg.norm(second, axis=1)
    return float(np.median((first * second).sum(axis=1) / (norms + _TINY)))


def sweep_seconds(data: np.ndarray, dt: float) -> float:
    """The time over which the frequency climbs or falls steadily by an octave or more, or 0."""
    length = int(np.clip(data.shape[1] // _BLOCKS, 2, 256))
    traces = _balanced(data[_spread(len(data))])
    frames = sliding_window_view(traces, length, axis=1)[:, :: length // 2]
    power = np.median(np.abs(fft.rfft(frames * np.float32(hann(length)))), axis=0)[:, 1:] ** 2
    band = np.flatnonzero(power.max(axis=0) > _SWEPT_BAND * power.max())
    if len(band) < 6 or band[-1] < 2 * band[0]:
        return 0.0
    # An impulsive source sends all its frequencies at once, however long they then last.
    passed = np.cumsum(power[:, band], axis=0)
    onsets = (passed < _ONSET * passed[-1]).sum(axis=0)
    # Ground roll too puts the low frequencies late, but only after a first peak.
    if np.cov(band, onsets)[0, 1] < 0:
        onsets = (power[:, band] > power[:, band].max(axis=0) / 4).argmax(axis=0)
    if not np.ptp(onsets) or abs(np.corrcoef(band, onsets)[0, 1]) < 0.9:
        return 0.0
    return float(np.ptp(np.quantile(onsets, [0.1, 0.9])) / 0.8 * (length // 2) * dt)


def _envelopes(data: np.ndarray) -> np.ndarray:
    traces, length = _balanced(data[_spread(len(data))]), data.shape[1] // _BLOCKS
    blocks = traces[:, : _BLOCKS * length].reshape(len(traces), _BLOCKS, length)
    return np.asarray(np.square(blocks).mean(axis=2))


def _spread(count: int) -> np.ndarray:
    return np.unique(np.linspace(0, count - 1, _MOST_TRACES).astype(int))


def _balanced(data: np.ndarray) -> np.ndarray:
    return np.asarray(data / np.maximum(np.abs(data).max(axis=-1, keepdims=True), 1e-38))


def _mean(values: np.ndarray, weights: np.ndarray) -> float:
    return float((values * weights).sum() / (weights.sum() + _TINY))
