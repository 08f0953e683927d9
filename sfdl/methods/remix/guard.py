"""Tell, with no truth to look at, whether adaptation has begun to remove signal."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sfdl.inference.estimator import NoiseEstimator
from sfdl.methods.remix.pools import WeightedWindows, separated_windows
from sfdl.nets.model import Model
from sfdl.numerics import rms
from sfdl.qc.leakage import leakage
from sfdl.training.loop import Schedule

_PROBES, _PROBE_SHAPE = 24, (64, 384)
_HALF_A_DECIBEL = 1.06
_HARMLESS_CHANGE = 0.01
_HARMLESS_LOSS = 0.02
_HARMLESS_LEAKAGE = 0.02  # it wanders by about 0.01 from one good round to the next

Probe = tuple[np.ndarray, np.ndarray]
"""A window of signal and one of noise."""


@dataclass(frozen=True)
class Symptoms:
    """Three signs of lost signal. Each is lower for a safer model."""

    clean_change: float
    """The largest share of a clean gather's RMS that is removed."""

    probe_error: float
    """The typical error on the probes."""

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
    """Compares a model with the starting one, which removed `removed` from the `noisy` pieces.

    The probes' signal is always the starting model's, so that it cannot drift with training. Half
    of them have that model's noise and half the new one's, as each does best on its own.
    """

    def __init__(
        self,
        start: Model,
        noisy: Sequence[np.ndarray],
        removed: Sequence[np.ndarray],
        clean: Sequence[np.ndarray],
        schedule: Schedule,
    ) -> None:
        self._noisy, self._clean, self._schedule = noisy, clean, schedule
        self._start, self._start_removed = self._estimator(start), removed
        self._signal, self._start_noise = self._separated(removed)

    def complaint(self, model: Model) -> str | None:
        """The sign of lost signal that `model` shows and the starting model does not, if any."""
        estimator = self._estimator(model)
        removed = [estimator(piece, model.dt)[0] for piece in self._noisy]
        probes = self._probes(self._start_noise) + self._probes(self._separated(removed)[1])
        start = self._examine(self._start, self._start_removed, probes)
        if complaint := self._examine(estimator, removed, probes).complaint(start):
            return complaint
        # With no clean examples, nothing shows that what the starting model kept was noise.
        if not self._clean and (lost := self._output_lost(removed)) > _HARMLESS_LOSS:
            return f"removes {lost:.1%} of what the starting model kept"
        return None

    def _output_lost(self, removed: Sequence[np.ndarray]) -> float:
        """The mean share of the starting model's output that is missing from the new one."""
        shares = []
        for piece, before, now in zip(self._noisy, self._start_removed, removed, strict=True):
            kept = piece - before
            shares.append(np.mean((now - before) * kept) / (rms(kept) ** 2 + 1e-30))
        return float(np.mean(shares))

    def _estimator(self, model: Model) -> NoiseEstimator:
        return NoiseEstimator(model, self._schedule.device, self._schedule.precision)

    def _separated(self, removed: Sequence[np.ndarray]) -> tuple[WeightedWindows, WeightedWindows]:
        denoised = [piece - part for piece, part in zip(self._noisy, removed, strict=True)]
        rng = np.random.default_rng(self._schedule.seed)
        return separated_windows(rng, denoised, removed, _PROBE_SHAPE)

    def _probes(self, noise: WeightedWindows) -> list[Probe]:
        rng = np.random.default_rng(self._schedule.seed)
        return [
            (self._signal(rng, _PROBE_SHAPE), level * noise(rng, _PROBE_SHAPE))
            for level in np.geomspace(0.25, 1, _PROBES, dtype=np.float32)
        ]

    def _examine(
        self, estimator: NoiseEstimator, removed: Sequence[np.ndarray], probes: Sequence[Probe]
    ) -> Symptoms:
        def noise_in(data: np.ndarray) -> np.ndarray:
            return estimator(data, estimator.dt)[0]

        changes = [rms(noise_in(piece)) / rms(piece) for piece in self._clean]
        errors = [
            rms(noise_in(signal + noise) - noise) / (rms(signal) + 1e-30) + 1e-3
            for signal, noise in probes
        ]
        leaks = [
            leakage(whole - part, part) for whole, part in zip(self._noisy, removed, strict=True)
        ]
        return Symptoms(
            max(changes, default=0), float(np.exp(np.mean(np.log(errors)))), float(np.mean(leaks))
        )
