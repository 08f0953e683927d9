"""A convolution that can also add its result to something, and rectify it, in the same pass."""

import torch
from torch import nn

from sfdl.nets.fused import convolve_fused


class Layer(nn.Conv2d):
    """A convolution over (trace, cell). It keeps their counts, or divides them if `coarsens`."""

    def __init__(
        self,
        inputs: int,
        outputs: int,
        size: tuple[int, int] = (1, 1),
        *,
        dilation: int = 1,
        coarsens: bool = False,
        rectified: bool = False,
    ) -> None:
        padding = (0, 0) if coarsens else (size[0] // 2 * dilation, size[1] // 2)
        super().__init__(inputs, outputs, size, size if coarsens else 1, padding, (dilation, 1))
        self.rectified, self._is_fused = rectified, False

    def fuse(self, dtype: torch.dtype) -> None:
        """Use oneDNN's fused operators from now on. They cannot train."""
        self.to(dtype=dtype, memory_format=torch.channels_last)  # type: ignore[call-overload]
        self._is_fused = True

    def forward(self, features: torch.Tensor, onto: torch.Tensor | None = None) -> torch.Tensor:
        """The convolution, plus `onto`, which it may overwrite."""
        if self._is_fused:
            geometry = self.padding, self.stride, self.dilation
            features = features.to(self.weight.dtype)
            return convolve_fused(features, self.weight, self.bias, geometry, onto, self.rectified)
        result = super().forward(features)
        if onto is not None:
            return result + onto
        return result.relu() if self.rectified else result


def channels_first(values: torch.Tensor) -> torch.Tensor:
    """(batch, trace, cell, channel) as a layer takes it. Nothing is copied."""
    return values.permute(0, 3, 1, 2)


def channels_last(values: torch.Tensor) -> torch.Tensor:
    """Undo `channels_first`."""
    return values.permute(0, 2, 3, 1)
