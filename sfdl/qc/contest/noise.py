"""How much noise a filter leaves, with no truth: what neighbouring traces do not share."""

import numpy as np

from sfdl.qc.gains import balancing_weights, local_power
from sfdl.qc.invention import coherence, half_window

# In energy, at one place: first arrivals smeared into the silence above must not outvote the rest.
_MOST_GROWTH = 4


def incoherent_energies(noisy: np.ndarray, output: np.ndarray) -> np.ndarray:
    """The energy in each that lines up along no dip, both under the input's AGC.

    Noise that lines up, such as well sampled ground roll, is not counted.
    """
    hop, energies, weights = half_window(noisy), [], None
    for data in (noisy, output):
        unshared = np.nan_to_num(1 - coherence(data, hop)).clip(0, 1)
        centred = (data - np.median(data, axis=1, keepdims=True)) * (data != 0)
        power = local_power(centred, 2 * hop)[:, hop::hop][:, : unshared.shape[1]]
        weights = balancing_weights(power) if weights is None else weights
        energies.append(np.sum(np.minimum(weights * power, _MOST_GROWTH) * unshared))
    return np.array(energies)
