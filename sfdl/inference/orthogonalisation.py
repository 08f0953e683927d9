"""Local signal-and-noise orthogonalisation (Chen and Fomel 2015)."""

import numpy as np

from sfdl.qc.similarity import smooth_ratio

ITERATIONS = 20  # of conjugate gradients, for the smooth ratio


def orthogonalise(
    signal: np.ndarray, noise: np.ndarray, radius: tuple[int, int] = (10, 25)
) -> np.ndarray:
    """`noise` without the part that is a smoothly varying multiple of `signal`.

    That part is leaked signal: subtract the result from the input, in place of `noise`, to get it
    back. Arrays are ``(trace, time)``, and `radius` is the smoothing radius in (traces, samples).
    """
    return (noise - signal * smooth_ratio(noise, signal, radius, ITERATIONS)).astype(np.float32)
