"""f-x deconvolution (Canales 1984): keep what neighbouring traces predict."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sfdl.errors import SfdlError
from sfdl.methods.baselines.windows import filter_spectra
from sfdl.numerics import hann

PREWHITENING = 0.001
LONGEST_ORDER = 64  # Time and memory grow as its square: beyond this, gigabytes a gather.


def fxdecon(
    gather: np.ndarray,
    dt: float,
    window: float = 0.256,
    traces: int = 24,
    order: int = 4,
    fmax: float | None = None,
) -> np.ndarray:
    """Predict each trace from `order` traces on either side, in time and trace windows.

    Frequencies above `fmax`, and gathers too narrow to fit a filter on, are left alone.
    """
    count = len(gather)
    width = min(max(traces, 3 * order), count)
    order = min(order, width // 3)
    if order == 0:
        return gather
    if order > LONGEST_ORDER:
        raise SfdlError(f"order= over {LONGEST_ORDER} needs too much memory; 2 to 8 is usual")
    number = int(np.ceil(2 * (count - width) / width)) + 1
    taper = hann(width).astype(np.float32)

    def predict(spectra: np.ndarray) -> np.ndarray:
        total, weight = np.zeros_like(spectra), np.zeros(count, np.float32)
        for first in np.linspace(0, count - width, number).round().astype(int):
            span = slice(first, first + width)
            total[..., span] += taper * _predict(spectra[..., span].astype(complex), order)
            weight[span] += taper
        return total / weight

    return filter_spectra(gather, dt, window, predict, fmax)


def _predict(series: np.ndarray, order: int) -> np.ndarray:
    """The mean of the forward and backward least-squares predictions along the last axis."""
    # Reversed and conjugated, a sum of plane waves obeys the same filter: fit both at once.
    both = np.stack([series, series[..., ::-1].conj()], axis=-2)
    rows = sliding_window_view(both, order + 1, axis=-1).reshape(*series.shape[:-1], -1, order + 1)
    past, present = rows[..., :-1], rows[..., -1:]
    adjoint = past.conj().swapaxes(-1, -2)
    normal = adjoint @ past
    level = np.einsum("...ii", normal).real / order
    normal += np.where(level > 0, PREWHITENING * level, 1)[..., None, None] * np.eye(order)
    predicted = (past @ np.linalg.solve(normal, adjoint @ present))[..., 0]
    forward, backward = np.split(predicted, 2, axis=-1)
    total = np.zeros_like(series)
    total[..., order:] += forward
    total[..., :-order] += backward[..., ::-1].conj()
    total[..., order:-order] /= 2
    return total
