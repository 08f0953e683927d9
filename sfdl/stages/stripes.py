"""Take out what every channel of a fibre records at the same instant."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from sfdl.inference.quiet import in_places
from sfdl.inference.spectral.local import TINY, from_trace_spectra, power, smoothed, trace_spectra
from sfdl.numerics import peak_exponent
from sfdl.stages import Panel, Stage

_FEWEST_CHANNELS = 32  # Over fewer, any wave looks flat.
_WINDOW = 64  # samples, for local powers and spectra
_GAIN_CHANNELS = 12  # the standard deviation of the smoothing of the stripes' gain
_MOST_GROWTH = 0.3  # of a channel's energy; stripes cancel no more of its own noise by chance
_QUIETEST = 0.3  # of the median channel's power; a fading channel must not outweigh the rest


@dataclass(frozen=True)
class Stripes(Stage):
    """Subtracts one trace from all channels, with a gain that varies slowly along the fibre.

    That trace is the channels' mean, in which strong arrivals and bad channels weigh little. Only
    what both halves of the panel share is taken, so the flat top of an arrival stays.
    """

    def noise(self, panel: Panel) -> np.ndarray | None:
        """The stripes, if the panel is wide enough to show them."""
        if len(panel.data) < _FEWEST_CHANNELS or panel.data.shape[1] < _WINDOW:
            return None
        exponent = peak_exponent(panel.data)
        data = np.ldexp(panel.data, -exponent)
        rough = np.median(data[:: len(data) // 128 + 1], axis=0)
        weights = _weights(data - rough)
        weighted = weights * data
        gains = _gains(weighted @ rough, weights @ np.square(rough))
        halves = np.array(
            [
                gains[half] @ weighted[half] / (np.square(gains[half]) @ weights[half] + TINY)
                for half in (np.s_[: len(data) // 2], np.s_[len(data) // 2 :])
            ]
        )
        # On a channel that does not record them, they would be drawn as flat events.
        stripes = in_places(data, np.outer(gains, _shared(halves)), _MOST_GROWTH)
        return np.ldexp(stripes, exponent)


def _weights(rest: np.ndarray) -> np.ndarray:
    local = uniform_filter1d(np.square(rest), _WINDOW).clip(0)
    usual = np.median(local[:: len(local) // 64 + 1], axis=0)
    floor = _QUIETEST * usual + np.float32(1e-12)
    return np.asarray(floor.min() / (local + floor))


def _gains(products: np.ndarray, squares: np.ndarray) -> np.ndarray:
    products, squares = gaussian_filter1d(np.array([products, squares], float), _GAIN_CHANNELS)
    return np.asarray(products / (squares + 1e-30), np.float32)


def _shared(halves: np.ndarray) -> np.ndarray:
    """The mean of two traces, at the times and frequencies at which they agree."""
    first, second = trace_spectra(halves, _WINDOW)
    mean, error = (first + second) / 2, smoothed(power((first - second) / 2), (0, 1))
    kept = np.maximum(1 - error / (smoothed(power(mean), (0, 1)) + TINY), 0)
    return from_trace_spectra((mean * kept)[None], halves.shape[1])[0]
