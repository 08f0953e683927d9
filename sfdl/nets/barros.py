"""FCNN-5 and SRGEN-4, the two networks of Barros et al. (their tables 4 and 5)."""

import torch
from torch import nn

from sfdl.nets.base import Denoiser
from sfdl.nets.identity import carry, read_out, silence
from sfdl.nets.layers import Skipped, noise_from_signal

_SLOPE = 0.25  # a new PReLU's, so that the difference of its answers to x and −x is 1.25 x


class _ThreeSigma(Denoiser):
    """Predicts the signal from (x − mean) / (3 × standard deviation), their eq. 7."""

    spread = 3.0
    halo = (40, 40)
    tile = (256, 512)
    layers: nn.Sequential

    def forward(self, patches: torch.Tensor) -> torch.Tensor:
        return super().forward(patches - patches.mean((1, 2, 3), keepdim=True))

    def estimate(self, patches: torch.Tensor) -> torch.Tensor:
        return noise_from_signal(patches, self.layers(patches))

    def _start_as_identity(self) -> None:
        first, *middle, last = (layer for layer in self.layers if isinstance(layer, nn.Conv2d))
        carry(first)
        for layer in middle:
            carry(layer, gain=1 / (1 + _SLOPE))
        read_out(last, gain=1 / (1 + _SLOPE))


class Fcnn5(_ThreeSigma):
    """Five 9×9 convolutions with PReLU, and a 1×1 output layer."""

    def __init__(self, width: int = 64, components: tuple[str, ...] = ("noise",)) -> None:
        super().__init__()
        self.components = tuple(components)
        self.layers = nn.Sequential()
        for inputs in (1, *[width] * 4):
            self.layers.extend([_convolution(inputs, width, 9), nn.PReLU()])
        self.layers.append(_convolution(width, len(self.components), 1))
        self._start_as_identity()


class Srgen4(_ThreeSigma):
    """SRGAN's generator with four residual blocks and no upsampling.

    The last two filters are 3×3 and 9×9, as the paper's parameter counts require.
    """

    def __init__(self, width: int = 64, components: tuple[str, ...] = ("noise",)) -> None:
        super().__init__()
        self.components = tuple(components)
        blocks = [
            Skipped(*_normalised(width), nn.PReLU(width), *_normalised(width), nn.PReLU(width))
            for _ in range(4)
        ]
        trunk, wide = Skipped(*blocks, *_normalised(width)), 4 * width
        self.layers = nn.Sequential(
            _convolution(1, width, 9),
            nn.PReLU(width),
            trunk,
            _convolution(width, wide, 3),
            nn.PReLU(wide),
            _convolution(wide, wide, 3),
            nn.PReLU(wide),
            _convolution(wide, len(self.components), 9),
        )
        silence(trunk[-1])
        self._start_as_identity()


def _normalised(width: int) -> tuple[nn.Module, nn.Module]:
    return _convolution(width, width, 3), nn.BatchNorm2d(width)


def _convolution(inputs: int, outputs: int, size: int) -> nn.Conv2d:
    return nn.Conv2d(inputs, outputs, size, padding=size // 2)
