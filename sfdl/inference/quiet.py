"""Keep quiet what was quiet. A network's errors spread, and show where the data have nothing."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.ndimage import minimum_filter1d

from sfdl.inference.spectral.local import power
from sfdl.numerics import hann
from sfdl.old_paths import forwarder

# In samples. A block is a period or two of the signal, and a window resolves 2 Hz at 4 ms.
_BLOCK, _WINDOW = 32, 128
_STRIP = 32  # Traces whose spectra are held at once.
# Noise cancels signal by chance, and more so in a few samples than in a band of the whole gather.
_GROWTH_IN_BLOCK, _GROWTH_IN_BAND = 0.7, 0.05


def restrained(gather: np.ndarray, noise: np.ndarray, every: int = 1) -> np.ndarray:
    """`noise` (1, trace, time), turned down in any place or band where it would add energy.

    Bands are judged by one trace in `every`.
    """
    return in_bands(gather, in_places(gather, noise[0]), slice(None, None, every))[None]


def in_places(
    gather: np.ndarray, noise: np.ndarray, growth: float = _GROWTH_IN_BLOCK
) -> np.ndarray:
    """`noise` (trace, time), turned down on any stretch of a trace where it would add energy."""
    samples = gather.shape[1]
    starts = np.arange(0, samples, _BLOCK)
    scale = np.float32(1 / max(gather.max(), -gather.min(), 1e-30))
    data, removed = gather * scale, noise * scale
    pairs = (data, data), (data, removed), (removed, removed)
    energy, cross, noise_energy = (
        np.add.reduceat(a * b, starts, axis=1).astype(float) for a, b in pairs
    )
    gains = _largest_gain(energy, cross, noise_energy, growth)
    rows, noise = np.flatnonzero((gains < 1).any(axis=1)), noise.copy()
    for row in rows:
        noise[row] *= np.interp(np.arange(samples), starts + _BLOCK / 2, gains[row])
    return noise


def in_bands(
    gather: np.ndarray,
    noise: np.ndarray,
    judged: slice | np.ndarray,
    growth: float = _GROWTH_IN_BAND,
    margin: int = 0,
) -> np.ndarray:
    """`noise` (trace, time), turned down in any band where it adds energy to the `judged` rows.

    It is continued by `margin` samples at each end, lest the filter ring there.
    """
    samples, both = gather.shape[1], (gather[judged], noise[judged])
    size = min(_WINDOW, samples)
    energy, cross, noise_energy = sums = np.zeros((3, size // 2 + 1))
    for first in range(0, len(both[0]), _STRIP):
        strips = (each[first : first + _STRIP] for each in both)
        data, removed = (
            fft.rfft(sliding_window_view(each, size, 1)[:, :: max(size // 2, 1)] * hann(size))
            for each in strips
        )
        products = power(data), (data * removed.conj()).real, power(removed)
        sums += [each.sum(axis=(0, 1)) for each in products]
    gains = _largest_gain(energy, cross, noise_energy, growth)
    if (gains == 1).all():
        return noise
    length = 2 * fft.next_fast_len(samples // 2 + margin + 64, real=True)
    noise = np.pad(noise, ((0, 0), (margin, margin)), "reflect", reflect_type="odd")
    if margin:
        fade = hann(2 * margin).astype(np.float32)
        noise[:, :margin] *= fade[:margin]
        noise[:, -margin:] *= fade[margin:]
    gains = np.interp(fft.rfftfreq(length), fft.rfftfreq(size), minimum_filter1d(gains, 3))
    return fft.irfft(fft.rfft(noise, length) * gains.astype(np.float32), length)[:, margin:][
        :, :samples
    ]


def _largest_gain(
    energy: np.ndarray, cross: np.ndarray, noise_energy: np.ndarray, growth: float
) -> np.ndarray:
    """The gain g, up to 1, at which energy − 2 g cross + g² noise_energy is `growth` more."""
    most = cross + np.sqrt(cross**2 + growth * energy * noise_energy)
    return np.divide(most, noise_energy, out=np.ones_like(most), where=most < noise_energy)


__getattr__ = forwarder(__name__)
