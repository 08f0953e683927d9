"""The hum in a panel: a quick look at every trace, and a fit on those that may have some."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from sfdl.stages import Panel, Stage
from sfdl.stages.hum.quiet_times import late_window
from sfdl.stages.hum.search import Spectra, strongest_line, suspect_traces, tapered
from sfdl.stages.hum.supply import supply_hum

MAINS = (50.0, 60.0, 16.7)
_LONGEST_FIT, _OVERLAP = 10.0, 1.0  # seconds; mains wander too far for one fit to a longer record
_FEWEST_CYCLES, _FEWEST_SAMPLES = 8, 64
_COARSEST = 0.05  # seconds between samples; at more, a fit has too few of them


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
    late = tapered(data[:, late_window(data, dt)])
    late /= max(late.max(), -late.min()) or 1
    spectra = Spectra.of(late, dt)
    suspects = {nominal: suspect_traces(spectra, nominal) for nominal in supplies}
    suspects = {nominal: rows for nominal, rows in suspects.items() if len(rows)}
    # The strongest goes first, as one supply's harmonic may lie on another's fundamental.
    for nominal in sorted(suspects, key=lambda hz: -strongest_line(spectra, hz)):
        if (hum := supply_hum(data, suspects[nominal], dt, nominal)) is not None:
            others = tuple(hz for hz in suspects if hz != nominal)
            more = _hum_in_piece(data - hum, dt, others) if others else None
            return hum if more is None else hum + more
    return None
