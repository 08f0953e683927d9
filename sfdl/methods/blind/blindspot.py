"""Training on noisy data alone: Noise2Void (Birnie et al. 2021), and a stage that goes beyond it.

A blind prediction throws the observed sample away, and with it whatever signal only that sample
holds. The second stage shows the network everything and teaches it to remove only the noise that
`blind_noise` finds.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import torch
from torch import nn

from sfdl.errors import SfdlError
from sfdl.methods.blind.masking import Masking
from sfdl.methods.blind.noise import draw_floor, find_bursts, floor_spectrum
from sfdl.nets.model import Model
from sfdl.numerics import rms
from sfdl.patches.grid import Shape
from sfdl.stages.listing import model_pipeline, network_of
from sfdl.stages.network import Network
from sfdl.training.checkpoint import stage_of
from sfdl.training.loop import Batch, History, Schedule, train
from sfdl.training.losses import mse_loss
from sfdl.training.mixing import padded, random_sign, window_slices
from sfdl.training.sampling import sample_pieces

_FEWEST_TRACES = 4
_BLIND_SHARE = 0.25
_PREDICTION_PASSES = 5
_ADDED_NOISE = 0.5


@dataclass(frozen=True)
class BlindSettings:
    """How patches of `shape` (trace, time) are drawn, hidden and judged: `loss` is l1 or mse.

    `reuse` adds the second stage.
    """

    masking: Masking = field(default_factory=Masking)
    shape: Shape = (48, 128)
    batch: int = 8
    loss: str = "l1"
    augment: Sequence[str] = ("polarity", "flip")
    reuse: bool = True

    def __post_init__(self) -> None:
        if "rotate" in self.augment and self.masking.mask == "trace":
            raise SfdlError("rotation turns noise across the traces; with mask=trace leave it out")
        if "rotate" in self.augment and self.shape[0] != self.shape[1]:
            raise SfdlError("rotation needs square patches; give a size= such as 32,32")
        if min(self.shape) < _FEWEST_TRACES:
            raise SfdlError(f"a patch's sides must be {_FEWEST_TRACES} or more; raise size=")


def train_blind(
    model: Model,
    gathers: Sequence[np.ndarray],
    dt: float,
    schedule: Schedule,
    settings: BlindSettings | None = None,
) -> History:
    """Train `model` in place on noisy gathers. The schedule covers both stages.

    A new network that starts as the identity learns sooner after `nets.identity.start_blank`.
    """
    settings = settings or BlindSettings()
    if len(model.denoiser.components) > 1:
        raise SfdlError("blind training cannot tell kinds of noise apart; start from another model")
    rng = np.random.default_rng(schedule.seed)
    pieces = [p for p in sample_pieces(gathers, dt, model.dt, rng) if len(p) >= _FEWEST_TRACES]
    if not pieces:
        raise SfdlError(
            f"no gather has {_FEWEST_TRACES} live traces to predict each other; "
            "check how traces are grouped (key=)"
        )
    draw = partial(draw_hidden, pieces, settings)
    loss = partial(blind_loss, power=1 if settings.loss == "l1" else 2)
    if not settings.reuse:
        return train(model.denoiser, draw, loss, schedule)
    # The second stage can resume only from the very weights that the first one ended with.
    first = _part(schedule, _BLIND_SHARE, "blind")
    first = replace(first, checkpoint=stage_of(schedule.checkpoint), keep_checkpoint=True)
    history = train(model.denoiser, draw, loss, first)
    estimator = network_of(model_pipeline(model, schedule.device, schedule.precision))
    studied = [
        _NoiseProfile.of(p, predict_blind(estimator, p, settings.masking, rng)) for p in pieces
    ]
    draw = partial(_draw_recorrupted, studied, settings)
    second = _part(schedule, 1 - _BLIND_SHARE, "observed samples")
    history.extend(train(model.denoiser, draw, mse_loss, second))
    return history


def draw_hidden(
    gathers: Sequence[np.ndarray], settings: BlindSettings, rng: np.random.Generator
) -> Batch:
    """A batch for `blind_loss`: patches with samples hidden, the originals, and which count."""
    items = []
    for _ in range(settings.batch):
        gather = gathers[int(rng.integers(len(gathers)))]
        patch = _augmented(rng, gather[window_slices(rng, gather.shape, settings.shape)], settings)
        if "rotate" in settings.augment:
            patch = np.rot90(patch, int(rng.integers(4)))
        active = settings.masking.choose(rng, patch.shape)
        hidden = settings.masking.hide(rng, patch, active)
        level = rms(hidden) or 1
        item = np.stack([hidden / level, patch / level, active & (patch != 0)])
        items.append(padded(item, settings.shape))
    return np.split(np.stack(items), 3, axis=1)


def blind_loss(
    module: nn.Module, hidden: torch.Tensor, seen: torch.Tensor, active: torch.Tensor, power: int
) -> torch.Tensor:
    """The mean of |prediction − observation| ** power where active (Birnie et al., eq. 1)."""
    error = (hidden - module(hidden) - seen).abs() ** power
    return (error * active).sum() / active.sum().clamp(min=1)


def predict_blind(
    estimator: Network, gather: np.ndarray, masking: Masking, rng: np.random.Generator
) -> np.ndarray:
    """Every sample of a gather, as predicted while it is hidden."""
    predicted = np.zeros_like(gather)
    for active in masking.partition(gather.shape, _PREDICTION_PASSES):
        hidden = masking.hide(rng, gather, active)
        np.copyto(predicted, hidden - estimator(hidden, estimator.dt)[0], where=active)
    return predicted


@dataclass(frozen=True)
class _NoiseProfile:
    """A gather stacked on its bursts, and its floor's spectrum, in units of its noise level."""

    layers: np.ndarray
    spectrum: np.ndarray

    @classmethod
    def of(cls, gather: np.ndarray, predicted: np.ndarray) -> "_NoiseProfile":
        bursts = find_bursts(gather, predicted)
        spectrum = floor_spectrum(gather - bursts)
        level = np.float32(np.hypot(rms(spectrum), rms(bursts)) + 0.02 * rms(gather) or 1)
        return cls(np.stack([gather, bursts]) / level, spectrum / level)


