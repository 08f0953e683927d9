"""Local similarity by shaping regularisation (Fomel 2007, "Local seismic attributes")."""

import numpy as np

from sfdl.qc.metrics import gather_rms, require_same_shape

TOLERANCE = 1e-3


def local_similarity(
    first: np.ndarray, second: np.ndarray, radius: tuple[int, int] = (5, 5), iterations: int = 20
) -> np.ndarray:
    """How alike two gathers are around each sample, on the scale of Madagascar's sfsimilarity.

    That scale is ((1 + c) / 2)⁴ of the local correlation c: 1 where one gather is a multiple of
    the other, and 1/16 where they are unrelated. `radius` is the smoothing radius in
    (traces, samples).
    """
    return ((1 + local_correlation(first, second, radius, iterations)) / 2) ** 4


def local_correlation(
    first: np.ndarray, second: np.ndarray, radius: tuple[int, int] = (5, 5), iterations: int = 20
) -> np.ndarray:
    """The geometric mean of the two smooth ratios of the gathers: about −1 to 1.

    As in Madagascar it is negative only where the ratios differ in sign and the negative one is
    the larger, so opposite polarity counts as alike.
    """
    forward = smooth_ratio(first, second, radius, iterations)
    backward = smooth_ratio(second, first, radius, iterations)
    product = forward * backward
    return np.sqrt(np.abs(product)) * np.where((product < 0) & (forward + backward <= 0), -1, 1)


def smooth_ratio(
    numerator: np.ndarray, denominator: np.ndarray, radius: tuple[int, int], iterations: int
) -> np.ndarray:
    """The smooth field r for which r × denominator best matches numerator.

    With H a triangle smoother and D the denominator at unit RMS, r = H p, where p solves
    (I + H (D² − I) H) p = H D numerator by conjugate gradients.
    """
    from scipy.sparse.linalg import LinearOperator, cg

    require_same_shape(numerator, denominator)
    shape, top, bottom = numerator.shape, gather_rms(numerator), gather_rms(denominator)
    if top == 0 or bottom == 0:
        return np.zeros(shape, np.float32)
    weight = (denominator / bottom).astype(np.float32)
    excess = weight**2 - 1

    def normal_equations(field: np.ndarray) -> np.ndarray:
        return field + _triangle(excess * _triangle(field.reshape(shape), radius), radius).ravel()

    operator = LinearOperator((weight.size, weight.size), normal_equations, dtype=np.float32)
    target = _triangle(weight * (numerator / top).astype(np.float32), radius)
    solution, _ = cg(operator, target.ravel(), rtol=TOLERANCE, maxiter=iterations)
    return _triangle(solution.reshape(shape), radius) * np.float32(top / bottom)


def _triangle(field: np.ndarray, radius: tuple[int, int]) -> np.ndarray:
    """Triangle smoothing. Mirrored ends make it symmetric, as conjugate gradients need."""
    from scipy.ndimage import correlate1d

    for axis, length in enumerate(radius):
        taps = (length - np.abs(np.arange(1 - length, length))) / length**2
        field = correlate1d(field, taps, axis, mode="reflect")
    return field
