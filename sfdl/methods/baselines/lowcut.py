"""A zero-phase low-cut filter."""

import numpy as np

from sfdl.errors import SfdlError

BUTTERWORTH_ORDER = 4
LOWEST_CORNER = 1e-7  # In cycles a sample. Far below it, the poles round to 1.


def lowcut(gather: np.ndarray, dt: float, fmin: float = 6.0) -> np.ndarray:
    """Butterworth run both ways: half amplitude at `fmin` Hz, falling by 48 dB an octave."""
    from scipy.signal import butter, sosfiltfilt

    if not 0 < fmin < 0.5 / dt:
        raise SfdlError(f"fmin={fmin:g} must lie between 0 and the Nyquist {0.5 / dt:g} Hz")
    if fmin * dt < LOWEST_CORNER:
        raise SfdlError(f"fmin={fmin:g} is too low to filter at; give it in Hz, such as fmin=5")
    sections = butter(BUTTERWORTH_ORDER, fmin, "highpass", fs=1 / dt, output="sos")
    # scipy's default padding is far shorter than the filter rings at a few hertz.
    padding = min(gather.shape[1] - 1, round(3 / (fmin * dt)))
    return sosfiltfilt(sections, gather, padtype="even", padlen=padding).astype(np.float32)
