"""The part of a noisy patch that neither clean patches nor neighbouring traces account for.

Its strength tells which patches are worth taking noise from, and how much signal they hold. It
lacks the noise that shares the signal's band.
"""

from collections.abc import Sequence

import numpy as np
import torch
from scipy import fft, ndimage

from sfdl.gathers.lazy import spread_indices
from sfdl.methods.transfer.bands import split_into_bands
from sfdl.numerics import rms

_REFERENCES = 32
_SMOOTHING_BINS = 2
_MARGIN_SHARE = 6
_WEAKEST_REFERENCE = 0.3
_HEADROOM = 3
"""How many times the clean spectra's power is still taken for signal."""
_TRACE_HEADROOM = 4
_NEIGHBOURS = 15
_WINDOW_SAMPLES = 64


class ExcessFilter:
    """Two Wiener filters: against the envelope of clean f-k spectra, then the median trace.

    The second finds the part of a streak that shares the signal's frequencies.
    """

    def __init__(self, clean: Sequence[np.ndarray]) -> None:
        levels = np.array([rms(patch) for patch in clean])
        # Patches before the first arrivals show only the background, which is no model of signal.
        strong = np.flatnonzero(levels >= _WEAKEST_REFERENCE * rms(levels))
        chosen = [clean[at] for at in strong[spread_indices(len(strong), _REFERENCES)]]
        powers = np.stack(
            [_power(_spectrum(patch[::order])) for patch in chosen for order in (1, -1)]
        )
        self._shapes = powers / powers.sum((1, 2), keepdims=True)
        self._own_logs = (self._shapes * np.log(self._shapes)).sum((1, 2))

    def __call__(self, patch: np.ndarray) -> np.ndarray:
        """The excess in a (trace, time) patch of the clean patches' size."""
        excess = self._over_clean_spectra(patch)
        return excess + _over_neighbours(patch - excess)

    def _over_clean_spectra(self, patch: np.ndarray) -> np.ndarray:
        spectrum = _spectrum(patch)
        power = _power(spectrum)
        # Each clean spectrum is fitted where it is strong; noise pulls little on logarithms.
        gains = np.exp(np.tensordot(self._shapes, np.log(power)) - self._own_logs)
        signal = (gains[:, None, None] * self._shapes).max(axis=0)
        passed = spectrum * np.maximum(1 - _HEADROOM * signal / power, 0)
        margins = [size // _MARGIN_SHARE for size in patch.shape]
        whole = fft.irfft2(passed, np.add(patch.shape, np.multiply(2, margins)))
        return whole[margins[0] :, margins[1] :][: len(patch), : patch.shape[1]].astype(np.float32)


def _over_neighbours(patch: np.ndarray) -> np.ndarray:
    bands = split_into_bands(torch.from_numpy(patch)[None, None])[0].numpy()
    power = np.abs(ndimage.uniform_filter1d(np.square(bands, dtype=np.float64), _WINDOW_SAMPLES))
    step = _WINDOW_SAMPLES // 8  # the power is smooth, and medians are slow
    typical = ndimage.median_filter(power[..., ::step], (1, _NEIGHBOURS, 1), mode="mirror")
    signal = _TRACE_HEADROOM * typical.repeat(step, axis=-1)[..., : patch.shape[1]]
    gains = np.maximum(power - signal, 0) / np.where(power > 0, power, 1)
    return (gains * bands).sum(axis=0).astype(np.float32)


def _spectrum(patch: np.ndarray) -> np.ndarray:
    """The f-k transform of a patch whose mirrored margins fade to zero."""
    margins = [(size // _MARGIN_SHARE,) * 2 for size in patch.shape]
    fade = np.sin(np.pi / 2 * np.pad(np.ones(patch.shape), margins, mode="linear_ramp")) ** 2
    return fft.rfft2(np.pad(patch, margins, mode="reflect") * fade)


def _power(spectrum: np.ndarray) -> np.ndarray:
    power = ndimage.gaussian_filter(np.abs(spectrum) ** 2, _SMOOTHING_BINS, mode=("wrap", "mirror"))
    return power + 1e-12 * (power.max() or 1)
