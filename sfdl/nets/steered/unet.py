"""The small U-Net that turns cues into features, from which the filter's weights are read."""

import torch
from torch import nn

from sfdl.nets.steered.cues import GROUP, GROUP_CUES, TRACE_CUES, Cues
from sfdl.nets.steered.layer import Layer, channels_first, channels_last


class Block(nn.Module):
    """A look across traces and then one along time, added to the input."""

    def __init__(self, width: int, dilation: int = 1) -> None:
        super().__init__()
        self.across = Layer(width, width, (3, 1), dilation=dilation, rectified=True)
        self.along = Layer(width, width, (1, 3))

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        return self.along(self.across(features), features)


class CueNet(nn.Module):
    """Three levels: traces, groups of them, and pairs of groups at every second cell.

    It reaches much farther across traces than along time, as noise is told by its neighbours.
    """

    def __init__(self, width: int) -> None:
        super().__init__()
        coarse = width * 8 // 5
        self.trace_stem, self.group_stem = Layer(TRACE_CUES, width), Layer(GROUP_CUES, coarse)
        self.traces_in, self.traces_out = Block(width), Block(width)
        self.groups_in, self.groups_out = Block(coarse), Block(coarse)
        self.to_groups = Layer(width, coarse, (GROUP, 1), coarsens=True)
        self.to_traces = Layer(coarse, width)
        self.coarsest = nn.Sequential(
            Layer(coarse, coarse, (2, 2), coarsens=True),
            Block(coarse),
            Block(coarse, dilation=2),
            Layer(coarse, coarse),
        )

    def forward(self, cues: Cues, earlier: torch.Tensor | None) -> torch.Tensor:
        """`earlier` are the features of the pass before, which may be overwritten."""
        traces = self.traces_in(self.trace_stem(channels_first(cues.of_traces), earlier))
        groups = self.group_stem(channels_first(cues.of_groups), self.to_groups(traces))
        groups = self.groups_in(groups)
        groups = self.groups_out(_plus_coarser(groups, self.coarsest(groups)))
        return self.traces_out(_plus_coarser(traces, self.to_traces(groups)))


def _plus_coarser(fine: torch.Tensor, coarse: torch.Tensor) -> torch.Tensor:
    traces, cells = coarse.shape[2:]
    blocks = channels_last(fine).unflatten(2, (cells, -1)).unflatten(1, (traces, -1))
    spread = channels_last(coarse)[:, :, None, :, None]
    total = blocks + spread if torch.is_grad_enabled() else blocks.add_(spread)
    return channels_first(total.flatten(3, 4).flatten(1, 2))
