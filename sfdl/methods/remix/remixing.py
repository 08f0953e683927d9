"""Training by remixing: add noise that was found in the data to other signal, round by round."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import torch
from scipy.ndimage import uniform_filter1d

from sfdl.errors import SfdlError
from sfdl.methods.defaults import FROM_NOTHING
from sfdl.methods.paired.supervised import require_pairs
from sfdl.methods.remix.pools import (
    Extra,
    Remixer,
    plain_windows,
    separated_windows,
    with_extra,
)
from sfdl.methods.remix.revival import revive_dead_channels
from sfdl.nets.base import every_mode
from sfdl.nets.model import Model
from sfdl.patches.grid import Shape
from sfdl.stages.listing import model_pipeline, network_of
from sfdl.synth.shots import simulate_shots
from sfdl.training import checkpoint
from sfdl.training.loop import History, Schedule, process_rank, train
from sfdl.training.losses import LOSSES
from sfdl.training.mixing import DrawMixture, Pool, Sources, draw_mixtures, summed
from sfdl.training.modes import ModeBatches
from sfdl.training.objective import ModeObjective
from sfdl.training.sampling import sample_patches, split_held_out

logger = logging.getLogger(__name__)

_WINDOW = (32, 192)
_PATIENCE = 4  # unsafe rounds in a row
_SIMULATED_SHARE = 0.15  # beside 1 for the clean and 1 for the denoised data
_SIMULATED_GATHERS = 150
_TWINS, _SCRAMBLED = 2, 1
_LEVEL_SAMPLES = 64  # a period of the slowest swell
_SHIFT = (2, 24)  # traces and samples: off the grid of every network's levels


@dataclass(frozen=True)
class Remixing:
    """What the rounds draw from. All is at the model's interval, with an RMS near 1.

    Noise comes from `first_noise` in the first round if there is any, and after that from what the
    model removes from `noisy`. `more_noise` is mixed in throughout. In the first half of the
    rounds, `leftovers` stand in for the noise that the model still misses. Signal comes from
    `clean`, from the denoised data and from simulations. `removed` is the model's `noise_layers`
    in `noisy`, if they are known already.

    With `reflections` to plant, a model with modes learns both, from noises in two layers, by
    `objective`. `safe_share` is that of `ModeBatches`.
    `extras` add to each mixture. What the `start` still finds in the denoised data counts as noise:
    a leftover that is once learned as signal grows with each round.
    """

    noisy: Sequence[np.ndarray]
    clean: Sequence[np.ndarray] = ()
    held_out: Sequence[np.ndarray] = ()
    first_noise: Sequence[np.ndarray] = ()
    more_noise: Sources = ()
    leftovers: Sequence[np.ndarray] = ()
    loss: str = "balanced"
    batch: int = 8
    removed: Sequence[np.ndarray] = ()
    reflections: Sequence[np.ndarray] = ()
    extras: Sequence[Extra] = ()
    start: Model | None = None
    objective: ModeObjective = field(default_factory=ModeObjective)
    safe_share: float = 0
    window: Shape = _WINDOW

    @property
    def shape(self) -> Shape:
        """The training window: no larger than the data."""
        largest = np.max([piece.shape for piece in self.noisy or self.clean], axis=0)
        return min(self.window[0], int(largest[0])), min(self.window[1], int(largest[1]))

    def run(
        self,
        model: Model,
        schedule: Schedule,
        rounds: int,
        complaint: Callable[[], str | None] = lambda: None,
    ) -> History:
        """Train `model` in place, and end at the last round after which there was no `complaint`.

        Training goes on through a few complaints, as half-learned noise looks like lost signal.
        """
        rounds = min(rounds, schedule.steps)
        signals = self._known_signals(model.dt, schedule)
        pieces = *self.noisy, *self.clean, *self.first_noise
        name = schedule.fingerprint(model.module, (rounds, self.loss, self.batch), pieces)
        progress, problem = _Progress.resume(model, schedule, name), None
        while progress.finished < min(rounds, progress.safe_round + _PATIENCE):
            number = progress.finished
            plan = _round_schedule(schedule, number, rounds)
            progress.history.extend(self._round(model, plan, signals, number, rounds))
            progress.finished += 1
            if not (problem := complaint()):
                progress.safe_round = progress.finished
                progress.safe = checkpoint.copy_state(model.module)
            plan.remove_checkpoint()  # first, as the next round would refuse it
            progress.save(model, schedule, name)
        if progress.safe_round < progress.finished:
            logger.warning(
                "round %d %s; falling back to the last safe model, %s",
                progress.finished,
                problem or complaint(),
                f"from round {progress.safe_round}" if progress.safe_round else "the starting one",
            )
            model.module.load_state_dict(progress.safe)
        if not schedule.keep_checkpoint:
            schedule.remove_checkpoint()
        return progress.history

    def _round(
        self, model: Model, plan: Schedule, signals: Sources, number: int, rounds: int
    ) -> History:
        rng = np.random.default_rng(plan.seed)
        if number == 0 and self.first_noise:
            noise = plain_windows(rng, self.first_noise, self.shape)
        else:
            signal, noise = separated_windows(rng, *self._split(model, plan, number), self.shape)
            signals = [(1, signal), *signals]
        noises: Sources = [(1, noise), *self.more_noise]
        leftovers = None
        if self.leftovers and number < rounds / 2:
            leftovers = plain_windows(rng, self.leftovers, self.shape)
        mixer: DrawMixture = Remixer(signals, noises, leftovers)
        for extra in self.extras:
            mixer = partial(with_extra, mixer, extra)
        if self.reflections:
            planted = Pool(self.reflections)
            batches = ModeBatches(
                mixer, planted, self.shape, self.batch, _TWINS, self.safe_share, 0, _SCRAMBLED
            )
            loss = replace(self.objective, scrambled=_SCRAMBLED)
            with every_mode(model.denoiser) as network:
                return train(network, batches, loss, plan, ())
        validation = []
        if self.held_out:
            unseen = Remixer(
                [(1, plain_windows(rng, self.held_out, self.shape))], noises, leftovers
            )
            validation = [
                draw_mixtures(unseen, self.shape, self.batch, rng)
                for _ in range(min(plan.steps, 10))
            ]
        draw = partial(draw_mixtures, mixer, self.shape, self.batch)
        if self.first_noise and number:  # training from nothing takes large steps
            revive_dead_channels(model.module, draw(rng)[0], plan.seed)
        return train(model.denoiser, draw, LOSSES[self.loss], plan, validation)

    def _split(
        self, model: Model, plan: Schedule, number: int
    ) -> tuple[list[np.ndarray], Sequence[np.ndarray]]:
        """The signal and the noise of the `noisy` pieces, as this round is to take them."""
        estimate = noise_layers if self.reflections else estimate_noise
        removed = (number == 0 and self.removed) or estimate(model, self.noisy, plan)
        if self.start:
            look = _looker(self.start, plan)
            pairs = zip(self.noisy, removed, strict=True)
            removed = [part + _layered(look(x - summed(part))) for x, part in pairs]
        return [x - summed(part) for x, part in zip(self.noisy, removed, strict=True)], removed

    def _known_signals(self, dt: float, schedule: Schedule) -> Sources:
        """Clean data; and simulations, which keep what is merely unfamiliar from being removed."""
        rng, count = np.random.default_rng(schedule.seed), min(_SIMULATED_GATHERS, schedule.steps)
        shots = simulate_shots(
            count, 64, 512, min(dt, 0.008), kind="mixed", vary=True, seed=schedule.seed
        )
        simulated = [shot.data[:: (-1) ** index] for index, shot in enumerate(shots)]
        pools = (1.0, self.clean), (_SIMULATED_SHARE, simulated)
        return [(share, plain_windows(rng, pool, self.shape)) for share, pool in pools if pool]


def estimate_noise(
    model: Model, pieces: Sequence[np.ndarray], schedule: Schedule
) -> list[np.ndarray]:
    """The model's noise in each piece, averaged over two looks.

    The average is better than either, so the next round has something to learn from it.
    """
    return [outputs[0] for outputs in _in_two_looks(model, pieces, schedule)]


def noise_layers(
    model: Model, pieces: Sequence[np.ndarray], schedule: Schedule
) -> list[np.ndarray]:
    """`estimate_noise`; with both modes, as high-amplitude noise and background noise."""
    return [_layered(outputs) for outputs in _in_two_looks(model, pieces, schedule)]


def _layered(outputs: np.ndarray) -> np.ndarray:
    """Where safe removes much, what strong removes beyond it is the rest of the same noise.

    Taken for background, it would teach safe to leave a little more in each round.
    """
    if len(outputs) == 1:
        return outputs[0]
    safe, strong = outputs
    powers = np.abs(uniform_filter1d(np.square([safe, strong - safe]), _LEVEL_SAMPLES))
    high_amplitude = safe + (strong - safe) * (powers[0] / (powers.sum(axis=0) + 1e-30)) ** 2
    return np.stack([high_amplitude, strong - high_amplitude])


def _in_two_looks(
    model: Model, pieces: Sequence[np.ndarray], schedule: Schedule
) -> list[np.ndarray]:
    look = _looker(model, schedule)
    traces, samples = _SHIFT
    shifted = (np.pad(-piece, ((traces, 0), (samples, 0))) for piece in pieces)
    pairs = zip(pieces, shifted, strict=True)
    return [(look(piece) - look(other)[:, traces:, samples:]) / 2 for piece, other in pairs]


def _looker(model: Model, schedule: Schedule) -> Callable[[np.ndarray], np.ndarray]:
    """From a piece to the model's noise in each of its modes."""
    network = network_of(model_pipeline(model, schedule.device, schedule.precision))
    return (
        network.engine.load().in_every_mode
        if model.denoiser.modes
        else partial(network, dt=model.dt)
    )


