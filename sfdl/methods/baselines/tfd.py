"""Time-frequency median filtering, the usual treatment of swell and erratic noise."""

import numpy as np

from sfdl.methods.baselines.windows import filter_spectra

PASSES = 2
ALWAYS_ALLOWED_TRACES = 101


def tfd(
    gather: np.ndarray,
    dt: float,
    window: float = 0.5,
    traces: int = 31,
    threshold: float = 3.0,
    fmax: float = 20.0,
) -> np.ndarray:
    """Turn down what is much stronger than on the neighbouring traces.

    In each time window and at each frequency up to `fmax`, an amplitude over `threshold` times
    the median of `traces` traces is taken to be signal as strong as that median plus noise, and
    gets the Wiener gain that follows. A second pass reaches noise that had raised the median.
    """
    from scipy.ndimage import median_filter

    # A window that holds the gather and its mirror image has seen all there is.
    half = min(traces, max(2 * len(gather) + 1, ALWAYS_ALLOWED_TRACES)) // 2

    def attenuate(spectra: np.ndarray) -> np.ndarray:
        for _ in range(PASSES):
            amplitude = np.abs(spectra)
            # scipy's one-dimensional running median is far faster, so lay the rows end to end.
            padded = np.pad(amplitude, [(0, 0), (0, 0), (half, half)], mode="reflect")
            median = median_filter(padded.ravel(), 2 * half + 1).reshape(padded.shape)
            median = median[..., half : half + len(gather)]
            # Beside a mute the median is zero, and says nothing about the signal.
            anomalous = (amplitude > threshold * median) & (median > 0)
            spectra[anomalous] *= (median[anomalous] / amplitude[anomalous]) ** 2
        return spectra

    return filter_spectra(gather, dt, window, attenuate, fmax, fold=4)
