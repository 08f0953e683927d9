"""Adapt a model to one survey's signal and noise, from the noisy data themselves."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sfdl.errors import SfdlError
from sfdl.methods.defaults import ADAPTING
from sfdl.methods.remix import rehearsal
from sfdl.methods.remix.guard import Guard
from sfdl.methods.remix.remixing import Remixing, noise_layers
from sfdl.methods.shipped.pretraining import objective_of
from sfdl.methods.shipped.recipes import RECIPES, recipe_in
from sfdl.nets.model import Model
from sfdl.numerics import rms
from sfdl.training.loop import History, Schedule
from sfdl.training.mixing import summed
from sfdl.training.modes import visibility
from sfdl.training.objective import ModeObjective
from sfdl.training.sampling import BUDGET, affordable, sample_pieces

logger = logging.getLogger(__name__)

_TOO_LITTLE_NOISE = 0.03
_HELD_OUT_EVERY = 8
_LEAST_KEPT = 0.9
_STEERED_WINDOW = (32, 240)  # It pads anything from 177 samples to this, so less is no quicker.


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

    `clean` gathers are optional. The simulated noise of the recipe that `start` records is mixed
    in, so that the model keeps what it knew; `recipe` names one for a model that records none. In
    safe `mode` both modes are trained. In strong, all the effort goes to that one, and the copy has
    no other, unless nothing was learned.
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
        return start.copy(), History()
    examples, layered = sample_pieces(clean, dt, model.dt, rng), mode == "safe"
    (training, watched), (signal, watched_clean) = _hold_out(pieces), _hold_out(examples)
    found, found_watched = _hold_out(removed)
    shipped = recipe_in(start.training) or RECIPES.get(recipe or "")
    safe_share = shipped.safe_share if shipped else 0
    pairs = zip(watched, found_watched, strict=True)
    taken = [_for_safe(*pair, safe_share) for pair in pairs] if layered else found_watched
    guard = Guard(model, watched, taken, watched_clean, schedule, mode)
    remixing = Remixing(
        training,
        signal,
        more_noise=rehearsal.rehearsed_noise(shipped, schedule, layered) if shipped else (),
        leftovers=rehearsal.simulated_leftovers(schedule, layered) if signal else (),
        removed=found,
        reflections=rehearsal.reflections_to_plant(shipped, schedule) if layered else (),
        extras=rehearsal.extras(shipped, schedule, layered) if shipped else (),
        start=(before := model.copy()),
        objective=objective_of(shipped) if shipped else ModeObjective(),
        safe_share=safe_share,
        window=_STEERED_WINDOW if start.net == "steered" else Remixing.window,
    )
    history = remixing.run(model, schedule, rounds, lambda: guard.complaint(model))
    if mode == "safe" and (kept := guard.share_kept(model)) < _LEAST_KEPT:
        logger.warning(
            "the model keeps only %.0f%% of weak reflections planted in these data; "
            "see where with sfdenoisecheck, and limit it with fmax= or strength=",
            100 * kept,
        )
    weights = model.module.parameters(), before.module.parameters()
    is_unchanged = all(now.cpu().equal(then.cpu()) for now, then in zip(*weights, strict=True))
    steps = start.training.get("adapted_steps", 0) + schedule.steps
    adapted = replace(model, training=start.training | {"adapted_steps": steps})
    return start.copy() if is_unchanged else adapted, history


def _for_safe(piece: np.ndarray, layers: np.ndarray, safe_share: float) -> np.ndarray:
    """The part of the two layers of noise that safe is trained to remove."""
    high_amplitude, background = layers
    shows = visibility(piece - summed(layers), background)
    return np.asarray(high_amplitude + safe_share * shows * background)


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
