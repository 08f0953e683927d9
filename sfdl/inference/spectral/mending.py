"""Use the neighbours' signal where a gather's own was hidden by noise."""

from collections.abc import Sequence

import numpy as np

from sfdl.inference.spectral.alignment import Aligned
from sfdl.inference.spectral.local import (
    TINY,
    from_trace_spectra,
    in_strips,
    power,
    smoothed,
    trace_spectra,
)

# Of (trace, window, frequency). A prediction must not follow the noise that is left, so it is
# matched over more traces.
_AROUND, _WIDELY = (0, 0, 1, 2), (0, 0, 0, 0, 0, 1, 2)
_STRIP = 48  # traces at a time, which bounds memory
_MOST_COHERENT = 0.98  # so that no neighbour counts for more than 50 times the gather itself


def mended_signal(centre: Aligned, neighbours: Sequence[Aligned], window: int) -> np.ndarray:
    """The first estimate, moved towards the neighbours' as far as it is in doubt.

    It is in doubt only where noise was removed. So elsewhere an event that one shot alone has
    stays whole in it, and reaches no other.
    """

    def mend(strip: slice) -> np.ndarray:
        signal = centre.signal(strip)
        spectra = trace_spectra(signal, window)
        level = smoothed(power(spectra), _AROUND) + TINY
        noise = smoothed(power(trace_spectra(centre.noise(strip), window)), (1, 2))
        error_share = noise / (noise + level)  # of the signal's power
        matched, weight = _matched_sum(spectra, level, neighbours, strip, _AROUND)
        change = (matched - weight * spectra) * (error_share / (1 + error_share * weight))
        return signal + from_trace_spectra(change, signal.shape[1])

    return in_strips(mend, len(centre.rows), _STRIP, _AROUND.count(0))


def predicted_signal(signal: np.ndarray, neighbours: Sequence[Aligned], window: int) -> np.ndarray:
    """As much of `signal` as the neighbours have too, made from them alone."""

    def predict(strip: slice) -> np.ndarray:
        spectra = trace_spectra(signal[strip], window)
        level = smoothed(power(spectra), _WIDELY) + TINY
        matched, weight = _matched_sum(spectra, level, neighbours, strip, _WIDELY)
        return from_trace_spectra(matched * (1 / (1 + weight)), signal.shape[1])

    return in_strips(predict, len(signal), _STRIP, _WIDELY.count(0))


def _matched_sum(
    spectra: np.ndarray,
    level: np.ndarray,
    neighbours: Sequence[Aligned],
    strip: slice,
    axes: Sequence[int],
) -> tuple[np.ndarray, np.ndarray]:
    """The weighted sum of the neighbours, each matched locally to `spectra`, and of the weights.

    A weight is the ratio of the power that the two share to the power that they do not.
    """
    matched, weight = np.zeros_like(spectra), np.zeros_like(level)
    for neighbour in neighbours:
        other = trace_spectra(neighbour.signal(strip), 2 * (spectra.shape[2] - 1))
        shared = smoothed(spectra * other.conj(), axes)
        match = shared * (1 / (smoothed(power(other), axes) + TINY))
        coherence = np.minimum((match * shared.conj()).real / level, _MOST_COHERENT)
        trust = 1 / (1 - coherence)
        matched += match * other * trust
        weight += coherence * trust
    return matched, weight
