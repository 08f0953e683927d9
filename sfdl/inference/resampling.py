"""Change the sample interval of traces, and change it back, by Fourier interpolation."""

import logging
import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

import numpy as np
import torch
from torch import nn

logger = logging.getLogger(__name__)

_MARGIN = 32  # samples between the end of a trace and its start, so that neither rings
_TAPERED_SHARE = 0.1  # of the band, for the same reason
_WIDEST_RATIO = 32  # 0.125 ms for a model at 4 ms; finer data are of another kind


@cache
def interval_ratio(dt: float, model_dt: float) -> Fraction:
    """Model samples per data sample. Intervals too unlike to be the same kind of data give 1."""
    ratio = dt / model_dt if model_dt > 0 else 0
    if not 1 / _WIDEST_RATIO <= ratio <= 8:
        logger.warning(
            "the sample interval is %g s and the model's is %g s; that is too far to resample, so "
            "the network gets the data as they are. If the headers are wrong, give dt=",
            dt,
            model_dt,
        )
        return Fraction(1)
    return Fraction(ratio).limit_denominator(_WIDEST_RATIO)


@dataclass(frozen=True)
class Resampler:
    """Takes traces of `samples` samples to `ratio` times as many, and back."""

    samples: int
    ratio: Fraction

    def forward(self, traces: torch.Tensor) -> torch.Tensor:
        """At the new interval, and long enough to reach the last sample."""
        return _resample(traces, self.ratio, math.ceil((self.samples - 1) * self.ratio) + 1)

    def back(self, traces: torch.Tensor) -> torch.Tensor:
        """At the original interval and length."""
        return _resample(traces, 1 / self.ratio, self.samples)


def resample(gather: np.ndarray, dt: float, model_dt: float) -> np.ndarray:
    """A gather at a model's sample interval."""
    ratio = interval_ratio(dt, model_dt)
    if ratio == 1:
        return gather
    return Resampler(gather.shape[-1], ratio).forward(torch.tensor(gather)).numpy()


def _resample(traces: torch.Tensor, ratio: Fraction, count: int) -> torch.Tensor:
    if ratio == 1:
        return traces
    samples, step = traces.shape[-1], 16 * ratio.denominator
    length = -(-(samples + max(_MARGIN, int(_MARGIN / ratio))) // step) * step
    closed = torch.cat([traces, _bridge(traces, length - samples)], dim=-1)
    new_length = int(length * ratio)
    kept = min(length, new_length) // 2 + 1
    to_edge = torch.linspace(1 / _TAPERED_SHARE, 0, kept, device=traces.device).clamp(max=1)
    spectra = torch.fft.rfft(closed, norm="forward")[..., :kept]
    spectra = spectra * (to_edge * torch.pi / 2).sin() ** 2
    spectra = nn.functional.pad(spectra, (0, new_length // 2 + 1 - kept))
    return torch.fft.irfft(spectra, new_length, norm="forward")[..., :count]


def _bridge(traces: torch.Tensor, count: int) -> torch.Tensor:
    """Samples that lead smoothly from the end back to the start, as the transform is periodic."""
    inward = torch.arange(1, count + 1, device=traces.device).clamp(max=traces.shape[-1] - 1)
    after_end = 2 * traces[..., -1:] - traces[..., -1 - inward]
    before_start = 2 * traces[..., :1] - traces[..., inward.flip(0)]
    fade = torch.linspace(0, torch.pi / 2, count, device=traces.device).sin() ** 2
    return torch.lerp(after_end, before_start, fade)
