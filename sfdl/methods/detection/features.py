"""What the detector sees of a gather: a small picture in which streaks stand out.

Each live trace is cut into cells of `CELL` samples at the model's interval. A cell holds its
level in six frequency bands and overall, the same against the traces around it, and its
correlation with its two neighbours. Nothing depends on the gather's amplitude or polarity.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import torch
from torch import nn

from sfdl.inference.resampling import interval_ratio, resample
from sfdl.patches.boxes import Box

CELL = 32

# In steps of 1/64 of the sampling rate: at 4 ms the bands meet at 6, 10, 18, 29 and 53 Hz.
_BAND_EDGES = (0, 2, 3, 5, 8, 14, CELL + 1)
_LOW_BINS = 5
_NEIGHBOURHOOD = 11
_QUIETEST = 5e-4
_LOUDEST = 1e4


@dataclass(frozen=True)
class View:
    """`features` (feature, live trace, cell), and the way between them and the gather.

    Corners are rows of (first trace, first time, trace stop, time stop), in the view's units.
    """

    features: np.ndarray
    live: np.ndarray
    samples: int
    cell_samples: float

    def corners(self, boxes: Iterable[Box]) -> np.ndarray:
        """The corners of boxes in the gather. One that holds no live trace is left out."""
        rows = []
        for box in boxes:
            first, stop, _ = box.region[0].indices(self.live[-1] + 1)
            start, end, _ = box.region[1].indices(self.samples)
            traces = np.searchsorted(self.live, [first, stop])
            rows.append([traces[0], start / self.cell_samples, traces[1], end / self.cell_samples])
        corners = np.array(rows, np.float32).reshape(-1, 4)
        return corners[(corners[:, 2:] > corners[:, :2]).all(axis=1)]

    def box(self, corners: np.ndarray, gather: int, score: float) -> Box:
        """The box in the gather that is nearest to these corners, and never empty."""
        first, stop = _whole(corners[::2], len(self.live))
        start, end = _whole(corners[1::2] * self.cell_samples, self.samples)
        return Box(gather, int(self.live[first]), int(self.live[stop - 1]) + 1, start, end, score)


def view_gather(gather: np.ndarray, dt: float, model_dt: float) -> View | None:
    """The view of a (trace, time) gather, or None if it holds only zeros."""
    gather = np.where(np.isfinite(gather), gather, 0)
    levels = np.sqrt(np.mean(np.square(gather, dtype=np.float64), axis=1))
    live = np.flatnonzero(levels)
    if not len(live):
        return None
    # The median trace sets the scale, so that one wild channel does not hide all the others.
    scaled = np.clip(gather[live] / np.median(levels[live]), -_LOUDEST, _LOUDEST)
    traces = resample(scaled.astype(np.float32), dt, model_dt)
    cell_samples = float(CELL / interval_ratio(dt, model_dt))
    return View(_features(_spectra(traces)).numpy(), live, gather.shape[1], cell_samples)


def mirrored(features: np.ndarray) -> np.ndarray:
    """The features that the gather would have with its traces in reverse order."""
    order = np.arange(len(features))
    order[-6:-2] = np.roll(order[-6:-2], 2)
    return features[order, ::-1]


def _whole(span: np.ndarray, size: int) -> tuple[int, int]:
    start, stop = (int(np.clip(round(float(edge)), 0, size)) for edge in span)
    if stop <= start:
        start = int(np.clip(span.mean(), 0, size - 1))
    return start, max(stop, start + 1)


def _spectra(traces: np.ndarray) -> torch.Tensor:
    """(trace, cell, frequency), from windows two cells long. A cell's powers sum to its own."""
    padding = CELL // 2, CELL // 2 + -traces.shape[1] % CELL
    extended = torch.from_numpy(np.pad(traces, ((0, 0), padding), mode="reflect"))
    frames = extended.unfold(1, 2 * CELL, CELL)
    window = torch.hann_window(2 * CELL)
    return torch.fft.rfft(frames * (window / (CELL * window.square().sum()).sqrt()))


def _features(spectra: torch.Tensor) -> torch.Tensor:
    power = spectra.real.square() + spectra.imag.square()
    bands = _band_sums(power, _BAND_EDGES)
    levels = (torch.cat([bands, bands.sum(0, keepdim=True)]) + _QUIETEST**2).log10() / 2
    traces, cells = levels.shape[1:]
    reach = _NEIGHBOURHOOD // 2
    around = torch.from_numpy(np.pad(np.arange(traces), reach, mode="reflect"))
    typical = levels[:, around].unfold(1, _NEIGHBOURHOOD, 1).median(dim=-1).values

    halves = 0, _LOW_BINS, CELL + 1
    energy = _band_sums(power, halves) + _QUIETEST**2
    products = _band_sums((spectra[1:] * spectra[:-1].conj()).real, halves)
    correlation = products / (energy[:, 1:] * energy[:, :-1]).sqrt()
    with_previous = nn.functional.pad(correlation, (0, 0, 1, 0))
    with_next = nn.functional.pad(correlation, (0, 0, 0, 1))

    time = torch.linspace(-1, 1, cells).expand(1, traces, cells)
    inside = torch.ones_like(time)  # tells the gather from the zeros that pad it
    return torch.cat([levels + 1.5, 3 * (levels - typical), with_previous, with_next, time, inside])


def _band_sums(values: torch.Tensor, edges: tuple[int, ...]) -> torch.Tensor:
    return torch.stack([part.sum(-1) for part in values.tensor_split(edges[1:-1], dim=-1)])
