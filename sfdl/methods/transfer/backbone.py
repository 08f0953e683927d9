"""Train the backbone of noise transfer to tell clean patches from noisy ones (Busson, 3.3.2)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import nn

from sfdl.errors import SfdlError
from sfdl.numerics import rms
from sfdl.synth.randomness import log_uniform
from sfdl.training.loop import Batch, History, Schedule, train
from sfdl.training.mixing import random_low_cut, random_sign, window_slices
from sfdl.training.sampling import split_held_out

_LARGEST_WINDOW = (64, 256)
_HELD_OUT_SHARE = 0.2
_MOST_HELD_OUT, _MOST_CALIBRATING = 200, 64
_HARDER_SHARE = 0.7
_MOST_COVERS, _COVER_LEVELS = 200, (0.3, 2)


@dataclass(frozen=True)
class Tally:
    """How many held-out patches of one class there were, and how many were called correctly."""

    correct: int
    patches: int


@dataclass(frozen=True)
class BackboneReport:
    """The loss curve, and the result on patches that training never saw."""

    history: History
    clean: Tally
    noisy: Tally

    @property
    def accuracy(self) -> float:
        """The mean of the two classes' accuracies, so that guessing scores 0.5."""
        return sum(tally.correct / tally.patches for tally in (self.clean, self.noisy)) / 2

    def __str__(self) -> str:
        return (
            f"held-out accuracy {self.accuracy:.2f}: {self.clean.correct} of {self.clean.patches} "
            f"clean and {self.noisy.correct} of {self.noisy.patches} noisy patches"
        )


def train_backbone(
    module: nn.Module,
    clean: Sequence[np.ndarray],
    noisy: Sequence[np.ndarray],
    schedule: Schedule,
    batch: int = 8,
    harder: bool = True,
) -> BackboneReport:
    """Train `module` in place on patches of one shape, with as many clean as noisy in a batch.

    Left to itself it learns the one easiest sign of noise, and can transfer no other. `harder`
    buries patches under more signal and cuts their low frequencies, so that it must learn the rest.
    """
    classes = clean, noisy
    if min(map(len, classes)) < 2:
        raise SfdlError(
            f"there are {len(clean)} clean and {len(noisy)} noisy patches without padding, and "
            "training needs two of each; cut smaller patches, or give more gathers"
        )
    require_one_shape(clean, noisy)
    rng = np.random.default_rng(schedule.seed)
    splits = (
        split_held_out(len(each), rng, _HELD_OUT_SHARE, 1, _MOST_HELD_OUT) for each in classes
    )
    kept, held_out = zip(*splits, strict=True)

    covers = [clean[at] for at in kept[0][:_MOST_COVERS]] if harder else []
    levels = np.array([rms(patch) for patch in covers]) + 1e-30

    def hardened(patch: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        if rng.random() < _HARDER_SHARE:
            cover = _varied(covers[rng.choice(len(covers), p=levels / levels.sum())], rng)
            patch, cover = unit_patches([patch, cover])[:, 0]
            patch = patch + np.float32(log_uniform(rng, *_COVER_LEVELS)) * cover
        return random_low_cut(rng, patch, 0.2) if rng.random() < _HARDER_SHARE else patch

    def draw_batch(rng: np.random.Generator) -> Batch:
        labels = np.arange(batch) % 2
        patches = [_varied(classes[label][rng.choice(kept[label])], rng) for label in labels]
        if harder:
            patches = [hardened(patch, rng) for patch in patches]
        return unit_patches(patches), labels.astype(np.float32)

    history = train(module, draw_batch, _cross_entropy, schedule)

    def scores(numbers: Sequence[np.ndarray]) -> list[np.ndarray]:
        chosen = zip(classes, numbers, strict=True)
        return [
            np.array([_log_odds(module, patches[at]) for at in some]) for patches, some in chosen
        ]

    # Harder patches lack low frequencies, so even clean ones as they are score high.
    threshold = _best_threshold(*scores([each[:_MOST_CALIBRATING] for each in kept]))
    low, high = scores(held_out)
    tallies = (
        Tally(int(right.sum()), len(right)) for right in (low <= threshold, high > threshold)
    )
    return BackboneReport(history, *tallies)


def _best_threshold(clean: np.ndarray, noisy: np.ndarray) -> float:
    """The score that parts the two classes best."""
    ranked = np.sort(np.r_[clean, noisy])
    between = (ranked[1:] + ranked[:-1]) / 2
    return float(max(between, key=lambda each: np.mean(clean <= each) + np.mean(noisy > each)))


def require_one_shape(clean: Sequence[np.ndarray], noisy: Sequence[np.ndarray]) -> None:
    """Refuse clean and noisy patches of different sizes."""
    if clean[0].shape != noisy[0].shape:
        sizes = [patches[0].shape[::-1] for patches in (clean, noisy)]
        raise SfdlError(
            "the clean patches are {},{} and the noisy ones {},{}; ".format(*sizes[0], *sizes[1])
            + "cut both with size={},{}".format(*map(min, *sizes))
        )


def unit_patches(patches: Sequence[np.ndarray]) -> np.ndarray:
    """A batch (patch, 1, trace, time) as the backbone takes it: each patch of unit RMS."""
    return np.stack([patch / np.float32(rms(patch) or 1) for patch in patches])[:, None]


def _varied(patch: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    window = patch[window_slices(rng, patch.shape, _LARGEST_WINDOW)]
    return window[:: random_sign(rng)] * random_sign(rng)


def _cross_entropy(module: nn.Module, patches: torch.Tensor, labels: torch.Tensor) -> torch.Tensor:
    return nn.functional.binary_cross_entropy_with_logits(module(patches), labels)


@torch.no_grad()
def _log_odds(module: nn.Module, patch: np.ndarray) -> float:
    device = next(module.parameters()).device
    return float(module(torch.from_numpy(unit_patches([patch])).to(device)))