def _draw_recorrupted(
    studied: Sequence[_NoiseProfile], settings: BlindSettings, rng: np.random.Generator
) -> Batch:
    """`(noisy, noise)` pairs after Pang et al. (2021), Recorrupted-to-Recorrupted.

    With z drawn like the noise in y, the noises in y + a z and y − z / a are independent, so the
    one is as good a target for the other as the signal. Showing each patch with z and with −z
    cancels most of what z adds to the gradient.
    """
    items = []
    for _ in range(-(-settings.batch // 2)):
        piece = studied[int(rng.integers(len(studied)))]
        # Inference pads a gather's far edges with zeros, so some patches must end that way too.
        shape = [size - rng.integers(size // 4) * (rng.random() < 0.25) for size in settings.shape]
        window = window_slices(rng, piece.layers.shape[1:], (int(shape[0]), int(shape[1])))
        patch, bursts = _augmented(rng, piece.layers[:, *window], settings)
        floor = draw_floor(rng, piece.spectrum, patch.shape) * (patch != 0)
        for fresh in (floor, -floor):
            pair = patch + _ADDED_NOISE * fresh, bursts + (_ADDED_NOISE + 1 / _ADDED_NOISE) * fresh
            items.append(padded(np.stack(pair), settings.shape))
    return np.split(np.stack(items), 2, axis=1)


def _augmented(rng: np.random.Generator, patch: np.ndarray, settings: BlindSettings) -> np.ndarray:
    if "flip" in settings.augment:
        patch = patch[..., :: random_sign(rng), :]
    return patch * random_sign(rng) if "polarity" in settings.augment else patch


def _part(schedule: Schedule, share: float, label: str) -> Schedule:
    seconds = schedule.seconds and schedule.seconds * share
    return replace(
        schedule, steps=max(round(schedule.steps * share), 1), seconds=seconds, label=label
    )
