"""Keeping quiet what was quiet, as model files that list no stages have it done."""

import numpy as np

from sfdl.inference.quiet import band_gains, in_places, with_gains

_GROWTH_IN_BAND = 0.05


def restrained(gather: np.ndarray, noise: np.ndarray, every: int = 1) -> np.ndarray:
    """`noise` (1, trace, time), turned down in any place or band where it would add energy.

    Bands are judged by one trace in `every`.
    """
    faded = in_places(gather, noise[0])
    gains = band_gains(gather[::every], faded[::every], _GROWTH_IN_BAND)
    return (faded if gains is None else with_gains(faded, *gains))[None]
