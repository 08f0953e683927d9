"""Find the parts of a gather where a first estimate is likely to be wrong, and work on those."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sfdl.gathers.panels import Panel
from sfdl.inference.spectral.alignment import WHOLE, Aligned
from sfdl.numerics import block_energies

_STRIP = 64  # traces: narrower strips fit the error better, but their margins cost as much
_TILE = 4  # windows
_MARGIN = 8  # traces of context; along time it is one window
_MOSTLY = 0.5  # with its margins, a larger share of the gather would cost as much as the whole


@dataclass(frozen=True)
class Region:
    """Traces and samples, margins included."""

    rows: slice
    times: slice

    def of(self, centre: Aligned, neighbours: Sequence[Aligned]) -> tuple[Aligned, list[Aligned]]:
        """That part of a gather, and of the neighbours that have been laid over it."""
        panel = self._part(centre.panel, self.rows)
        part = replace(centre, panel=panel, rows=np.arange(len(panel.data)))
        return part, [
            replace(each, panel=self._part(each.panel), rows=each.rows[self.rows], centre=part)
            for each in neighbours
        ]

    def _part(self, panel: Panel, rows: slice = WHOLE) -> Panel:
        data, noise = panel.data[rows, self.times], panel.noise[:, rows, self.times]
        return replace(panel, data=data, noise=noise, channels=panel.channels[rows], offsets=None)

    def fade(self, shape: tuple[int, ...], window: int) -> np.ndarray:
        """Weights that fall across the margins. Those of adjoining regions add up to 1."""
        across = _ramps(self.rows, shape[0], 2 * _MARGIN)
        return np.outer(across, _ramps(self.times, shape[1], window))


def doubtful_regions(
    data: np.ndarray, noise: np.ndarray, window: int, share: float
) -> list[Region]:
    """Regions that hold `share` of the error to expect once `noise` is taken from `data`.

    A filter errs only where there is both signal and noise, and by about the weaker of the two.
    """
    traces, samples = data.shape
    whole = [Region(slice(0, traces), slice(0, samples))]
    if share >= 1 or samples < window:
        return whole
    removed, kept = (block_energies(each, window).astype(float) for each in (noise, data - noise))
    error = removed * kept / np.maximum(removed + kept, 1e-300)
    for axis, size in enumerate((_STRIP, _TILE)):
        error = np.add.reduceat(error, np.arange(0, error.shape[axis], size), axis)
    ranked = np.sort(error, axis=None)[::-1]
    if not ranked[0]:
        return []
    chosen = error >= ranked[np.searchsorted(np.cumsum(ranked), share * ranked.sum())]
    regions = []
    for strip in np.flatnonzero(chosen.any(axis=1)).tolist():
        first, last = np.flatnonzero(chosen[strip])[[0, -1]] * _TILE * window
        rows = _widened(strip * _STRIP, _STRIP, _MARGIN, traces)
        regions.append(
            Region(rows, _widened(first, last - first + _TILE * window, window, samples))
        )
    covered = sum(data[each.rows, each.times].size for each in regions)
    return whole if covered > _MOSTLY * data.size else regions


def _widened(start: int, size: int, margin: int, length: int) -> slice:
    return slice(max(int(start) - margin, 0), min(int(start + size) + margin, length))


def _ramps(span: slice, length: int, width: int) -> np.ndarray:
    position = np.arange(span.stop - span.start, dtype=np.float32) + 0.5
    rising = np.minimum(position / width, 1) if span.start else 1
    falling = np.minimum(position[::-1] / width, 1) if span.stop < length else 1
    return np.ones_like(position) * rising * falling
