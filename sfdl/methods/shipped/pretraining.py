"""Train the shipped denoisers. They see simulated data and nothing else."""

from dataclasses import replace
from functools import partial

import numpy as np

from sfdl.methods.shipped.recipes import Recipe, Signals
from sfdl.nets.model import Model, new_model
from sfdl.synth.field_effects import (
    with_background,
    with_reverberation,
    with_side_scatter,
    with_uneven_channels,
)
from sfdl.synth.noise import simulate_noise
from sfdl.synth.randomness import log_uniform
from sfdl.synth.shots import simulate_shots
from sfdl.training.loop import Schedule, process_count, train
from sfdl.training.losses import cautious_loss
from sfdl.training.mixing import Mixer, Pool, draw_mixtures

DT = 0.004
_FLOOR = 0.02
_GATHER_SHAPE = (96, 768)
_HELD_OUT_GATHERS, _HELD_OUT_SEED = 40, 2**31 - 1
# Without it the kernels grow until the ReLUs of the coarse levels stay off for good.
_WEIGHT_DECAY = 0.1


def pretrain(recipe: Recipe, schedule: Schedule, start: Model | None = None) -> Model:
    """A model trained by `recipe`, from `start` or from nothing.

    `schedule` gives the device and the checkpoint.
    """
    model = start.copy() if start else new_model("fast", DT, floor=_FLOOR)

    def mixer(count: int, seed: int) -> Mixer:
        return Mixer(
            Pool(simulated_signals(recipe.signals, count, seed), tries=4),
            Pool(simulated_noises(recipe.noises, count, seed), recipe.noise_tries),
            recipe.snr,
        )

    held_out = mixer(min(recipe.gathers, _HELD_OUT_GATHERS), _HELD_OUT_SEED)
    rng, batch = np.random.default_rng(0), max(recipe.batch // process_count(), 1)
    train(
        model.module,
        partial(draw_mixtures, mixer(recipe.gathers, recipe.seed), recipe.patch, batch),
        partial(cautious_loss, caution=recipe.caution),
        replace(
            schedule,
            steps=recipe.steps,
            until=recipe.until,
            learning_rate=recipe.learning_rate,
            weight_decay=_WEIGHT_DECAY,
            seed=recipe.seed,
        ),
        [draw_mixtures(held_out, (64, 384), 4, rng) for _ in held_out.signals.gathers],
    )
    return model


def simulated_noises(shares: dict[str, float], count: int, seed: int) -> list[np.ndarray]:
    """Noise gathers of about unit RMS. A third of them are the sum of two noises."""
    rng = np.random.default_rng([seed, 1])

    def one_noise() -> np.ndarray:
        return simulate_noise(_draw_name(rng, shares), _GATHER_SHAPE, DT, rng)

    noises = [one_noise() for _ in range(count)]
    for noise in noises[::3]:
        noise += log_uniform(rng, 0.03, 1) * one_noise()
    return noises


def simulated_signals(signals: Signals, count: int, seed: int) -> list[np.ndarray]:
    """Signal gathers of about unit RMS, each from a survey of its own."""
    rng = np.random.default_rng([seed, 2])

    def one_signal() -> np.ndarray:
        (shot,) = simulate_shots(
            1,
            *_GATHER_SHAPE,
            DT,
            kind=_draw_name(rng, signals.kinds),
            spacing=rng.uniform(50, 110) if rng.random() < signals.coarse else None,
            seed=int(rng.integers(2**31)),
        )
        data = shot.data
        if rng.random() < signals.reverberant:
            data = with_reverberation(rng, data, DT)
        # A draw for a share of 0 would change the gathers that the foundation was trained on.
        if signals.scattered and rng.random() < signals.scattered:
            data = with_side_scatter(rng, data, DT)
        if rng.random() < signals.background:
            data = with_background(rng, data, DT)
        return with_uneven_channels(rng, data) if rng.random() < signals.uneven else data

    return [one_signal() for _ in range(count)]


def _draw_name(rng: np.random.Generator, shares: dict[str, float]) -> str:
    return str(rng.choice(list(shares), p=list(shares.values())))
