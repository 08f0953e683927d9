"""The hum in a panel: a quick look at every trace, and a fit on those that may have some."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from sfdl.stages import Panel, Stage
from sfdl.stages.hum.fit import Weights, fit_lines
from sfdl.stages.hum.search import (
    Spectra,
    close_together,
    detecting_orders,
    find_fundamental,
    further_orders,
    humming_traces,
    tapered,
)

MAINS = (50.0, 60.0, 16.7)
_LONGEST_FIT, _OVERLAP = 10.0, 1.0  # seconds; mains wander too far for one fit to a longer record
_LOOK = (0.5, 2.0)  # the least and the most seconds that the quick look takes in
_FEWEST_CYCLES, _FEWEST_SAMPLES = 8, 64
_COARSEST = 0.05  # seconds between samples; at more, a fit has too few of them
_PADDING = 2
_MOST_FITS, _SETTLED = 4, 0.2  # A fit is the last if it changed no more of the power that is left.


@dataclass(frozen=True)
class Hum(Stage):
    """Subtracts the hum of a supply near `frequency` Hz, or else of any of the `MAINS`."""

    frequency: float | None = None

    def noise(self, panel: Panel) -> np.ndarray | None:
        """The hum, if there is any."""
        return find_hum(panel.data, panel.dt, (self.frequency,) if self.frequency else MAINS)

    def settled(self, panels: Sequence[Panel], in_depth: bool) -> Stage | Sequence[Stage]:
        """Data in depth have no frequencies."""
        return [] if in_depth else self


def find_hum(data: np.ndarray, dt: float, supplies: tuple[float, ...] = MAINS) -> np.ndarray | None:
    """The hum of these supplies, in Hz, in finite (trace, time) data; None if there is none."""
    length = data.shape[1]
    supplies = tuple(hz for hz in supplies if _FEWEST_CYCLES / length <= hz * dt < 1)
    if not supplies or length < _FEWEST_SAMPLES or dt > _COARSEST or not len(data):
        return None
    pieces = int(np.ceil(length * dt / _LONGEST_FIT))
    if pieces == 1:
        return _hum_in_piece(data, dt, supplies)
    hum, reach = None, round(_OVERLAP / dt / 2)
    for start, stop in pairwise(np.linspace(0, length, pieces + 1).astype(int)):
        times = np.arange(max(start - reach, 0), min(stop + reach, length))
        span = np.s_[:, times[0] : times[-1] + 1]
        if (found := _hum_in_piece(data[span], dt, supplies)) is None:
            continue
        rise = np.clip((times - start + reach) / (2 * reach), 0, 1) if start else 1
        fall = np.clip((stop + reach - times) / (2 * reach), 0, 1) if stop < length else 1
        hum = np.zeros_like(data) if hum is None else hum
        hum[span] += found * np.float32(rise * fall)
    return hum


def _hum_in_piece(data: np.ndarray, dt: float, supplies: tuple[float, ...]) -> np.ndarray | None:
    def fitted(rows: np.ndarray, nominal: float) -> np.ndarray | None:
        rest, scale = _unit(data[rows] if hum is None else data[rows] - hum[rows])
        found = _supply_hum(rest, _between_mutes(data[rows]), dt, nominal)
        return None if found is None else found * scale

    hum: np.ndarray | None = None
    late = tapered(data[:, _late_window(data, dt)])
    late /= max(late.max(), -late.min()) or 1
    spectra = Spectra.of(late, dt)
    for nominal in supplies:
        rows, is_widespread = humming_traces(spectra, nominal)
        found = fitted(rows, nominal) if len(rows) else None
        if found is not None and is_widespread and len(rows) < len(data):
            found = fitted(rows := np.arange(len(data)), nominal)
        if found is not None:
            hum = np.zeros_like(data) if hum is None else hum
            hum[rows] += found
    return hum


def _late_window(data: np.ndarray, dt: float) -> slice:
    """The end of the record, where hum stands out most, short of any padding."""
    recorded = np.flatnonzero(data[:: len(data) // 8 + 1].any(axis=0))
    stop = max(recorded[-1] + 1, _FEWEST_SAMPLES) if len(recorded) else data.shape[1]
    length = max(round(np.clip(stop * dt / 2, *_LOOK) / dt), _FEWEST_SAMPLES)
    return slice(max(stop - length, 0), stop)


def _unit(data: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each trace at a peak of 1, so that squares fit in float32; and the peaks."""
    peaks = np.maximum(data.max(axis=1), -data.min(axis=1))[:, None]
    peaks[peaks == 0] = 1
    return data / peaks, peaks


def _between_mutes(data: np.ndarray) -> np.ndarray:
    recorded, times = data != 0, np.arange(data.shape[1])
    first, after_last = recorded.argmax(axis=1), len(times) - recorded[:, ::-1].argmax(axis=1)
    return ((times >= first[:, None]) & (times < after_last[:, None])).astype(np.float32)


def _supply_hum(data: np.ndarray, live: np.ndarray, dt: float, nominal: float) -> np.ndarray | None:
    """One supply's hum. Strong hum hides the quiet times and the background, so it is refitted."""
    weights = Weights.of(data, None, live, dt)
    spectra = Spectra.of(tapered(data) * weights.samples, dt, _PADDING)
    fundamental = find_fundamental(spectra, nominal)
    if not (orders := further_orders(spectra, fundamental, [])):
        return None
    rest, fitted, humming = data.copy(), dict[int, np.ndarray](), np.zeros(len(data), bool)
    for _ in range(_MOST_FITS):
        before, background = rest.copy(), Spectra.of(rest * weights.samples, dt)
        orders += further_orders(background, fundamental, orders) if fitted else []
        for order, *others in close_together(background, fundamental, orders):
            if order not in detecting_orders(nominal) and not humming.any():
                return None
            lines = [fundamental * each for each in (order, *others)]
            rest += fitted.get(order, 0)
            fitted[order] = fit_lines(rest, weights, background, lines, humming) * live
            rest -= fitted[order]
            humming |= fitted[order].any(axis=1)
        change, left = ((weights.samples * each**2).sum(axis=1) for each in (rest - before, rest))
        if (change <= _SETTLED * left).all():
            break
        weights = Weights.of(rest, data - rest, live, dt)
    return sum(fitted.values(), np.zeros_like(data)) if humming.any() else None
