"""A residual block as two oneDNN calls, for inference on x86 processors.

These are the operators that torch.compile emits. Calling them directly gives its gain without a
C++ compiler, or a compilation for every gather shape.
"""

from collections.abc import Sequence
from functools import cache, partial
from typing import Any

import torch
from torch import nn

# Padding, stride and dilation of a plain 3 x 3 convolution.
_GEOMETRY = ([1, 1], [1, 1], [1, 1])


@cache
def can_fuse(dtype: torch.dtype) -> bool:
    """Whether this torch and this processor have the operators.

    They are private, so any release may drop or change them. A tiny block is tried to find out.
    """
    if torch.backends.cpu.get_cpu_capability() not in ("AVX2", "AVX512"):
        return False
    kernel, features = (
        torch.randn(shape, generator=torch.Generator().manual_seed(0)) / 4
        for shape in ((8, 8, 3, 3), (1, 8, 4, 4))
    )
    convolve = partial(nn.functional.conv2d, weight=kernel, padding=1)
    expected = features + convolve(convolve(features).relu())
    kernel, features = (t.to(dtype, memory_format=torch.channels_last) for t in (kernel, features))
    try:
        return bool((_residual(features, kernel, kernel) - expected).norm() < expected.norm() / 20)
    except (AttributeError, RuntimeError, TypeError):
        return False


class FusedResidual(nn.Module):
    """`features + second(relu(first(features)))`, written over `features`."""

    def __init__(self, first: nn.Conv2d, second: nn.Conv2d, dtype: torch.dtype) -> None:
        super().__init__()
        self.kernels = [
            layer.weight.detach().to(dtype, memory_format=torch.channels_last)
            for layer in (first, second)
        ]

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        return _residual(features, *self.kernels)


def convolve_fused(
    features: torch.Tensor,
    kernel: torch.Tensor,
    bias: torch.Tensor | None,
    geometry: Sequence[Any],
    onto: torch.Tensor | None = None,
    rectified: bool = False,
) -> torch.Tensor:
    """A convolution, added into `onto` or else perhaps `rectified`.

    `geometry` is its padding, stride and dilation.
    """
    operators, convolution = torch.ops.mkldnn, (features, kernel, bias, *geometry, 1)
    if onto is None:
        return operators._convolution_pointwise(
            *convolution, "relu" if rectified else "none", [], ""
        )
    return operators._convolution_pointwise_.binary(onto, *convolution, "add", 1.0, None, [], None)


def _residual(features: torch.Tensor, first: torch.Tensor, second: torch.Tensor) -> torch.Tensor:
    hidden = convolve_fused(features, first, None, _GEOMETRY, rectified=True)
    return convolve_fused(hidden, second, None, _GEOMETRY, features)
