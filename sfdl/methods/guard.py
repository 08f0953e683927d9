"""Tell, with no truth to look at, whether adaptation has begun to remove signal."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sfdl.methods.inference import NoiseEstimator
from sfdl.methods.remix_pools import separated_windows
from sfdl.methods.training import Schedule
from sfdl.nets.model import Model
from sfdl.qc.leakage import leakage
from sfdl.qc.metrics import rms

_PROBES, _PROBE_SHAPE = 40, (64, 384)
_HALF_A_DECIBEL = 1.06
_HARMLESS_CHANGE = 0.01
_HARMLESS_LEAKAGE = 0.02  # it wanders by about 0.01 from one good round to the next


@dataclass(frozen=True)
class Symptoms:
    """Three signs of lost signal. Each is lower for a safer model."""

    clean_change: float
    """The largest share of a clean gather's RMS that is removed."""

    probe_error: float
    """The typical error on mixtures of the starting model's signal and noise."""

    leakage: float
    """How much the removed part resembles the output."""

    def complaint(self, start: "Symptoms") -> str | None:
        """What has become worse than it was at the start, if anything."""
        if self.clean_change > max(_HALF_A_DECIBEL * start.clean_change, _HARMLESS_CHANGE):
            return f"changes clean data by {self.clean_change:.1%}, from {start.clean_change:.1%}"
        if self.probe_error > _HALF_A_DECIBEL * start.probe_error:
            return f"changes denoised data by {self.probe_error:.1%}, from {start.probe_error:.1%}"
        if self.leakage > start.leakage + _HARMLESS_LEAKAGE:
            return f"raises the signal's leakage to {self.leakage:.3f}, from {start.leakage:.3f}"
        return None


class Guard:
    """Fixed probes, made once from the starting model, so that they cannot drift with training."""

    def __init__(
        self,
        start: Model,
        noisy: Sequence[np.ndarray],
        removed: Sequence[np.ndarray],
        clean: Sequence[np.ndarray],
        schedule: Schedule,
    ) -> None:
        self._noisy, self._clean, self._schedule = noisy, clean, schedule
        rng = np.random.default_rng(schedule.seed)
        denoised = [piece - part for piece, part in zip(noisy, removed, strict=True)]
        signal, noise = separated_windows(rng, denoised, removed, _PROBE_SHAPE)
        self._probes = [
            (signal(rng, _PROBE_SHAPE), level * noise(rng, _PROBE_SHAPE))
            for level in np.geomspace(0.25, 1, _PROBES, dtype=np.float32)
        ]
        self.start = self.examine(start)

    def examine(self, model: Model) -> Symptoms:
        """A model's symptoms on the probes."""
        estimator = NoiseEstimator(model, self._schedule.device, self._schedule.precision)

        def removed(data: np.ndarray) -> np.ndarray:
            return estimator(data, model.dt)[0]

        changes = [rms(removed(piece)) / rms(piece) for piece in self._clean]
        errors = [
            rms(removed(signal + noise) - noise) / (rms(signal) + 1e-30) + 1e-3
            for signal, noise in self._probes
        ]
        leaks = [leakage(piece - (part := removed(piece)), part) for piece in self._noisy]
        return Symptoms(
            max(changes, default=0), float(np.exp(np.mean(np.log(errors)))), float(np.mean(leaks))
        )
