"""Train the shipped denoisers. They see simulated data and nothing else."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import partial

import numpy as np

from sfdl.methods.shipped.mixtures import Mixtures
from sfdl.methods.shipped.recipes import Recipe
from sfdl.nets.base import every_mode
from sfdl.nets.model import Model, new_model
from sfdl.nets.registry import MODES
from sfdl.numerics import rms
from sfdl.patches.grid import Shape
from sfdl.synth.events import TimeAxis
from sfdl.synth.field.records import Signals, simulate_record, with_own_cone
from sfdl.synth.field.textbook import PLANTED_PEAKS, even_reflections
from sfdl.synth.noise import simulate_noise
from sfdl.synth.randomness import draw_name, log_uniform
from sfdl.training.loop import Batch, Schedule, process_count, train
from sfdl.training.mixing import Mixer, Pool
from sfdl.training.modes import ModeBatches
from sfdl.training.objective import ModeObjective

DT = 0.004
_GATHER_SHAPE, _REFLECTIONS_SHAPE = (96, 768), (96, 384)
_WEIGHT_DECAY = 0.08  # without it the kernels grow until the coarse levels' ReLUs stay off
_LOW_PEAKS = (4, 12)  # Hz
_PROCESSED_SHARE = 0.08


def pretrain(recipe: Recipe, schedule: Schedule, start: Model | None = None) -> Model:
    """A model with both modes, trained by `recipe` from `start` or from nothing.

    `start` may be any network that was made with modes. `schedule` gives the device and the
    checkpoint. The model records the recipe, and counts its steps on from those of `start`.
    """
    model = start.copy() if start else new_model("steered", DT, seed=recipe.seed, modes=MODES)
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
    batches = _batches(recipe)
    shaped = [replace(batches, shape=shape) for shape in _shapes(recipe.patch)]
    loss = replace(objective_of(recipe), scrambled=batches.scrambled)
    with every_mode(model.denoiser) as network:
        train(network, partial(_one_of, shaped), loss, plan)
    steps = model.training.get("steps", 0) + round(recipe.steps * recipe.until)
    record = {"seed": recipe.seed, "steps": steps, "settings": asdict(recipe)}
    return replace(model, dt=recipe.dt, training=record)


def objective_of(recipe: Recipe) -> ModeObjective:
    """What the recipe charges a network for."""
    return ModeObjective(
        recipe.planted_charge,
        local=recipe.local_weights,
        shrinkage=recipe.shrinkage_charge,
        streaks=recipe.streak_charge,
    )


def _shapes(patch: Shape) -> list[Shape]:
    """The patch, and one longer and narrower, so that no distance to an edge is learned."""
    return [patch, patch, (-(-patch[0] * 2 // 24) * 8, patch[1] + 128)]


def _one_of(choices: Sequence[ModeBatches], rng: np.random.Generator) -> Batch:
    return choices[int(rng.integers(len(choices)))](rng)


def _batches(recipe: Recipe) -> ModeBatches:
    count, seed = recipe.gathers, recipe.seed
    noises = Pool(simulated_noises(recipe.noises, count, seed), recipe.noise_tries)
    mixer = Mixer(Pool(simulated_signals(recipe.signals, count, seed), tries=4), noises, recipe.snr)
    background = Pool(simulated_noises(recipe.background_noises, -(-count // 3), seed + 1))
    land_shots = None
    if recipe.land_share:
        land = replace(recipe.signals, kinds={"land": 1}, coarse=0.35, surface_waves=0)
        shots, rng = simulated_signals(land, -(-count // 4), seed + 2), np.random.default_rng(seed)
        land_shots = Pool([with_own_cone(rng, shot, DT) for shot in shots], tries=2)
    at_source = None
    if recipe.at_source:
        near = replace(recipe.signals, kinds={"marine": 1, "land": 1, "modelled": 2}, near=1)
        shots = simulated_signals(near, -(-count // 4), seed + 3)
        at_source = replace(mixer, signals=Pool([each[:, :256] for each in shots], tries=4))
    patches = max(recipe.batch // process_count(), 4)
    return ModeBatches(
        Mixtures(recipe, mixer, noises, background, land_shots, at_source),
        Pool(simulated_reflections(count // 2 + 1, seed, recipe.least_dip, recipe.low_share)),
        recipe.patch,
        count=patches - patches // 4,
        twins=patches // 4,
        safe_share=recipe.safe_share,
        processed_share=_PROCESSED_SHARE,
        scrambled=1,
    )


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


def simulated_reflections(
    count: int, seed: int, least_dip: float = 0, low_share: float = 0
) -> list[np.ndarray]:
    """Gathers of unit RMS to plant in others. `least_dip` is in samples a trace.

    `low_share` of them lie in the band of swell and ground roll, and the rest in any.
    """
    rng, (traces, samples) = np.random.default_rng([seed, 3]), _REFLECTIONS_SHAPE
    axis = TimeAxis(samples, DT)
    bands = (_LOW_PEAKS if number < low_share * count else PLANTED_PEAKS for number in range(count))
    gathers = (even_reflections(rng, traces, axis, least_dip * DT, peaks) for peaks in bands)
    return [gather / np.float32(rms(gather)) for gather in gathers]
