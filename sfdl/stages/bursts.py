"""Take out bursts by their strength, from records that no network was trained on."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter, median_filter, minimum_filter

from sfdl.inference.spectral.local import (
    TINY,
    from_trace_spectra,
    in_strips,
    power,
    smoothed,
    trace_spectra,
)
from sfdl.numerics import peak_exponent
from sfdl.stages import Panel, Stage

_WINDOW = 0.25  # seconds; it resolves 4 Hz
_TRACES = 7  # whose median is what a trace should hold; so bursts may cover 3 of them at once
# Powers over that median: of a burst, of what goes along with it, and of what lasts too long.
_BURST, _SKIRT, _LASTING = 12.0, 2.0, 4.0
_LONGEST = 13  # half windows; 1.6 s
_STRONGEST = 50  # One cell in so many lies on the sweep of the first arrival.
_SWEPT = 1e-3  # of its greatest power, above which a sweep is under way
_STRIP = 128


@dataclass(frozen=True)
class Bursts(Stage):
    """Brings down what is far stronger, at one time and frequency, than on the traces around.

    Each trace is first brought to the level of those, so one that is strong throughout stays.
    The signal that lay under a burst is filled in as far as those traces agree on it.
    """

    def noise(self, panel: Panel) -> np.ndarray | None:
        """The bursts, if there are any."""
        if len(panel.data) < _TRACES:
            return None
        exponent = peak_exponent(panel.data)
        data = np.ldexp(panel.data, -exponent)
        window = 2 * int(np.clip(_WINDOW / panel.dt / 2, 8, 256))
        noise = in_strips(lambda rows: _bursts(data[rows], window), len(data), _STRIP, _TRACES)
        return np.ldexp(noise, exponent) if noise.any() else None


def _bursts(data: np.ndarray, window: int) -> np.ndarray:
    spectra = trace_spectra(data, window)
    own = smoothed(power(spectra), (2,)) + TINY
    usual = median_filter(own, (_TRACES, 1, 1), mode="mirror")
    # Signal arrives a little earlier or later on the next trace.
    excess = (own / maximum_filter(usual, (1, 3, 3))).max(axis=2)
    # What stands out for longer than a burst follows the sweep, on a trace near the source.
    lasts = maximum_filter(minimum_filter(excess > _LASTING, (1, _LONGEST)), (1, _LONGEST))
    levels = _levels(own, usual)[:, None]
    usual *= levels[:, :, None]
    excess /= levels
    # A stronger sweep stands out as much on its neighbours' sweep as anywhere. A burst does not.
    sweep = usual.argmax(axis=2)[:, :, None]
    own_sweep, usual_sweep = (np.take_along_axis(each, sweep, 2)[..., 0] for each in (own, usual))
    is_swept = usual_sweep > _SWEPT * usual_sweep.max(axis=1, keepdims=True)
    excess /= np.where(is_swept, np.maximum(own_sweep / usual_sweep / _SKIRT, 1), 1)
    is_burst = maximum_filter((excess > _BURST) & ~lasts, (1, 3))[:, :, None] & (
        own > _SKIRT * usual
    )
    if not is_burst.any():
        return np.zeros_like(data)
    taken = is_burst * (1 - usual / own)
    return from_trace_spectra(taken * (spectra - _predicted(spectra * (1 - taken))), data.shape[1])


def _levels(own: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """How far each trace lies above the usual: at most times, or where the signal is strongest."""
    at_most_times = np.median(own.sum(axis=2) / usual.sum(axis=2), axis=1)
    own, usual = own.reshape(len(own), -1), usual.reshape(len(own), -1)
    strongest = np.argsort(usual, axis=1)[:, -1 - usual.shape[1] // _STRONGEST :]
    in_signal = np.median(np.take_along_axis(own / usual, strongest, 1), axis=1)
    return np.asarray(np.maximum(np.maximum(at_most_times, in_signal), 1))


def _predicted(spectra: np.ndarray) -> np.ndarray:
    """Each trace from the two beside it, moved along their dip. It fades where they are unlike."""
    padded = np.pad(spectra, ((2, 2), (0, 0), (0, 0)))
    far_left, left, right, far_right = padded[:-4], padded[1:-3], padded[3:-1], padded[4:]
    step = smoothed(left * far_left.conj() + far_right * right.conj(), (1, 2))
    size = smoothed(power(far_left) + power(left) + power(right) + power(far_right), (1, 2))
    step /= size / 2 + TINY
    return np.asarray((left * step + right * step.conj()) / 2)
