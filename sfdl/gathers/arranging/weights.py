"""SEG-Y's weighting factor: a trace's samples count in units of 2 to the power -`trwf`."""

import numpy as np

_LARGEST_POWER = 64  # More is something else, kept in those bytes.


def weights_of(powers: np.ndarray) -> np.ndarray:
    """The factors that give true amplitudes."""
    return np.exp2(-np.where(np.abs(powers) <= _LARGEST_POWER, powers, 0)).astype(np.float32)


def are_pending(weights: np.ndarray, data: np.ndarray) -> bool:
    """Whether the weights have yet to be applied to these floats, of neighbouring traces.

    Some programs apply them as they make floats, some do not, and all keep the field.
    """
    with np.errstate(invalid="ignore", over="ignore"):
        if not np.ptp(weights):
            return bool((data == np.rint(data)).all())
        sizes = np.abs(data - data.mean(axis=1, keepdims=True)).mean(axis=1, dtype=np.float64)
    live = sizes > 0
    return _roughness(sizes[live] * weights[live]) < _roughness(sizes[live])


def _roughness(sizes: np.ndarray) -> float:
    """How much amplitudes jump from each trace to the next."""
    return float(np.abs(np.diff(np.log(sizes))).sum())
