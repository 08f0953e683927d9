"""Figures for one denoised gather that need no truth. Each costs a few passes over the data."""

import numpy as np

from sfdl.numerics import rms
from sfdl.qc.metrics import require_same_shape

BLOCK = (8, 50)  # traces, samples


def leakage(output: np.ndarray, removed: np.ndarray) -> float:
    """The share of the output's amplitude that also shows in the removed part.

    0 when the two are unrelated; 0.1 when a tenth of the signal was moved across; 1 when nothing
    was kept. Noise that was only partly removed is on both sides too, and also counts.

    With output o and removed part r summed in each `BLOCK`, and weights w that stop strong blocks
    from outvoting the rest:

        e = Σo² + Σr²         w = 1 / (e + the median of e over blocks)
        L = |Σ w Σo·r|        leakage = L / (L + Σ w Σo²)

    >>> signal = np.ones((4, 100))
    >>> round(leakage(0.7 * signal, 0.3 * signal), 3)
    0.3
    """
    require_same_shape(output, removed)
    kept, lost, shared = (
        _block_sums(np.multiply(first, second, dtype=np.float64))
        for first, second in ((output, output), (removed, removed), (output, removed))
    )
    if not kept.any():
        return float(lost.any())
    # The stronger half of the blocks count about equally, so that neither first arrivals nor
    # bursts of noise outvote weak events. The floor keeps silence from voting.
    energy = kept + lost
    weight = 1 / (energy + max(np.median(energy), 1e-4 * kept.mean()))
    # A negative sum is signal that was amplified or reversed, which is damage too.
    leaked = abs(float(np.sum(weight * shared)))
    return leaked / (float(np.sum(weight * kept)) + leaked)


def removed_energy(noisy: np.ndarray, removed: np.ndarray) -> float:
    """The energy of the removed part, as a share of the input's."""
    total = rms(noisy)
    return (rms(removed) / total) ** 2 if total else 0.0


def _block_sums(values: np.ndarray) -> np.ndarray:
    for axis in (1, 0):
        values = np.add.reduceat(values, np.arange(0, values.shape[axis], BLOCK[axis]), axis)
    return values
