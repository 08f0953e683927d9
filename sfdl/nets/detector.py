"""The noise detector: MobileNet, a feature pyramid and an SSD head (Busson 2022, appendix B).

Noise regions are a few traces wide and up to a whole record long. So the finest level keeps every
trace, the strides and default boxes are far longer than wide, and each level is told what the
rest of its trace holds.
"""

import math
from dataclasses import dataclass

import torch
from torch import nn

from sfdl.nets.layers import Skipped

INPUT_CHANNELS = 20
_PRIOR = 0.01


@dataclass(frozen=True)
class Level:
    """A level of the pyramid: its (trace, time) stride, and its default boxes' widths."""

    stride: tuple[int, int]
    widths: tuple[float, ...]


LEVELS = (Level((1, 4), (1, 2, 3)), Level((2, 4), (4.5, 7, 11)), Level((8, 8), (18, 32, 64, 128)))
LENGTHS = (6, 16, math.inf)
"""The default boxes' lengths in input cells. Cut to the gather, the last is the whole record."""


class Detector(nn.Module):
    """Maps (batch, feature, trace, cell) to (batch, default box, 5): a logit and four offsets.

    Default boxes are in the order level, trace, time, width, length. `width` is the number of
    channels in the first layer, which is 32 in MobileNet.
    """

    def __init__(self, width: int = 32) -> None:
        super().__init__()
        fine, middle, coarse = 2 * width, 3 * width, 4 * width
        self.stages = nn.ModuleList(
            [
                nn.Sequential(
                    _convolution(INPUT_CHANNELS, width, 3, (1, 2)),
                    _separable(width, width),
                    _separable(width, fine, (1, 2)),
                    _TraceContext(fine),
                    _separable(fine, fine),
                ),
                nn.Sequential(
                    _separable(fine, middle, (2, 1)),
                    _separable(middle, middle),
                    _TraceContext(middle),
                ),
                nn.Sequential(
                    _separable(middle, coarse, (2, 2)),
                    _separable(coarse, coarse, (2, 1)),
                    *(_separable(coarse, coarse) for _ in range(3)),
                ),
            ]
        )
        self.laterals = nn.ModuleList(nn.Conv2d(size, fine, 1) for size in (fine, middle, coarse))
        self.heads = nn.ModuleList(
            _head(fine, len(level.widths) * len(LENGTHS)) for level in LEVELS
        )

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        """A logit and the offsets of equation B-3 for every default box."""
        projections = []
        for stage, lateral in zip(self.stages, self.laterals, strict=True):
            features = stage(features)
            projections.append(lateral(features))
        for finer in reversed(range(len(LEVELS) - 1)):
            strides = zip(LEVELS[finer + 1].stride, LEVELS[finer].stride, strict=True)
            factors = [float(above // here) for above, here in strides]
            enlarged = nn.functional.interpolate(projections[finer + 1], scale_factor=factors)
            traces, cells = projections[finer].shape[2:]
            projections[finer] = projections[finer] + enlarged[..., :traces, :cells]
        outputs = (head(maps) for head, maps in zip(self.heads, projections, strict=True))
        rows = [maps.permute(0, 2, 3, 1).reshape(len(maps), -1, 5) for maps in outputs]
        return torch.cat(rows, dim=1).float()


class _TraceContext(nn.Module):
    """Adds to every cell what is found anywhere on its own and the neighbouring traces."""

    def __init__(self, channels: int) -> None:
        super().__init__()
        self.mix = nn.Sequential(
            nn.Conv2d(2 * channels, channels, (3, 1), padding=(1, 0)),
            nn.ReLU(inplace=True),
            nn.Conv2d(channels, channels, (3, 1), padding=(1, 0)),
        )

    def forward(self, maps: torch.Tensor) -> torch.Tensor:
        pooled = maps.mean(3, keepdim=True), maps.amax(3, keepdim=True)
        return maps + self.mix(torch.cat(pooled, dim=1))


def _convolution(
    inputs: int, outputs: int, size: int, stride: tuple[int, int] = (1, 1)
) -> nn.Sequential:
    return nn.Sequential(
        nn.Conv2d(inputs, outputs, size, stride, size // 2, bias=False),
        nn.BatchNorm2d(outputs, eps=1e-3),
        nn.ReLU(inplace=True),
    )


def _separable(inputs: int, outputs: int, stride: tuple[int, int] = (1, 1)) -> nn.Sequential:
    """A depth-wise and then a point-wise convolution, with a shortcut where the shape allows."""
    depthwise = nn.Conv2d(inputs, inputs, 3, padding=1, groups=inputs, bias=False)
    pointwise = _convolution(inputs, outputs, 1)
    if stride != (1, 1):
        # A strided depth-wise kernel is many times slower to train on a processor than pooling.
        return nn.Sequential(depthwise, nn.AvgPool2d(stride, ceil_mode=True), pointwise)
    return (Skipped if inputs == outputs else nn.Sequential)(depthwise, pointwise)


def _head(channels: int, boxes: int) -> nn.Sequential:
    last = nn.Conv2d(channels, 5 * boxes, 1)
    assert last.bias is not None
    with torch.no_grad():
        last.weight *= 0.1
        last.bias.zero_()
        # Nearly every default box is background; starting there keeps the first steps stable.
        last.bias[::5] = math.log(_PRIOR / (1 - _PRIOR))
    return nn.Sequential(_separable(channels, channels), _separable(channels, channels), last)
