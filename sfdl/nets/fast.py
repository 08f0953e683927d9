"""A small residual U-Net that costs 20,000 multiply-adds a sample."""

from itertools import pairwise

import torch
from torch import nn

from sfdl.nets.base import Denoiser
from sfdl.nets.fused import FusedResidual, can_fuse

_FOLD = 4
_LEVEL_WIDTHS = (1, 1.5, 2, 3)
# The largest fused tile of which two at once keep a process under 1 GB.
_FUSED_TRACES, _FUSED_TRACE_BYTES = 672, 8704
_FUSED_TRACE_BYTES_WITH_MODES = 6144  # leaves room for the neighbouring gathers


class FastNet(Denoiser):
    """Four levels, with four time samples folded into the channels of the first.

    It has no biases and no normalisation, so scaling the input scales the output: weak and strong
    parts of a raw gather are treated alike. `width` is the first level's channel count.
    Its `modes` share all but the last layer, so a second behaviour costs next to nothing.
    """

    multiple = (8, 8 * _FOLD)
    halo = (64, 256)
    tile = (768, 1280)
    spread = None

    def __init__(
        self,
        width: int = 32,
        components: tuple[str, ...] = ("noise",),
        floor: float = 0.0,
        modes: tuple[str, ...] = (),
    ) -> None:
        super().__init__()
        if modes and len(components) > 1:
            raise ValueError("a network with modes estimates one noise")
        self.components, self.floor = tuple(components), float(floor)
        self.modes, self.mode = tuple(modes), next(iter(modes), None)
        if modes:  # Trained on short patches, they look less far. The others keep their output.
            self.halo = (64, 128)
        widths = [round(width * factor) for factor in _LEVEL_WIDTHS]
        steps = list(pairwise(widths))
        self.stem = _convolution(_FOLD, width)
        self.encoders = nn.ModuleList(Residual(channels) for channels in widths)
        self.downs = nn.ModuleList(nn.Conv2d(a, b, 2, stride=2, bias=False) for a, b in steps)
        self.ups = nn.ModuleList(nn.ConvTranspose2d(b, a, 2, 2, bias=False) for a, b in steps)
        self.decoders = nn.ModuleList(Residual(channels) for channels in widths)
        self.head = _convolution(width, _FOLD * len(self.modes or self.components))
        nn.init.zeros_(self.head.weight)  # an untrained network removes nothing

    def estimate(self, patches: torch.Tensor) -> torch.Tensor:
        batch, _, traces, samples = patches.shape
        folded = patches.reshape(batch, traces, samples // _FOLD, _FOLD).permute(0, 3, 1, 2)
        features = self._descend(self.stem(folded), 0)
        noise = self.head(features).unflatten(1, (-1, _FOLD))
        return noise.permute(0, 1, 3, 4, 2).flatten(3)

    def with_modes(self, modes: tuple[str, ...]) -> "FastNet":
        """A network with these modes, or with none, that each begin as the present behaviour."""
        state = self.state_dict()
        heads = state["head.weight"].split(_FOLD * len(self.components))
        head = heads[self.modes.index(self.mode) if self.mode else 0]
        state["head.weight"] = head.repeat(max(len(modes), 1), 1, 1, 1)
        changed = FastNet(self.stem.out_channels, self.components, modes=modes)
        changed.load_state_dict(state)
        return changed.eval()

    def tune_for_cpu(self, dtype: torch.dtype) -> None:
        if not can_fuse(dtype):
            return
        for blocks in (self.encoders, self.decoders):
            for level, block in enumerate(blocks):
                assert isinstance(block, Residual)
                blocks[level] = FusedResidual(block.first, block.second, dtype)
        # With so few passes over memory, overlaps cost more than leaving the cache does.
        trace_bytes = _FUSED_TRACE_BYTES_WITH_MODES if self.modes else _FUSED_TRACE_BYTES
        self.tile = (_FUSED_TRACES, trace_bytes // dtype.itemsize)

    def _descend(self, features: torch.Tensor, level: int) -> torch.Tensor:
        features = self.encoders[level](features)
        if level < len(self.downs):
            coarser = self._descend(self.downs[level](features), level + 1)
            features = self.ups[level](coarser).add_(features)
        return self.decoders[level](features)


class Residual(nn.Module):
    """Two convolutions with a ReLU between them, added to their input."""

    def __init__(self, channels: int) -> None:
        super().__init__()
        self.first = _convolution(channels, channels)
        self.second = _convolution(channels, channels)

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        return self.second(self.first(features).relu_()).add_(features)


def _convolution(inputs: int, outputs: int) -> nn.Conv2d:
    return nn.Conv2d(inputs, outputs, 3, padding=1, bias=False)