def train_by_remixing(
    model: Model,
    synthetic: Sequence[np.ndarray],
    clean: Sequence[np.ndarray],
    noisy: Sequence[np.ndarray],
    dt: float,
    schedule: Schedule,
    *,
    rounds: int = FROM_NOTHING.rounds,
    loss: str = "balanced",
    batch: int = 8,
) -> History:
    """Train `model` in place on the noise of (synthetic, clean) patches, and then on real noise.

    With no `noisy` patches there is one round.
    """
    require_pairs(synthetic, clean)
    signal = sample_patches(clean, dt, model.dt)
    mixed = sample_patches(synthetic, dt, model.dt, like=clean)
    transferred = [whole - part for whole, part in zip(mixed, signal, strict=True)]
    if not any(patch.any() for patch in transferred):
        raise SfdlError("the input equals clean=, so it has no noise to learn; give noisy patches")
    training, held_out = split_held_out(len(signal), np.random.default_rng(schedule.seed))
    remixing = Remixing(
        sample_patches(noisy, dt, model.dt),
        clean=[signal[index] for index in training],
        held_out=[signal[index] for index in held_out],
        first_noise=transferred,
        loss=loss,
        batch=batch,
    )
    return remixing.run(model, schedule, rounds if len(noisy) else 1)


def _round_schedule(schedule: Schedule, number: int, rounds: int) -> Schedule:
    """One round's part of a schedule. Later rounds take smaller steps."""
    return replace(
        schedule,
        steps=schedule.steps // rounds,
        seconds=schedule.seconds and schedule.seconds / rounds,
        learning_rate=schedule.learning_rate * (1 - number / rounds) ** 0.5,
        seed=schedule.seed * rounds + number,
        reports=max(schedule.reports // rounds, 2),
        checkpoint=checkpoint.stage_of(schedule.checkpoint),
        keep_checkpoint=True,
        label=f"round {number + 1} of {rounds}",
    )


@dataclass
class _Progress:
    """The rounds finished, and the weights after the last one that was safe."""

    safe: checkpoint.State
    history: History
    finished: int = 0
    safe_round: int = 0

    @classmethod
    def resume(cls, model: Model, schedule: Schedule, name: str) -> "_Progress":
        parts = checkpoint.read_checkpoint(schedule.checkpoint, name)
        if not parts:
            return cls(checkpoint.copy_state(model.module), History())
        model.module.load_state_dict(parts["module"])
        history = History.from_tensor(parts["run"]["history"])
        return cls(parts["safe"], history, *parts["run"]["rounds"].tolist())

    def save(self, model: Model, schedule: Schedule, name: str) -> None:
        if schedule.checkpoint and not process_rank():
            rounds = torch.tensor([self.finished, self.safe_round])
            run = {"rounds": rounds, "history": self.history.as_tensor()}
            parts = {"run": run, "module": model.module.state_dict(), "safe": self.safe}
            checkpoint.write_checkpoint(schedule.checkpoint, name, parts)
