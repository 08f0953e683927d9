"""Random draws that the signal and noise simulators share."""

import numpy as np
from scipy.ndimage import gaussian_filter


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    """A value whose logarithm is uniform, so each octave is equally likely."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def smooth_field(
    rng: np.random.Generator, shape: tuple[int, ...], scales: tuple[float, ...]
) -> np.ndarray:
    """A Gaussian field of about unit variance that varies over `scales` samples on each axis."""
    field = rng.standard_normal(
        [int(size / max(scale / 2, 1)) + 8 for size, scale in zip(shape, scales, strict=True)]
    )
    field = gaussian_filter(field, [min(scale / 2, 1) for scale in scales], mode="wrap")
    field = (field / field.std()).astype(np.float32)
    for axis, (size, scale) in enumerate(zip(shape, scales, strict=True)):
        fraction, below = np.modf(np.arange(size, dtype=np.float32) / max(scale / 2, 1))
        fraction = fraction.reshape([-1] + [1] * (len(shape) - axis - 1))
        index = below.astype(int)
        field = field.take(index, axis) * (1 - fraction) + field.take(index + 1, axis) * fraction
    return field


def draw_name(rng: np.random.Generator, shares: dict[str, float]) -> str:
    """One of the names, each as often as its share of the sum."""
    weights = np.array(list(shares.values()))
    return str(rng.choice(list(shares), p=weights / weights.sum()))
