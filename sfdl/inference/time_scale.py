"""Choose how fast time runs for the network, when the sample interval is no guide.

A network knows frequencies only as shares of the sampling rate. Sparker, radar or depth data look
like ordinary reflection data once the two bands are laid over each other.
"""

import logging
from collections.abc import Sequence

import numpy as np

from sfdl.gathers.panels import Panel
from sfdl.inference.near_surface import slowing
from sfdl.inference.spectral.local import TINY, power, smoothed, trace_spectra
from sfdl.old_paths import forwarder

logger = logging.getLogger(__name__)

_ORDINARY = (0.249, 2.01)  # times the model's interval: 1 to 8 ms, as reflection surveys have
_KNOWN_PEAKS, _USUAL_PEAK = (0.045, 0.27), 0.1  # cycles a sample; at 4 ms, 11 to 68 Hz and 25
_RATIOS = (1 / 32, 2)
_MOST_PANELS, _MOST_TRACES, _LAG = 4, 256, 2
_CHANCE, _FAINT, _LEAST_COHERENT = 0.3, 1e-3, 5e-4


def network_interval(
    panels: Sequence[Panel],
    in_depth: bool,
    model_dt: float,
    for_surface_waves: bool = False,
    for_high_bands: bool = False,
) -> float | None:
    """The interval that a network should take these samples to have, or None for their own.

    `for_high_bands` also slows finely sampled signal that peaks above the band the network knows.
    Resampled to the model's interval it would lie at the Nyquist frequency, and be taken for noise.
    """
    first, arrays = panels[0], [panel.data for panel in panels]
    dt, spacing = first.dt, trace_spacing(first.offsets)
    what = "the data are in depth" if in_depth else f"the sample interval is {dt * 1e3:g} ms"
    action = "you need another value only if noise is left or signal is taken"
    if for_surface_waves and not in_depth and is_near_surface(first.data.shape[1], dt, spacing):
        times, what = slowing(panels, spacing)
        netdt = float(np.clip(dt * times, _RATIOS[0] * model_dt, _RATIOS[1] * model_dt))
        if netdt == dt:
            return None
        why = f"these are near-surface shots, with {what}"
        action = "if they are left, double that value, and if reflections go with them, halve it"
    elif _ORDINARY[0] * model_dt <= dt <= _ORDINARY[1] * model_dt and not in_depth:
        peak = signal_peak(arrays) if for_high_bands and dt < model_dt else None
        if not peak or peak / dt <= _KNOWN_PEAKS[1] / model_dt:
            return None
        netdt = _to_usual_peak(peak) * model_dt
        why = f"the signal peaks near {peak / dt:.0f} Hz, above the band that it knows"
    elif peak := signal_peak(arrays):
        netdt = ratio_for(peak) * model_dt
        why = f"{what}, and a period of the signal spans {1 / peak:.0f} samples"
    else:
        netdt, why = model_dt, f"{what}, and no signal stands out to go by"
        action = "look at removed=, and if it holds signal, double or halve that value"
    logger.info(
        "the network will treat the samples as %g ms apart (netdt=%g), because %s. The output "
        "keeps the input's interval; %s",
        netdt * 1e3,
        netdt,
        why,
        action,
    )
    return netdt


def ratio_for(peak: float | None) -> float:
    """The network's samples for each of the data's, whose signal has this `signal_peak`."""
    if peak is None or _KNOWN_PEAKS[0] <= peak <= _KNOWN_PEAKS[1]:
        return 1.0
    return _to_usual_peak(peak)


def _to_usual_peak(peak: float) -> float:
    return float(np.clip(2 ** np.round(np.log2(peak / _USUAL_PEAK)), *_RATIOS))


def trace_spacing(offsets: np.ndarray | None) -> float:
    """The usual step between offsets, in their unit; 0 if it is not known."""
    return (
        0.0 if offsets is None or len(offsets) < 2 else float(np.median(np.abs(np.diff(offsets))))
    )


def is_near_surface(samples: int, dt: float, spacing: float) -> bool:
    """Whether a record is as short and as finely sampled as those of engineering surveys."""
    return bool(samples >= 64 and samples * dt <= 2.1 and (dt < 0.0011 or 0 < spacing <= 5))


def signal_peak(panels: Sequence[np.ndarray]) -> float | None:
    """The middle of the signal's band in cycles a sample, or None if no signal shows.

    Signal is what stays coherent over several traces, in a wide band and on much of the spread.
    Swell, however strong, does not.
    """
    wide = [each[:_MOST_TRACES] for each in panels[:_MOST_PANELS] if len(each) > 4 * _LAG]
    wide = [each for each in wide if each.any()]
    if not wide:
        return None
    window = int(np.clip(2 ** np.floor(np.log2(wide[0].shape[1] / 4)), 16, 512))
    weights = np.sum([_coherent_spectrum(panel, window) for panel in wide], axis=0)[1:]
    if weights.mean() < _LEAST_COHERENT:
        return None
    middle = np.searchsorted(np.cumsum(weights), weights.sum() / 2)
    return float(middle + 1) / window


def _coherent_spectrum(panel: np.ndarray, window: int) -> np.ndarray:
    """How widely each frequency is coherent, beyond chance. Amplitude counts for nothing."""
    spectra = trace_spectra((panel / np.abs(panel).max()).astype(np.float32), window)
    strength = power(spectra)
    phases = spectra / (np.sqrt(strength) + TINY)
    strongest = strength.max(axis=2, keepdims=True)
    # Between the events of clean data lie rounding errors, which can be coherent too.
    present = strength / (
        strength + _FAINT * (strongest + _FAINT * np.median(strongest.max(1))) + TINY
    )

    def coherent(others: np.ndarray) -> np.ndarray:
        coherence = power(smoothed(phases[_LAG:] * others[:-_LAG].conj(), (0,) * 24))
        return np.asarray((np.maximum(coherence - _CHANCE, 0) * present[_LAG:]).mean(axis=(0, 1)))

    turns = np.random.default_rng(0).random(phases.shape, np.float32)
    chance = coherent(np.exp(2j * np.pi * turns)).mean()
    return np.maximum(coherent(phases) - 2 * chance, 0)


__getattr__ = forwarder(__name__)
