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
_MARGIN = _WINDOW // 2  # the half-length of the band filter
_GROWTH_IN_BLOCK = 0.7  # Noise cancels signal by chance, and far more so in so few samples.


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
    gather: np.ndarray, noise: np.ndarray, judged: slice | np.ndarray, growth: float
) -> np.ndarray:
    """`noise` (trace, time), turned down in any band where it adds energy to the `judged` rows."""
    if (gains := band_gains(gather[judged], noise[judged], growth)) is None:
        return noise
    # Continued and faded out at each end, lest the filter ring there.
    padded = np.pad(noise, ((0, 0), (_MARGIN, _MARGIN)), "reflect", reflect_type="odd")
    fade = hann(2 * _MARGIN).astype(np.float32)
    padded[:, :_MARGIN] *= fade[:_MARGIN]
    padded[:, -_MARGIN:] *= fade[_MARGIN:]
    return with_gains(padded, *gains)[:, _MARGIN:-_MARGIN]


def band_gains(
    gather: np.ndarray, noise: np.ndarray, growth: float
) -> tuple[np.ndarray, np.ndarray] | None:
    """Frequencies in cycles a sample, and the noise's gain at each; None if all gains are 1."""
    size = min(_WINDOW, gather.shape[1])
    energy, cross, noise_energy = sums = np.zeros((3, size // 2 + 1))
    for first in range(0, len(gather), _STRIP):
        strips = (each[first : first + _STRIP] for each in (gather, noise))
        data, removed = (
            fft.rfft(sliding_window_view(each, size, 1)[:, :: max(size // 2, 1)] * hann(size))
            for each in strips
        )
        products = power(data), (data * removed.conj()).real, power(removed)
        sums += [each.sum(axis=(0, 1)) for each in products]
    gains = _largest_gain(energy, cross, noise_energy, growth)
    return None if (gains == 1).all() else (fft.rfftfreq(size), minimum_filter1d(gains, 3))


def with_gains(noise: np.ndarray, frequencies: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """`noise`, filtered by `band_gains`."""
    length = 2 * fft.next_fast_len(noise.shape[1] // 2 + _MARGIN, real=True)
    response = np.interp(fft.rfftfreq(length), frequencies, gains).astype(np.float32)
    return fft.irfft(fft.rfft(noise, length) * response, length)[:, : noise.shape[1]]


def _largest_gain(
    energy: np.ndarray, cross: np.ndarray, noise_energy: np.ndarray, growth: float
) -> np.ndarray:
    """The gain g, up to 1, at which energy − 2 g cross + g² noise_energy is `growth` more."""
    most = cross + np.sqrt(cross**2 + growth * energy * noise_energy)
    return np.divide(most, noise_energy, out=np.ones_like(most), where=most < noise_energy)


__getattr__ = forwarder(__name__)
