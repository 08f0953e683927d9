"""How far to slow time, so that an engineering survey's surface waves look like ground roll."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import uniform_filter1d

from sfdl.gathers.panels import Panel

_SPEEDS = np.geomspace(60, 1200, 150)  # in the offsets' unit a second; refractions are faster
_AIR_SPEEDS, _AIR_TOLERANCE = (340, 1115), 0.05  # in metres and in feet
# Seconds a trace. The network tells both from reflections by their dip, more than by frequency, and
# is sure of them in the steeper part of what it was shown.
_GROUND_ROLL_DIP, _AIR_BLAST_DIP = 0.09, 0.028
_LOWEST_REFLECTION = 9.0  # Hz; the network takes lower ones for ground roll
_USUAL_GROUND_ROLL, _HIGHEST_GROUND_ROLL = 8.0, 16.0  # Hz, as the network was shown it
_MOST_PANELS, _MOST_TRACES = 4, 96
_TINY = 1e-30


def slowing(panels: Sequence[Panel], spacing: float) -> tuple[float, str]:
    """A power of two, and what shows it. `spacing` is that of the traces, or 0 if unknown."""
    shots = [each for each in panels[:_MOST_PANELS] if each.offsets is not None]
    if not spacing or not shots:
        hz = float(np.median([_band(each.data, each.dt, 1 / 3) for each in panels[:_MOST_PANELS]]))
        times = hz / _USUAL_GROUND_ROLL if hz > _HIGHEST_GROUND_ROLL else 1
        return float(2 ** np.round(np.log2(times))), f"surface waves of about {hz:.0f} Hz"
    speed = float(_SPEEDS[np.argmax(sum(_energy_by_speed(each) for each in shots))])
    is_air = any(abs(speed / air - 1) < _AIR_TOLERANCE for air in _AIR_SPEEDS)
    wanted = np.round(np.log2((_AIR_BLAST_DIP if is_air else _GROUND_ROLL_DIP) * speed / spacing))
    signal_hz = np.median([_reflection_hz(each, speed) for each in shots])
    allowed = np.floor(np.log2(signal_hz / _LOWEST_REFLECTION))
    what = "an air blast" if is_air else f"surface waves of about {speed:.0f} m/s or ft/s"
    return float(2 ** max(min(wanted, allowed), 0)), what


def _energy_by_speed(panel: Panel) -> np.ndarray:
    """The energy on a line from the source. Aliasing does not affect it."""
    step, length = len(panel.data) // _MOST_TRACES + 1, panel.data.shape[1]
    energy = uniform_filter1d(np.square(panel.data[::step], dtype=float), length // 50 + 1)
    # Half balanced: the nearest trace must not decide, nor far ones that the waves never reach.
    energy /= np.sqrt(energy.sum(axis=1, keepdims=True).clip(0)) + _TINY
    energy = np.pad(energy - np.median(energy, axis=0), ((0, 0), (0, 1)))
    arrivals = _distances(panel)[::step] / _SPEEDS[:, None, None] / panel.dt
    starts = np.linspace(0, length / 6, 24)[:, None]  # A wavelet peaks some time after the shot.
    times = np.minimum(arrivals + starts, length).astype(int)
    return np.asarray(energy[np.arange(len(energy)), times].sum(axis=2).max(axis=1))


def _reflection_hz(panel: Panel, speed: float) -> float:
    """The middle of the band before the slow waves, or after them: a short spread has no before."""
    times, arrivals = np.arange(panel.data.shape[1]), _distances(panel)[:, None] / speed / panel.dt
    before = 4 * (1 - times / (arrivals / 1.5 + 1))
    after = 4 * (times / (1.2 * arrivals + len(times) / 4) - 1)
    return max(_band(panel.data * fade.clip(0, 1), panel.dt, 1 / 2) for fade in (before, after))


def _band(data: np.ndarray, dt: float, share: float) -> float:
    """The frequency below which lies this share of the energy."""
    spectra = np.abs(np.fft.rfft(_balanced(data[:: len(data) // _MOST_TRACES + 1])))
    energy = np.cumsum(np.median(spectra[:, 1:], axis=0) ** 2)
    return float(1 + np.searchsorted(energy, share * energy[-1])) / (data.shape[1] * dt)


def _distances(panel: Panel) -> np.ndarray:
    return np.zeros(len(panel.data)) if panel.offsets is None else np.abs(panel.offsets)


def _balanced(data: np.ndarray) -> np.ndarray:
    return np.asarray(data / (np.abs(data).max(axis=1, keepdims=True) + _TINY))
