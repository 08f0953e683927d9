"""Zero-phase notches at the mains frequency and its harmonics."""

import numpy as np

from sfdl.errors import SfdlError


def notch(
    gather: np.ndarray, dt: float, frequency: float = 60.0, harmonics: int = 1, width: float = 2.0
) -> np.ndarray:
    """Cut `frequency` Hz, and its multiples up to `harmonics` times it that lie below Nyquist.

    Each notch passes half the amplitude at `width` / 2 Hz to either side.
    """
    from scipy.signal import iirnotch, sosfiltfilt

    if not 0 < frequency < (nyquist := 0.5 / dt):
        raise SfdlError(
            f"frequency={frequency:g} must lie between 0 and the Nyquist {nyquist:g} Hz"
        )
    if width >= frequency:
        raise SfdlError(f"width={width:g} makes no notch; give less than frequency={frequency:g}")
    centres = frequency * np.arange(1, min(harmonics, nyquist // frequency) + 1)
    sections = [np.hstack(iirnotch(f, f / width, 1 / dt)) for f in centres[centres < nyquist]]
    return sosfiltfilt(sections, gather, padlen=0).astype(np.float32)
