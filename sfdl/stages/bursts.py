"""Take out bursts by their strength, from records that no network was trained on."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import binary_opening, maximum_filter, median_filter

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
_SWEPT = 1e-2  # of its greatest power, above which a sweep is under way
_TAPS, _EXAMPLES = 4, 10  # traces that predict another; and on each side, that show how
_DAMPING = 1e-3  # of the power; clean traces are too alike to give weights without it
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
        noise = in_strips(
            lambda rows: _bursts(data[rows], window), len(data), _STRIP, 2 * _EXAMPLES
        )
        return np.ldexp(noise, exponent) if noise.any() else None


def _bursts(data: np.ndarray, window: int) -> np.ndarray:
    spectra = trace_spectra(data, window)
    own = smoothed(power(spectra), (2,)) + TINY
    usual = median_filter(own, (_TRACES, 1, 1), mode="mirror")
    # Signal arrives a little earlier or later on the next trace.
    excess = (own / maximum_filter(usual, (1, 3, 3))).max(axis=2)
    # What stands out for longer than a burst follows the sweep, on a trace near the source.
    lasts = binary_opening(excess > _LASTING, np.ones((1, _LONGEST)))
    levels = _levels(own, usual)[:, None]
    usual *= levels[:, :, None]
    excess /= levels
    # A stronger sweep stands out as much on its neighbours' sweep as anywhere. A burst does not.
    sweep = usual.argmax(axis=2)[:, :, None]
    own_sweep, usual_sweep = (np.take_along_axis(each, sweep, 2)[..., 0] for each in (own, usual))
    is_swept = usual_sweep > _SWEPT * usual_sweep.max(axis=1, keepdims=True)
    excess /= np.where(is_swept, np.maximum(own_sweep / usual_sweep / _SKIRT, 1), 1)
    is_burst = maximum_filter((excess > _BURST) & ~lasts, (1, 3))
    if not is_burst.any():
        return np.zeros_like(data)
    bursts = np.zeros_like(spectra)
    for row, at in np.argwhere(is_burst):
        predicted, error = _predicted(spectra[:, at], row, ~is_burst[:, at], usual[row, at])
        # Beside the source levels change too fast for it, and it may be far too strong or weak.
        doubt = np.maximum(
            smoothed(power(predicted), (0,)) / (_SKIRT * usual[row, at]), levels[row]
        )
        error = error / doubt + _SKIRT * usual[row, at] * (1 - 1 / doubt)
        rest = spectra[row, at] - predicted / doubt
        size = smoothed(power(rest), (0, 0)) + TINY
        bursts[row, at] = rest * np.maximum(1 - error / size, 0)
    return from_trace_spectra(bursts, data.shape[1])


def _levels(own: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """How far each trace lies above the usual: at most times, or where the signal is strongest."""
    at_most_times = np.median(own.sum(axis=2) / usual.sum(axis=2), axis=1)
    own, usual = own.reshape(len(own), -1), usual.reshape(len(own), -1)
    strongest = np.argsort(usual, axis=1)[:, -1 - usual.shape[1] // _STRONGEST :]
    in_signal = np.median(np.take_along_axis(own / usual, strongest, 1), axis=1)
    return np.asarray(np.maximum(np.maximum(at_most_times, in_signal), 1))


def _predicted(
    spectra: np.ndarray, row: int, is_sound: np.ndarray, usual: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A row of (trace, frequency) from the nearest sound ones, and the power of the error.

    The weights are those that best predict the sound traces around from theirs, as in f-x
    deconvolution. With too few of those, nothing is predicted, and the error is the `usual` power.
    """
    sound = np.flatnonzero(is_sound)
    steps = sound[np.argsort(np.abs(sound - row), kind="stable")[:_TAPS]] - row
    # Mirrored and conjugated, events keep their dips, which doubles the examples.
    examples = []
    for side, values in ((1, spectra), (-1, spectra.conj())):
        rows = sound[np.abs(sound - row) <= _EXAMPLES][:, None] + side * np.r_[0, steps]
        examples.append(values[rows[np.isin(rows, sound).all(axis=1)]])
    known = np.concatenate(examples).astype(complex).transpose(2, 0, 1)
    if not len(steps) or (count := known.shape[1]) < 2 * _TAPS:
        return np.zeros_like(spectra[row]), usual
    products = smoothed(known.conj().swapaxes(1, 2) @ known, (0,))
    own, right, normal = products[:, 0, 0].real, products[:, 1:, :1], products[:, 1:, 1:]
    damping = _DAMPING * own[:, None, None] + TINY
    weights = np.linalg.solve(normal + damping * np.eye(len(steps)), right)
    error = (own - (right.conj() * weights).sum(axis=(1, 2)).real) / (count - len(steps))
    return (weights[:, :, 0].T * spectra[row + steps]).sum(axis=0), error
