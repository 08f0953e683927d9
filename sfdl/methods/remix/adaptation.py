"""Adapt a model to one survey's signal and noise, from the noisy data themselves."""

import logging
from collections.abc import Sequence

import numpy as np
from scipy.ndimage import gaussian_filter1d

from sfdl.errors import SfdlError
from sfdl.methods.defaults import ADAPTING
from sfdl.methods.remix.guard import Guard
from sfdl.methods.remix.remixing import Remixing, noise_layers
from sfdl.methods.shipped.pretraining import simulated_noises, simulated_reflections
from sfdl.methods.shipped.recipes import RECIPES, Recipe
from sfdl.nets.model import Model
from sfdl.numerics import rms
from sfdl.synth.randomness import log_uniform
from sfdl.training.loop import History, Schedule
from sfdl.training.mixing import Pool, Sources, summed
from sfdl.training.sampling import BUDGET, affordable, sample_pieces

logger = logging.getLogger(__name__)

_REHEARSED_SHARE = 0.1  # beside 1 for the survey's own noise
_LEFTOVER_KINDS = {"ambient": 0.6, "bandpass": 0.3, "erratic": 0.1}
_COHERENT_SHARE = 0.6
_TOO_LITTLE_NOISE = 0.03
_HELD_OUT_EVERY = 8
_LEAST_KEPT = 0.9
_LOUD, _EVEN = np.eye(2, dtype=np.float32)  # the two layers of noise


def adapt(
    start: Model,
    noisy: Sequence[np.ndarray],
    dt: float,
    schedule: Schedule,
    *,
    clean: Sequence[np.ndarray] = (),
    rounds: int = ADAPTING.rounds,
    recipe: str | None = None,
    mode: str | None = None,
) -> tuple[Model, History]:
    """A copy of `start` adapted to `noisy` gathers by remixing, as far as that stays safe.

    `clean` gathers are optional. `recipe` names the shipped model that `start` is; its simulated
    noise is then mixed in, so that the model keeps what it knew. In safe `mode`
    both modes are trained. In strong, all the effort goes to that one, and the copy has no other.
    """
    if len(start.denoiser.components) > 1:
        raise SfdlError("a model that separates several noises cannot be adapted; use sfdenoise")
    mode = mode if mode in start.denoiser.modes else start.denoiser.mode
    model = start.with_modes((mode,), like=mode) if mode == "strong" else start.copy()
    rng = np.random.default_rng(schedule.seed)
    pieces, removed = _telling_pieces(
        model, sample_pieces(noisy, dt, model.dt, rng, 3 * BUDGET), schedule
    )
    if max((rms(summed(part)) for part in removed), default=0) < _TOO_LITTLE_NOISE:
        logger.info("found too little noise to learn from; using the starting model as it is")
        return model, History()
    examples, layered = sample_pieces(clean, dt, model.dt, rng), mode == "safe"
    (training, watched), (signal, watched_clean) = _hold_out(pieces), _hold_out(examples)
    found, found_watched = _hold_out(removed)
    taken = [part[0] if layered else part for part in found_watched]
    guard = Guard(model, watched, taken, watched_clean, schedule, mode)
    shipped = RECIPES.get(recipe or "")
    remixing = Remixing(
        training,
        signal,
        more_noise=_rehearsed_noise(shipped, schedule, layered) if shipped else (),
        leftovers=_simulated_leftovers(schedule, layered) if signal else (),
        removed=found,
        reflections=_reflections(shipped, schedule) if layered else (),
    )
    history = remixing.run(model, schedule, rounds, lambda: guard.complaint(model))
    if mode == "safe" and (kept := guard.share_kept(model)) < _LEAST_KEPT:
        logger.warning(
            "the model keeps only %.0f%% of weak reflections planted in these data; "
            "see where with sfdenoisecheck, and limit it with fmax= or strength=",
            100 * kept,
        )
    return model, history


def _telling_pieces(
    model: Model, pieces: list[np.ndarray], schedule: Schedule
) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """As many pieces as the budget allows, with their noise: the noisiest, and the quietest."""
    removed = noise_layers(model, pieces, schedule)
    order, count = np.argsort([rms(summed(part)) for part in removed]), affordable(pieces)
    kept = [*order[: count // 3], *order[len(order) - (count - count // 3) :]]
    return [pieces[index] for index in kept], [removed[index] for index in kept]


def _hold_out(pieces: list[np.ndarray]) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Pieces to train on and pieces to watch. When there are few, all serve as both."""
    if len(pieces) < 2 * _HELD_OUT_EVERY:
        return pieces, pieces
    watched = range(_HELD_OUT_EVERY // 2, len(pieces), _HELD_OUT_EVERY)
    return [p for at, p in enumerate(pieces) if at not in watched], [pieces[at] for at in watched]


def _rehearsed_noise(recipe: Recipe, schedule: Schedule, layered: bool) -> Sources:
    noises = simulated_noises(recipe.noises, min(250, schedule.steps), schedule.seed)
    loud = [np.multiply.outer(_LOUD, noise / 2) if layered else noise / 2 for noise in noises]
    return [(_REHEARSED_SHARE, Pool(loud, tries=2))]


def _reflections(recipe: Recipe | None, schedule: Schedule) -> list[np.ndarray]:
    least_dip = recipe.least_dip if recipe else 0
    return simulated_reflections(min(300, schedule.steps), schedule.seed, least_dip)


def _simulated_leftovers(schedule: Schedule, layered: bool) -> list[np.ndarray]:
    """Noise of any colour, some of it alike from trace to trace.

    Remixing learns only from what a model removes, so it stalls on what the model leaves whole.
    These make it doubt whatever lies under the noise, and so need clean examples to weigh against.
    """
    rng, leftovers = np.random.default_rng(schedule.seed), []
    for noise in simulated_noises(_LEFTOVER_KINDS, min(100, schedule.steps), schedule.seed):
        if rng.random() < _COHERENT_SHARE:
            noise = gaussian_filter1d(noise, log_uniform(rng, 0.7, 5), axis=0)
        leftovers.append(noise / rms(noise))
    return [np.multiply.outer(_EVEN, noise) for noise in leftovers] if layered else leftovers
