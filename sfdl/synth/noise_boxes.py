"""Boxes around the noise that was added to a gather."""

import numpy as np
from scipy import ndimage

from sfdl.patches.boxes import Box

_SMOOTHING_SECONDS = 0.5
_SIGNAL_SHARE = 0.5
_LIMITS = (0.002, 0.06)
_PEAK = 3


def noise_boxes(noise: np.ndarray, signal: np.ndarray, dt: float, gather: int = 0) -> list[Box]:
    """One box for each group of neighbouring traces on which `noise` shows against `signal`.

    Noise shows where its level passes half the signal's, a threshold that is held between 0.2%
    and 6% of the median trace's RMS. A trace counts from the first such time to the last. A group
    must reach three times the threshold somewhere; noise that never does has the threshold
    lowered, so that a gather with any noise has a box.
    """
    if not noise.any():
        return []
    length = max(min(round(_SMOOTHING_SECONDS / dt), noise.shape[1] // 4), 1)
    noise_level, signal_level = (_level(values, length) for values in (noise, signal))
    levels = np.sqrt(np.mean(np.square(signal if signal.any() else noise, dtype=np.float64), 1))
    limits = np.multiply(_LIMITS, np.median(levels[levels > 0]))
    excess = noise_level / np.clip(_SIGNAL_SHARE * signal_level, *limits)
    if excess.max() < _PEAK:
        excess *= 2 * _PEAK / excess.max()
    shows = excess > 1
    begun = np.logical_or.accumulate(shows, axis=1)
    not_over = np.logical_or.accumulate(shows[:, ::-1], axis=1)[:, ::-1]
    groups, _ = ndimage.label(begun & not_over)
    strong = set(np.unique(groups[excess >= _PEAK]))
    return [
        Box(gather, traces.start, traces.stop, times.start, times.stop)
        for group, (traces, times) in enumerate(ndimage.find_objects(groups), 1)
        if group in strong
    ]


def _level(values: np.ndarray, length: int) -> np.ndarray:
    return np.sqrt(np.abs(ndimage.uniform_filter1d(np.square(values, dtype=np.float64), length)))
