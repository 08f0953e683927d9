"""Non-local means, through scikit-image."""

import numpy as np

from sfdl.errors import SfdlError, import_extra
from sfdl.methods.baselines.noise_spectrum import noise_amplitudes

PATCH = 7
WIDEST_SEARCH = 255  # Time grows as its square: this is 290 times the default's.


def nlm(gather: np.ndarray, dt: float, traces: int = 15, threshold: float = 0.6) -> np.ndarray:
    """Average samples whose surroundings look alike, within a square `traces` wide.

    Surroundings count as alike when they differ by under `threshold` times the noise's RMS.
    """
    if traces > WIDEST_SEARCH:
        raise SfdlError(f"traces={traces} is too slow for nlm, which takes up to {WIDEST_SEARCH}")
    restoration = import_extra("skimage.restoration", "baselines")
    sigma = float(np.sqrt(np.mean(noise_amplitudes(gather, dt) ** 2)))
    if sigma == 0:
        return gather
    # Its running sums of squares would lose weak events in float32.
    scaled = gather.astype(np.float64) / sigma
    means = restoration.denoise_nl_means(scaled, PATCH, traces // 2, h=threshold, sigma=1)
    return (sigma * means).reshape(gather.shape).astype(np.float32)
