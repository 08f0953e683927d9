"""Lay a neighbouring gather over the one being filtered, if it resembles it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from sfdl.gathers.panels import Panel
from sfdl.inference.spectral.local import TINY, power, smoothed, trace_spectra
from sfdl.numerics import peak_exponent

_COMPARED = (96, 1024)  # traces and samples, at the network's interval; bounds the cost
_FEWEST_TRACES = 4  # fewer show no likeness beyond chance
_MUTED = 1e-4  # of the strongest trace; below it lie only rounding errors
LEAST_LIKENESS = 0.12  # on the scale of `_likeness`, where chance gives 0
WHOLE = slice(None)


@dataclass(frozen=True, eq=False)
class Aligned:
    """A gather on the traces, and at the level, of the one being filtered.

    `rows` gives its trace for each of those, or -1 where it has none. There the filtered gather's
    own estimate stands in, which tells nothing new.
    """

    panel: Panel
    rows: np.ndarray
    scale: np.float32
    centre: "Aligned | None" = None
    likeness: float = 1

    def signal(self, strip: slice, times: slice = WHOLE) -> np.ndarray:
        """The first estimate of the signal, on a strip of the filtered gather's traces."""
        rows = self.rows[strip]
        signal = (self.panel.data[rows, times] - self.panel.noise[0, rows, times]) * self.scale
        if self.centre is not None and (rows < 0).any():
            signal[rows < 0] = self.centre.signal(strip, times)[rows < 0]
        return signal

    def noise(self, strip: slice) -> np.ndarray:
        """The first estimate of the noise, likewise."""
        rows = self.rows[strip]
        return self.panel.noise[0, rows] * (self.scale * (rows >= 0))[:, None]


def centred(panel: Panel) -> Aligned:
    """The gather being filtered, scaled exactly to a peak near 1."""
    exponent = peak_exponent(panel.data)
    return Aligned(panel, np.arange(len(panel.data)), np.ldexp(np.float32(1), -max(exponent, -126)))


def align(centre: Aligned, other: Panel, window: int) -> Aligned | None:
    """`other` by channel, by offset or shifted, whichever fits best; None if none resembles it.

    `window` is the length of a short window, in samples.
    """
    panel, unit = centre.panel, centred(other)
    if min(len(panel.data), len(other.data)) < _FEWEST_TRACES:
        return None
    first = max((len(panel.data) - _COMPARED[0]) // 2, 0)
    strip = slice(first, first + _COMPARED[0])
    signal = centre.signal(strip)
    times = _strongest_window(signal, window * _COMPARED[1] // 64)
    signal, others = signal[:, times], unit.signal(WHOLE, times)
    alike = _levelled(signal, window) @ _levelled(others, window).T
    candidates = list(_matching(np.add.outer(_shifts(panel), panel.channels), other.channels, 0))
    if panel.offsets is not None and other.offsets is not None:
        spacing = float(np.median(np.abs(np.diff(panel.offsets))))
        candidates += [_matching(panel.offsets, other.offsets, spacing / 2)] if spacing else []
    traces = np.arange(len(signal))
    rows = max(candidates, key=lambda each: alike[traces, each[strip]][each[strip] >= 0].sum())
    shared = (rows[strip] >= 0) & _is_live(signal) & _is_live(others)[rows[strip]]
    if shared.sum() < _FEWEST_TRACES:
        return None
    signal, others = signal[shared], others[rows[strip][shared]]
    if (likeness := _likeness(signal, others, window)) < LEAST_LIKENESS:
        return None
    levels = [np.median(np.abs(each).mean(axis=1)) for each in (signal, others)]
    return Aligned(other, rows, np.float32(unit.scale * levels[0] / levels[1]), centre, likeness)


def by_channel(neighbour: Aligned, centre: Aligned) -> Aligned:
    """The neighbour with no shift. In a volume, shifts that differ by gather would break events."""
    return replace(neighbour, rows=_matching(centre.panel.channels, neighbour.panel.channels, 0))


def _is_live(signal: np.ndarray) -> np.ndarray:
    """A muted trace holds only rounding errors, which say nothing of a gather's level."""
    levels = np.abs(signal).mean(axis=1)
    return levels > max(_MUTED * levels.max(), np.sqrt(TINY))


def _shifts(panel: Panel) -> list[int]:
    """How many channels the source may have moved along the spread, the least first."""
    most = min(len(panel.data) // 3, 32)
    return sorted(range(-most, most + 1), key=abs)


def _matching(wanted: np.ndarray, held: np.ndarray, tolerance: float) -> np.ndarray:
    """For each wanted value the index of the nearest that is held, or -1 if none is near."""
    order = np.argsort(held, kind="stable")
    ranked = held[order].astype(np.float64)
    nearest = order[np.searchsorted((ranked[1:] + ranked[:-1]) / 2, wanted)]
    return np.where(np.abs(held[nearest] - wanted) <= tolerance, nearest, -1)


def _strongest_window(signal: np.ndarray, length: int) -> slice:
    """The `length` samples in which most is going on."""
    total = np.cumsum(np.r_[0, np.sqrt(np.abs(signal).mean(axis=0))])
    length = min(length, signal.shape[1])
    start = int(np.argmax(total[length:] - total[: len(total) - length]))
    return slice(start, start + length)


def _levelled(signal: np.ndarray, window: int) -> np.ndarray:
    level = uniform_filter1d(np.abs(signal), window)
    return signal / (np.abs(level) + 0.05 * level.mean() + TINY)


def _likeness(signal: np.ndarray, other: np.ndarray, window: int) -> float:
    """Local coherence, from 0 for what chance gives to 1 for one waveform."""
    first, second = (trace_spectra(_levelled(each, window), window) for each in (signal, other))
    axes = (0, 0, 0, 1, 2)

    def coherence(one: np.ndarray, another: np.ndarray) -> float:
        both = np.sqrt(smoothed(power(one), axes) * smoothed(power(another), axes)) + TINY
        return float(np.sum(power(smoothed(one * another.conj(), axes)) / both) / np.sum(both))

    chance = coherence(first, second.conj()[::-1])
    return (coherence(first, second) - chance) / (1 - chance + 1e-6)
