"""Train a detector on gathers with boxes around their noise."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import torch
from torch import nn

from sfdl.methods.detection.anchors import IGNORED, NOISE, default_boxes, match
from sfdl.methods.detection.features import View, mirrored, view_gather
from sfdl.methods.detection.finder import NoiseFinder
from sfdl.methods.detection.precision import Precision, average_precision
from sfdl.nets.model import Model
from sfdl.patches.boxes import Box
from sfdl.training.loop import Batch, History, Schedule, train
from sfdl.training.mixing import padded, window_slices

_WINDOW_TRACES = 64
_LOCATION_WEIGHT = 0.25
_SMOOTH_WITHIN = 0.3


@dataclass(frozen=True)
class Example:
    """A gather's view, and the corners of its true boxes."""

    view: View
    corners: np.ndarray


def make_example(
    gather: np.ndarray, dt: float, model_dt: float, boxes: Iterable[Box]
) -> Example | None:
    """A gather as the detector learns from it, or None if it holds only zeros."""
    if (view := view_gather(gather, dt, model_dt)) is None:
        return None
    return Example(replace(view, features=view.features.astype(np.float16)), view.corners(boxes))


def focal_loss(
    logits: torch.Tensor, is_noise: torch.Tensor, alpha: float = 0.7, gamma: float = 2
) -> torch.Tensor:
    """Equation B-7, for each logit."""
    log_right = nn.functional.logsigmoid(torch.where(is_noise, logits, -logits))
    return -torch.where(is_noise, alpha, 1 - alpha) * (1 - log_right.exp()) ** gamma * log_right


def detection_loss(
    module: nn.Module, features: torch.Tensor, targets: torch.Tensor
) -> torch.Tensor:
    """Equation B-1, with the focal loss for confidence and smooth L1 for the offsets."""
    outputs, classes = module(features), targets[..., 0]
    is_noise = classes == NOISE
    confidence = (focal_loss(outputs[..., 0], is_noise) * (classes != IGNORED)).sum()
    offsets = outputs[..., 1:], targets[..., 1:]
    errors = nn.functional.smooth_l1_loss(*offsets, reduction="none", beta=_SMOOTH_WITHIN)
    location = (errors * is_noise[..., None]).sum()
    return (confidence + _LOCATION_WEIGHT * location) / is_noise.sum().clamp(min=len(outputs))


def train_detector(
    model: Model, examples: Sequence[Example], schedule: Schedule, batch: int = 16
) -> History:
    """Train `model` in place on windows of the examples, each a whole record long."""
    by_length = defaultdict(list)
    for example in examples:
        by_length[example.view.features.shape[2]].append(example)

    def draw_batch(rng: np.random.Generator) -> Batch:
        cells = examples[int(rng.integers(len(examples)))].view.features.shape[2]
        alike = by_length[cells]
        chosen = [alike[at] for at in rng.integers(len(alike), size=batch)]
        traces = min(_WINDOW_TRACES, max(len(example.view.live) for example in chosen))
        windows = [_window(example, (traces, cells), rng) for example in chosen]
        return [np.stack(arrays) for arrays in zip(*windows, strict=True)]

    return train(model.module, draw_batch, detection_loss, schedule)


def score_detector(model: Model, examples: Sequence[Example], device: str = "auto") -> Precision:
    """The average precision of `model` on these examples."""
    finder, truth, found = NoiseFinder(model, device), [], []
    for index, example in enumerate(examples):
        truth += [example.view.box(corners, index, 1) for corners in example.corners]
        found += finder.in_view(example.view, index)
    return average_precision(truth, found)


def _window(
    example: Example, shape: tuple[int, int], rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    features, corners = example.view.features, example.corners.copy()
    if rng.random() < 0.5:
        features, corners[:, ::2] = mirrored(features), features.shape[1] - corners[:, 2::-2]
    traces, _ = window_slices(rng, features.shape[1:], shape)
    corners[:, ::2] = np.clip(corners[:, ::2] - traces.start, 0, shape[0])
    inside = corners[corners[:, 2] > corners[:, 0]]
    return padded(features[:, traces], shape), match(inside, default_boxes(*shape))
