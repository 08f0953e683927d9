"""The frequencies of finely sampled data that lie above the network's Nyquist frequency."""

from fractions import Fraction

import numpy as np
import torch
from scipy.fft import next_fast_len

from sfdl.inference.spectral.local import power, trace_spectra

_WINDOW, _STRIP = 256, 64  # samples, short enough for one spike to show; traces at a time
_NEGLIGIBLE = 0.02  # of the power; less is not worth a second run of the network


def has_highs(gather: np.ndarray, ratio: Fraction) -> bool:
    """Whether more than a trace of the power, anywhere, lies above the network's Nyquist."""
    for start in range(0, len(gather), _STRIP):
        powers = power(trace_spectra(gather[start : start + _STRIP], _WINDOW))
        highs = powers[..., int(_WINDOW / 2 * ratio) :].sum(axis=2)
        if (highs > _NEGLIGIBLE * powers.sum(axis=2)).any():
            return True
    return False


def without_lows(gather: torch.Tensor, ratio: Fraction) -> torch.Tensor:
    """The gather from an octave below the network's Nyquist frequency upwards."""
    length = 2 * next_fast_len(gather.shape[-1] // 2 + 64, real=True)
    above = torch.fft.rfftfreq(length, device=gather.device) / (float(ratio) / 4)
    spectra = torch.fft.rfft(gather, length) * (above**4 / (1 + above**4))
    return torch.fft.irfft(spectra, length)[..., : gather.shape[-1]]
