"""Tell, with no truth to look at, whether adaptation has begun to remove or invent signal."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sfdl.gathers.lazy import spread_indices
from sfdl.nets.model import Model
from sfdl.numerics import rms
from sfdl.qc.invention import destroy_events, measure_invention
from sfdl.qc.leakage import leakage
from sfdl.qc.planted.events import Events, plant
from sfdl.qc.planted.kept import share_kept
from sfdl.stages.listing import model_pipeline, network_of
from sfdl.training.loop import Schedule

_MOST_PIECES = 4
_HALF_A_DECIBEL = 1.06
_HARMLESS_CHANGE = 0.01
_HARMLESS_LOSS = 0.02
_HARMLESS_LEAKAGE = 0.02  # it wanders by about 0.01 from one good round to the next
_HARMLESS_INVENTION = 1.0  # percent: what chance gives or takes on a few pieces
# The least error is had by giving up what is far weaker than the noise, so only safe is held to
# weak events. Any other behaviour gets events that stand clear of the noise, and some room to
# give up those that are unlike the survey's.
_CLEAR_LEVEL, _LOSS_FOR_LEAST_ERROR = 3.0, 0.1


@dataclass(frozen=True)
class Symptoms:
    """Signs of lost or invented signal. Each is lower for a safer model."""

    clean_change: float
    """The largest share of a clean gather's RMS that is removed."""

    probe_error: float
    """The share of planted reflections that is removed."""

    leakage: float
    """How much the removed part resembles the output."""

    invented: float = 0
    """The percentage of a gather without events in which the output shows some."""

    def complaint(self, start: "Symptoms", allowed: float = _HARMLESS_LOSS) -> str | None:
        """What has become worse than it was at the start, if anything.

        `allowed` is how much more of the planted reflections may go.
        """
        if self.clean_change > max(_HALF_A_DECIBEL * start.clean_change, _HARMLESS_CHANGE):
            return f"changes clean data by {self.clean_change:.1%}, from {start.clean_change:.1%}"
        if self.probe_error > max(start.probe_error, 0) + allowed:
            return f"takes {self.probe_error:.1%} of planted events, from {start.probe_error:.1%}"
        if self.leakage > start.leakage + _HARMLESS_LEAKAGE:
            return f"raises the signal's leakage to {self.leakage:.3f}, from {start.leakage:.3f}"
        if self.invented > start.invented + _HARMLESS_INVENTION:
            return f"draws events in {self.invented:.1f}% of noise, from {start.invented:.1f}%"
        return None


def _clear_of(piece: np.ndarray, noise: np.ndarray, dt: float, rng: np.random.Generator) -> Events:
    """Events that stand above the noise. Their band and dip are the signal's, not the noise's."""
    events = plant(piece - noise, dt, rng)
    scale = plant(piece, dt, rng, level=_CLEAR_LEVEL).scale
    return Events(events.data / events.scale * scale, scale, events.dips)


class Guard:
    """Compares a model with the starting one, which removed `removed` from the `noisy` pieces.

    Reflections planted in the pieces need no truth, and show what even the start loses. But they
    are smooth, and the survey's own events may not be; the other signs watch those.
    """

    def __init__(
        self,
        start: Model,
        noisy: Sequence[np.ndarray],
        removed: Sequence[np.ndarray],
        clean: Sequence[np.ndarray],
        schedule: Schedule,
        mode: str | None = None,
    ) -> None:
        watched = spread_indices(len(noisy), _MOST_PIECES)
        self._noisy, self._start_removed = (
            [noisy[at] for at in watched],
            [removed[at] for at in watched],
        )
        self._clean = [clean[at] for at in spread_indices(len(clean), _MOST_PIECES)]
        self._schedule, self._mode = schedule, mode or start.denoiser.mode
        rng = np.random.default_rng(schedule.seed)
        is_safe = self._mode == "safe"
        self._allowed = _HARMLESS_LOSS if is_safe else _LOSS_FOR_LEAST_ERROR
        self._planted = [
            plant(piece - part, start.dt, rng) if is_safe else _clear_of(piece, part, start.dt, rng)
            for piece, part in zip(self._noisy, self._start_removed, strict=True)
        ]
        self._eventless = [destroy_events(piece, rng) for piece in self._noisy]
        self._start = self._examine(start)[0]

    def complaint(self, model: Model) -> str | None:
        """The sign of harm that `model` shows and the starting model does not, if any."""
        symptoms, removed = self._examine(model)
        if complaint := symptoms.complaint(self._start, self._allowed):
            return complaint
        # With no clean examples, nothing shows that what the starting model kept was noise.
        if not self._clean and (lost := self._output_lost(removed)) > _HARMLESS_LOSS:
            return f"removes {lost:.1%} of what the starting model kept"
        return None

    def share_kept(self, model: Model) -> float:
        """How much of the planted reflections' amplitude `model` keeps."""
        return 1 - self._examine(model)[0].probe_error

    def _output_lost(self, removed: Sequence[np.ndarray]) -> float:
        """The mean share of the starting model's output that is missing from the new one."""
        shares = []
        for piece, before, now in zip(self._noisy, self._start_removed, removed, strict=True):
            kept = piece - before
            shares.append(np.mean((now - before) * kept) / (rms(kept) ** 2 + 1e-30))
        return float(np.mean(shares))

    def _examine(self, model: Model) -> tuple[Symptoms, list[np.ndarray]]:
        device, precision = self._schedule.device, self._schedule.precision
        network = network_of(model_pipeline(model, device, precision, mode=self._mode))

        def noise_in(data: np.ndarray) -> np.ndarray:
            return network(data, model.dt)[0]

        removed = [noise_in(piece) for piece in self._noisy]
        changes = [rms(noise_in(piece)) / rms(piece) for piece in self._clean]
        lost, leaks = [], []
        for piece, part, events in zip(self._noisy, removed, self._planted, strict=True):
            lost.append(share_kept(events, noise_in(piece + events.data) - part))
            leaks.append(leakage(piece - part, part))
        planted_lost = float(np.mean(np.nan_to_num(lost)))
        drawn = [measure_invention(each, each - noise_in(each)).percent for each in self._eventless]
        means = float(np.mean(leaks)), float(np.mean(np.nan_to_num(drawn)))
        return Symptoms(max(changes, default=0), planted_lost, *means), removed
