"""Train the shipped denoisers. They see simulated data and nothing else."""

from dataclasses import replace
from functools import partial

import numpy as np

from sfdl.methods.shipped.recipes import Recipe
from sfdl.nets.base import every_mode
from sfdl.nets.model import Model, new_model
from sfdl.nets.registry import MODES
from sfdl.numerics import rms
from sfdl.patches.grid import Shape
from sfdl.synth.events import TimeAxis
from sfdl.synth.field.records import Signals, simulate_record, with_own_cone
from sfdl.synth.field.textbook import even_reflections
from sfdl.synth.noise import simulate_noise
from sfdl.synth.randomness import draw_name, log_uniform
from sfdl.training.loop import Schedule, process_count, train
from sfdl.training.mixing import DrawMixture, Mixer, Pool
from sfdl.training.modes import ModeBatches, mode_loss

DT = 0.004
_GATHER_SHAPE, _REFLECTIONS_SHAPE = (96, 768), (64, 384)
# Without it the kernels grow until the ReLUs of the coarse levels stay off for good.
_WEIGHT_DECAY = 0.1
_BACKGROUND_LEVELS, _ALONE_LEVELS = (0.002, 0.2), (0.07, 1.6)  # times the whole gather's RMS
_PROCESSED_SHARE = 0.08


def pretrain(recipe: Recipe, schedule: Schedule, start: Model | None = None) -> Model:
    """A model with both modes, trained by `recipe` from `start` or from nothing.

    `schedule` gives the device and the checkpoint.
    """
    model = start.copy() if start else new_model("fast", DT)
    if not model.denoiser.modes:
        model = model.with_modes(MODES)
    plan = replace(
        schedule,
        steps=recipe.steps,
        until=recipe.until,
        learning_rate=recipe.learning_rate,
        weight_decay=_WEIGHT_DECAY,
        seed=recipe.seed,
    )
    loss = partial(mode_loss, care=recipe.care, caution=recipe.caution)
    with every_mode(model.denoiser) as network:
        train(network, _batches(recipe), loss, plan)
    return replace(model, dt=recipe.dt)


def _batches(recipe: Recipe) -> ModeBatches:
    count, seed = recipe.gathers, recipe.seed
    mixer: DrawMixture = Mixer(
        Pool(simulated_signals(recipe.signals, count, seed), tries=4),
        Pool(simulated_noises(recipe.noises, count, seed), recipe.noise_tries),
        recipe.snr,
    )
    if recipe.own_cones:
        land = replace(recipe.signals, kinds={"land": 1}, coarse=0.25)
        shots, rng = simulated_signals(land, -(-count // 5), seed + 2), np.random.default_rng(seed)
        cones = Pool([with_own_cone(rng, shot, DT) for shot in shots], tries=4)
        mixer = partial(_or_own_cone, mixer, cones, recipe.own_cones)
    even = Pool(simulated_noises(recipe.even_noises, -(-count // 3), seed + 1))
    patches = max(recipe.batch // process_count(), 2)
    twins = max(round(patches / 4), 1)
    return ModeBatches(
        partial(_with_even_noise, mixer, even, recipe),
        Pool(simulated_reflections(count, seed, recipe.least_dip)),
        recipe.patch,
        patches - twins,
        twins,
        recipe.safe_share,
        _PROCESSED_SHARE,
    )


def _or_own_cone(
    mixer: DrawMixture, cones: Pool, share: float, rng: np.random.Generator, shape: Shape
) -> tuple[np.ndarray, np.ndarray]:
    """Only where the two meet can a network learn to tell the direct wave from the cone."""
    signal, noise = cones(rng, shape) if rng.random() < share else mixer(rng, shape)
    return signal, noise


def _with_even_noise(
    mixer: DrawMixture, pool: Pool, recipe: Recipe, rng: np.random.Generator, shape: Shape
) -> tuple[np.ndarray, np.ndarray]:
    """Signal, and its loud and even noise."""
    (signal, loud), even, chance = mixer(rng, shape), pool(rng, shape), rng.random()
    if chance < recipe.even_alone_share:
        return signal, np.stack([0 * loud, even * log_uniform(rng, *_ALONE_LEVELS)])
    if chance > recipe.even_alone_share + recipe.even_share:
        return signal, np.stack([loud, 0 * even])
    level = log_uniform(rng, *_BACKGROUND_LEVELS)
    if rng.random() < 0.4:  # as late in a raw record, where all three are of a size
        level = rms(loud) * log_uniform(rng, 0.15, 1.5) or rms(signal)
        signal = signal * min(level * log_uniform(rng, 0.3, 6) / (rms(signal) or 1), 1)
    return signal, np.stack([loud, even * level])


def simulated_noises(shares: dict[str, float], count: int, seed: int) -> list[np.ndarray]:
    """Noise gathers of about unit RMS. A third of them are the sum of two noises."""
    rng = np.random.default_rng([seed, 1])

    def one_noise() -> np.ndarray:
        return simulate_noise(draw_name(rng, shares), _GATHER_SHAPE, DT, rng)

    noises = [one_noise() for _ in range(count)]
    for noise in noises[::3]:
        noise += log_uniform(rng, 0.03, 1) * one_noise()
    return noises


def simulated_signals(signals: Signals, count: int, seed: int) -> list[np.ndarray]:
    """Signal gathers of about unit RMS, each from a survey of its own."""
    rng = np.random.default_rng([seed, 2])
    return [simulate_record(signals, _GATHER_SHAPE, DT, rng) for _ in range(count)]


def simulated_reflections(count: int, seed: int, least_dip: float = 0) -> list[np.ndarray]:
    """Gathers of unit RMS to plant in others. `least_dip` is in samples a trace."""
    rng, (traces, samples) = np.random.default_rng([seed, 3]), _REFLECTIONS_SHAPE
    axis = TimeAxis(samples, DT)
    gathers = (even_reflections(rng, traces, axis, least_dip * DT) for _ in range(count))
    return [gather / np.float32(rms(gather)) for gather in gathers]
