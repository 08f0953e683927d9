"""When along a trace hum can best be measured, and when it was not recorded at all."""

import numpy as np
from scipy.ndimage import binary_propagation, grey_closing, uniform_filter1d

from sfdl.numerics import block_energies
from sfdl.stages.hum.search import Spectra

# Seconds over which power is averaged. Short weights find the gaps between reflections, but they
# chop up swell, and so spread it over the lines.
_SPANS = (0.04, 0.3)
_FEWEST_SAMPLES = 7
_LATE, _FEWEST_LATE = (1.0, 2.0), 64  # the least and most seconds of the late window; its samples
_QUIETEST = 1e-4  # No time counts as quieter than this share of a trace's mean power.
# The trace's envelope over its hum's: deep in a mute, and where the mute's taper ends. Signal
# seldom cancels three quarters of the hum for two whole cycles.
_MUTED, _TAPERED = 0.25, 0.9


def late_window(data: np.ndarray, dt: float) -> slice:
    """The end of the record, where hum stands out most, short of any padding."""
    recorded = np.flatnonzero(data[:: len(data) // 8 + 1].any(axis=0))
    stop = max(recorded[-1] + 1, _FEWEST_LATE) if len(recorded) else data.shape[1]
    length = max(round(np.clip(stop * dt / 2, *_LATE) / dt), _FEWEST_LATE)
    return slice(max(stop - length, 0), stop)


def late_power(data: np.ndarray, dt: float) -> np.ndarray:
    """That of each trace's quiet late times, as (trace, 1). Anything far quieter is a mute."""
    power = _smoothed(np.square(data[:, late_window(data, dt)]), dt, _SPANS[0])
    return np.asarray(np.quantile(power, 0.25, axis=1, keepdims=True))


def weighted(
    rest: np.ndarray, floor: np.ndarray, recorded: np.ndarray, dt: float, lines: np.ndarray
) -> tuple[np.ndarray, Spectra]:
    """Weights of mean 1 that favour quiet times, and the spectra of `rest` under them.

    They are the inverse of its power plus `floor` (trace, 1), and fade out where nothing was
    `recorded`. Each trace gets those that leave the least background at the `lines`, in Hz.
    """
    power = np.square(rest)
    recorded = (recorded[:1] if (recorded == recorded[0]).all() else recorded).astype(np.float32)
    floor = (floor + _QUIETEST * power.mean(axis=1, keepdims=True) + 1e-20).astype(np.float32)
    tried = []
    for seconds in _SPANS:
        span = min(seconds, rest.shape[1] * dt / 8)
        fade = np.square((2 * _smoothed(recorded, dt, span, "constant") - 1).clip(0)) * recorded
        weights = fade / (_smoothed(power, dt, span) + floor)
        weights /= weights.mean(axis=1, keepdims=True) + np.float32(1e-20)
        tried.append((weights, Spectra.of(weights * rest, dt)))
    (weights, spectra), (smooth, smooth_spectra) = tried
    rows = smooth_spectra.background(lines).sum(axis=1) < spectra.background(lines).sum(axis=1)
    weights[rows], spectra.power[rows] = smooth[rows], smooth_spectra.power[rows]
    return weights, spectra


def share_recorded(data: np.ndarray, hum: np.ndarray, period: float) -> np.ndarray:
    """How much of `hum` the traces can hold at each sample: 1, except in and beside mutes.

    A mute need not be zero, as later filters leave a little in it. `period` is in samples.
    """
    size, recorded = max(round(2 * period), _FEWEST_SAMPLES) | 1, np.ones_like(data)
    # Envelopes are slow, and few traces have even one block that is quiet enough to need them.
    own, full = (block_energies(each, size) for each in (data, hum))
    rows = np.flatnonzero((own < 2 * _MUTED**2 * full).any(axis=1))
    own, full = (grey_closing(np.abs(each[rows]), (1, size)) for each in (data, hum))
    shares = own / (full + np.float32(1e-20))
    is_muted = binary_propagation(shares < _MUTED, np.ones((1, 3), bool), shares < _TAPERED)
    recorded[rows] = np.where(is_muted, shares, 1)
    return recorded


def _smoothed(values: np.ndarray, dt: float, seconds: float, ends: str = "reflect") -> np.ndarray:
    size = max(round(seconds / dt), _FEWEST_SAMPLES) | 1
    once = uniform_filter1d(values, size, mode=ends)
    return np.asarray(uniform_filter1d(once, size, mode=ends).clip(0))
