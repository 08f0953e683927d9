"""When each trace starts: read from its header, and written so that other programs agree."""

from dataclasses import dataclass

import numpy as np

from sfdl.io.segy.fields import get_field, set_field, su_float

TIME_SCALAR = 215
_TIME_FIELDS = range(95, 115, 2)  # Uphole times, statics, lags, the delay and the mute.
_DELAY = _TIME_FIELDS.index(109)
_SCALARS = (-10, -100, -1000, -10000, 10, 100, 1000, 10000)
_LARGEST = 2**15 - 1


@dataclass(frozen=True)
class Clock:
    """A trace starts at `origin` seconds plus the delay in its header.

    Since revision 1, SEG-Y's times are `scaled` by bytes 215-216. Seismic Unix has a float, `f1`,
    for a start that the delay cannot hold; `f1_unit` is its unit in seconds, or 0 if it has none.
    In depth `f1_only` holds: suttoz leaves the delay as it was in time, and suwind moves only `f1`.
    """

    origin: float = 0.0
    scaled: bool = False
    f1_unit: float = 0.0
    f1_only: bool = False

    def starts(self, headers: np.ndarray, order: str) -> np.ndarray:
        """Each trace's start, in seconds."""
        delays = get_field(headers, "delrt", order) / 1000 * (not self.f1_only)
        if self.scaled and delays.any():
            delays = _scaled(delays, get_field(headers, TIME_SCALAR, order))
        if self.f1_unit and (exact := su_float(headers, "f1", order) * self.f1_unit).any():
            exact = np.round(exact, 6)  # What a float32 adds to a round time is not meant.
            # In time, suwind and sushift move the delay and leave f1 stale.
            holds = (delays == 0) | (np.abs(exact - delays) <= 1e-3) | (np.abs(exact) > 32.767)
            delays = np.where(holds & (exact != 0), exact, delays)
        return self.origin + delays


def set_starts(
    headers: np.ndarray, order: str, starts: np.ndarray, was_scaled: bool, tolerance: float | None
) -> np.ndarray:
    """Write start times, and return each one's error. The header's other times keep their meaning.

    Many programs ignore the time scalar, so it is used only where whole milliseconds would be
    wrong by more than `tolerance` seconds; with None, never. A start that cannot fit becomes 0.
    """
    times = np.stack([get_field(headers, byte, order) for byte in _TIME_FIELDS], axis=1) * 1.0
    old = get_field(headers, TIME_SCALAR, order)
    if was_scaled:
        times = _scaled(times, old[:, None])
    times[:, _DELAY] = starts * 1000
    scalars = np.where(np.isin(old, _SCALARS), 0, old)
    stored, errors = _stored(times, 1)
    for scalar in _SCALARS if tolerance is not None else ():
        trial, trial_errors = _stored(times, scalar)
        better = (errors > tolerance) & (trial_errors < errors) & (np.abs(trial) < _LARGEST).all(1)
        stored[better], errors[better], scalars[better] = (
            trial[better],
            trial_errors[better],
            scalar,
        )
    for byte, column in zip(_TIME_FIELDS, stored.T, strict=True):
        set_field(headers, byte, order, column)
    set_field(headers, TIME_SCALAR, order, scalars)
    return errors


def uses_scalar(headers: np.ndarray, order: str) -> np.ndarray:
    """Which headers have a time scalar that changes their times."""
    return np.isin(get_field(headers, TIME_SCALAR, order), _SCALARS)


def _stored(times: np.ndarray, scalar: int) -> tuple[np.ndarray, np.ndarray]:
    """Milliseconds as the fields would hold them, and the error of the delay in seconds."""
    size = scalar if scalar > 0 else -1 / scalar
    stored = np.rint(times / size)
    stored[np.abs(stored[:, _DELAY]) > _LARGEST, _DELAY] = 0
    errors = np.abs(stored[:, _DELAY] * size - times[:, _DELAY]) / 1000
    return stored.clip(-_LARGEST - 1, _LARGEST), errors


def _scaled(times: np.ndarray, scalars: np.ndarray) -> np.ndarray:
    sizes = np.where(np.isin(scalars, _SCALARS), np.abs(scalars), 1)
    return np.where(scalars < 0, times / sizes, times * sizes)
