"""One supply's hum: its frequency, the traces worth a fit, and those whose fit is hum."""

import numpy as np

from sfdl.stages.hum.fit import Fit, fit_hum
from sfdl.stages.hum.model import HumModel
from sfdl.stages.hum.quiet_times import late_power, share_recorded, weighted
from sfdl.stages.hum.search import (
    RAILWAY,
    Spectra,
    detecting_orders,
    find_fundamental,
    likely_orders,
)

_PADDING = 2
# A line's power over its background: on a trace, where noise passes once in 100; and in the median.
_WORTH_A_FIT, _WORTH_A_FIT_ON_ALL = 8.0, 2.0
# A fitted line's power over that of chance: on a trace alone; on the traces that show it to be
# widespread; and then on the others.
_CLEAR, _SHOWN, _IN_COMPANY = 30.0, 6.0, 1.5
_BEYOND_DOUBT = 100.0  # Simulated reverberations reached 50.
_COMPANY, _FEWEST_IN_COMPANY = 0.25, 4  # the traces on which a line must show, to be widespread
# Standard deviations of the gain over its mean. Ringing that a source set off dies away, which
# many traces show together sooner than one does.
_MOST_UNSTEADY, _MOST_DECAY = 0.35, 0.2
# Hum grows under a gain, as one of these powers of time. So does ground roll as it arrives,
# which reaches 50 Hz only in near-surface records, and those are shorter than this.
_GAIN_POWERS, _SECONDS_TO_GROW = (0, 1, 2), 1.4
_LONGEST_RINGING = 25  # cycles for which the ground may ring with little decay
_MOST_SILENCE = 0.03  # of a trace, that is too quiet for its hum and yet not zero
_ZERO = 1e-12  # of a trace's peak


def supply_hum(
    data: np.ndarray, suspects: np.ndarray, dt: float, nominal: float
) -> np.ndarray | None:
    """The hum near `nominal` Hz. The rows of `suspects` must show it before others are read."""
    spectra = _whole_spectra(data[suspects], dt, nominal)
    fundamental = find_fundamental(spectra, nominal)
    if not (orders := likely_orders(spectra, fundamental)):
        return None
    if len(suspects) < len(data):
        spectra = _whole_spectra(data, dt, nominal)
    heights = spectra.heights(fundamental * np.array(detecting_orders(nominal)))
    on_most = np.median(heights, axis=0).max() > _WORTH_A_FIT_ON_ALL
    rows = np.flatnonzero(on_most | (heights.max(axis=1) > _WORTH_A_FIT))
    if not len(rows):
        return None
    rows = rows[np.argsort(-heights[rows].max(axis=1))]  # The plainest has the most harmonics.
    unit, peaks = _unit(data[rows])
    model = HumModel.of(data.shape[1], dt, fundamental, orders)
    fit, evidence = fit_hum(unit, late_power(unit, dt), model)
    taken = _is_hum(fit, evidence, model, len(data))
    if not taken.any():
        return None
    hum = np.zeros_like(data)
    hum[rows[taken]] = (fit.hum * peaks)[taken]
    return hum


def _whole_spectra(data: np.ndarray, dt: float, nominal: float) -> Spectra:
    unit, lines = _unit(data)[0], nominal * np.array(detecting_orders(nominal))
    recorded = share_recorded(unit, np.full_like(unit, _ZERO), 1 / (nominal * dt)) == 1
    weights = weighted(unit, late_power(unit, dt), recorded, dt, lines)[0]
    return Spectra.of(unit * weights, dt, _PADDING)


def _unit(data: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each trace at a peak of 1, so that squares fit in float32; and the peaks."""
    peaks = np.maximum(data.max(axis=1), -data.min(axis=1))[:, None]
    peaks[peaks == 0] = 1
    return data / peaks, peaks


def _is_hum(fit: Fit, evidence: np.ndarray, model: HumModel, traces: int) -> np.ndarray:
    """Which fits are clear and steady, in a panel of so many `traces`."""
    plainest = evidence[:, : len(detecting_orders(model.fundamental))].max(axis=1)
    if not (is_shown := plainest > _SHOWN).any():
        return is_shown
    # Reverberations can pass for a faint line that grows or starts late, and the ground's ringing
    # for a strong one at a railway's frequency. But ringing has no harmonics.
    proof = plainest if model.fundamental > RAILWAY else evidence[:, 1:].max(axis=1)
    is_beyond_doubt = np.median(proof[is_shown]) > _BEYOND_DOUBT
    is_long = model.dt * fit.hum.shape[1] >= _SECONDS_TO_GROW
    is_steady = _is_steady(fit, is_shown, is_beyond_doubt and is_long)
    if not is_beyond_doubt:
        is_steady &= model.fundamental * model.dt * fit.hum.shape[1] >= _LONGEST_RINGING
        is_steady &= ((fit.recorded > 0) & (fit.recorded < 0.5)).mean(axis=1) < _MOST_SILENCE
    company = np.count_nonzero(is_steady & is_shown)
    if company < np.count_nonzero(is_shown) / 2:
        return np.zeros_like(is_shown)
    if company >= max(_COMPANY * traces, _FEWEST_IN_COMPANY):
        return np.asarray(is_steady & (evidence.max(axis=1) > _IN_COMPANY))
    return np.asarray(is_steady & (plainest > _CLEAR))


def _is_steady(fit: Fit, is_shown: np.ndarray, may_grow: bool) -> np.ndarray:
    """Whether each trace's gain holds at the times that show it; if it `may_grow`, at late ones."""
    passed = np.cumsum(fit.weights > 0, axis=1, dtype=np.float32)
    passed /= passed[:, -1:] + 1
    weights = fit.weights * (passed > (1 / 3 if may_grow else 0))
    weights /= weights.sum(axis=1, keepdims=True) + 1e-20

    def mean(values: np.ndarray) -> np.ndarray:
        return np.asarray((weights * values).sum(axis=1))

    apart = passed - mean(passed)[:, None]
    falls = -mean(apart * fit.gain) / (np.sqrt(mean(apart**2)) * mean(fit.gain) + 1e-20)
    decay, times = np.median(falls[is_shown]), np.linspace(0, 1, passed.shape[1], dtype=np.float32)
    holds = [
        mean(fit.gain**2) * mean(law**2) <= (1 + _MOST_UNSTEADY**2) * mean(fit.gain * law) ** 2
        for law in (times**power for power in (_GAIN_POWERS if may_grow else (0,)))
    ]
    return np.asarray(np.any(holds, axis=0) & ((decay if may_grow else abs(decay)) < _MOST_DECAY))
