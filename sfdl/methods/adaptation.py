"""Adapt a model to one survey's signal and noise, from the noisy data themselves."""

import logging
from collections.abc import Sequence

import numpy as np

from sfdl.errors import SfdlError
from sfdl.methods.defaults import ADAPTING
from sfdl.methods.guard import Guard
from sfdl.methods.pretraining import simulated_noises
from sfdl.methods.recipes import RECIPES
from sfdl.methods.remix_pools import Sources, plain_windows
from sfdl.methods.remixing import Remixing, estimate_noise
from sfdl.methods.sampling import BUDGET, affordable, sample_pieces
from sfdl.methods.training import History, Schedule
from sfdl.nets.model import Model
from sfdl.qc.metrics import rms

logger = logging.getLogger(__name__)

_REHEARSED_SHARE = 0.1  # beside 1 for the survey's own noise
_TOO_LITTLE_NOISE = 0.03
_HELD_OUT_EVERY = 8


def adapt(
    start: Model,
    noisy: Sequence[np.ndarray],
    dt: float,
    schedule: Schedule,
    *,
    clean: Sequence[np.ndarray] = (),
    rounds: int = ADAPTING.rounds,
    recipe: str | None = None,
) -> tuple[Model, History]:
    """A copy of `start` adapted to `noisy` gathers by remixing, as far as that stays safe.

    `clean` gathers are optional. `recipe` names the shipped model that `start` is; its simulated
    noise is then mixed in, so that the model keeps what it knew.
    """
    if len(start.denoiser.components) > 1:
        raise SfdlError("a model that separates several noises cannot be adapted; use sfdenoise")
    model, rng = start.copy(), np.random.default_rng(schedule.seed)
    pieces, removed = _telling_pieces(
        model, sample_pieces(noisy, dt, model.dt, rng, 3 * BUDGET), schedule
    )
    if max(map(rms, removed), default=0) < _TOO_LITTLE_NOISE:
        logger.info("found too little noise to learn from; using the starting model as it is")
        return model, History()
    examples = sample_pieces(clean, dt, model.dt, rng)
    (training, watched), (signal, watched_clean) = _hold_out(pieces), _hold_out(examples)
    guard = Guard(model, watched, _hold_out(removed)[1], watched_clean, schedule)

    def accept(number: int) -> bool:
        complaint = guard.examine(model).complaint(guard.start)
        if complaint:
            logger.warning("round %d %s; falling back to the last safe model", number, complaint)
        return not complaint

    remixing = Remixing(training, signal, more_noise=_rehearsed_noise(recipe, schedule))
    return model, remixing.run(model, schedule, rounds, accept)


def _telling_pieces(
    model: Model, pieces: list[np.ndarray], schedule: Schedule
) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """As many pieces as the budget allows, with their noise: the noisiest, and the quietest."""
    removed = estimate_noise(model, pieces, schedule)
    order, count = np.argsort([rms(part) for part in removed]), affordable(pieces)
    kept = [*order[: count // 3], *order[len(order) - (count - count // 3) :]]
    return [pieces[index] for index in kept], [removed[index] for index in kept]


def _hold_out(pieces: list[np.ndarray]) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Pieces to train on and pieces to watch. When there are few, all serve as both."""
    if len(pieces) < 2 * _HELD_OUT_EVERY:
        return pieces, pieces
    watched = range(_HELD_OUT_EVERY // 2, len(pieces), _HELD_OUT_EVERY)
    return [p for at, p in enumerate(pieces) if at not in watched], [pieces[at] for at in watched]


def _rehearsed_noise(recipe: str | None, schedule: Schedule) -> Sources:
    if recipe not in RECIPES:
        return ()
    noises = simulated_noises(RECIPES[recipe].noises, min(250, schedule.steps), schedule.seed)
    both_ways = [noise[:: (-1) ** index] / 2 for index, noise in enumerate(noises)]
    return [
        (
            _REHEARSED_SHARE,
            plain_windows(np.random.default_rng(schedule.seed), both_ways, (64, 256)),
        )
    ]
