"""Training on pairs as they are: each noisy patch with its own clean one."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from sfdl.errors import SfdlError
from sfdl.gathers.lazy import spread_indices
from sfdl.inference.resampling import resample
from sfdl.methods.paired.separation import Injection, separation_loss
from sfdl.nets.model import Model
from sfdl.training.loop import Batch, History, Schedule, train
from sfdl.training.losses import LOSSES
from sfdl.training.mixing import as_batch, random_sign
from sfdl.training.sampling import split_held_out

_MOST_TRIES = 64
_SURVEYED = 256


def require_pairs(
    noisy: Sequence[np.ndarray], clean: Sequence[np.ndarray], name: str = "clean="
) -> None:
    """Refuse two sets of patches that cannot be the halves of pairs."""
    if not len(noisy) or len(noisy) != len(clean) or noisy[0].shape != clean[0].shape:
        sizes = (
            f"{len(half)} of {half[0].shape[::-1] if len(half) else 0}" for half in (noisy, clean)
        )
        raise SfdlError(
            f"the input and {name} must hold the same patches in the same order, "
            f"but they have {' and '.join(sizes)}"
        )


def train_on_pairs(
    model: Model,
    noisy: Sequence[np.ndarray],
    clean: Sequence[np.ndarray],
    dt: float,
    schedule: Schedule,
    *,
    loss: str = "rms",
    batch: int = 8,
    components: Sequence[Sequence[np.ndarray]] = (),
    injection: Injection | None = None,
    by_variance: bool = False,
) -> History:
    """Train `model` in place on patches of one shape, keeping the best weights on held-out ones.

    `components` holds the patches of each noise that the model is to tell apart. `by_variance`
    passes over patches that hold little signal.
    """
    require_pairs(noisy, clean)
    if all(map(np.array_equal, noisy, clean)):
        raise SfdlError("the input equals clean=, so it has no noise to learn; give noisy patches")
    for component in components:
        require_pairs(noisy, component, "components=")
    if (named := len(model.denoiser.components) - 1) != len(components):
        raise SfdlError(f"the model separates {named} named noises; give that many components=")
    injection = injection or Injection()
    keeps = variance_test(clean) if by_variance else lambda *_: True

    def pick(indices: np.ndarray, rng: np.random.Generator) -> int:
        candidates = rng.choice(indices, _MOST_TRIES)
        return int(next((at for at in candidates if keeps(at, rng)), candidates[0]))

    def layers(index: int, rng: np.random.Generator) -> np.ndarray:
        known = [source[index] for source in (clean, *components)]
        stacked = np.stack([*known, noisy[index] - sum(known)])
        return injection.apply(rng, resample(stacked, dt, model.dt))

    def draw(indices: np.ndarray, rng: np.random.Generator) -> Batch:
        drawn = [layers(pick(indices, rng), rng) for _ in range(batch)]
        return as_batch([each[:, :: random_sign(rng)] * random_sign(rng) for each in drawn])

    rng = np.random.default_rng(schedule.seed)
    training, held_out = split_held_out(len(noisy), rng)
    validation = [as_batch([layers(at, rng)]) for at in held_out if keeps(at, rng)]
    judge = partial(separation_loss, LOSSES[loss]) if components else LOSSES[loss]
    return train(model.denoiser, partial(draw, training), judge, schedule, validation)


def variance_test(patches: Sequence[np.ndarray]) -> Callable[[int, np.random.Generator], bool]:
    """Whether a patch's variance beats a uniform random number (Yu, Ma and Wang 2019).

    The number runs from 0 to the patches' mean variance, so amplitude does not matter.
    """

    def variance(index: int) -> float:
        return float(np.var(patches[index], dtype=np.float64))

    mean = np.mean([variance(at) for at in spread_indices(len(patches), _SURVEYED)])
    return lambda index, rng: variance(index) > rng.uniform(0, mean)
