"""The U-Nets of Sun and Hou (2022) and Birnie et al. (2021), as far as they describe them.

Neither text says how many convolutions a level has, so it has Ronneberger's two.
"""

from functools import partial
from itertools import pairwise

import torch
from torch import nn

from sfdl.nets.base import Denoiser
from sfdl.nets.identity import carry, read_out
from sfdl.nets.layers import noise_from_signal


class PlainUNet(Denoiser):
    """Predicts the signal through `poolings` halvings, at each of which the channels grow."""

    tile = (384, 768)

    def __init__(
        self,
        poolings: int,
        growth: float,
        /,
        width: int = 32,
        components: tuple[str, ...] = ("noise",),
    ) -> None:
        super().__init__()
        self.components = tuple(components)
        self.multiple, self.halo = (2**poolings,) * 2, (8 * 2**poolings,) * 2
        widths = [round(width * growth**level) for level in range(poolings + 1)]
        self.encoders = nn.ModuleList(map(_two_convolutions, [1, *widths], widths))
        self.ups = nn.ModuleList(nn.ConvTranspose2d(b, a, 2, 2) for a, b in pairwise(widths))
        self.decoders = nn.ModuleList(_two_convolutions(2 * n, n) for n in widths[:-1])
        self.head = nn.Conv2d(width, len(self.components), 1)
        for block, source in ((self.encoders[0], 0), (self.decoders[0], width)):
            first, _, second, _ = block.children()
            carry(first, source)
            carry(second)
        read_out(self.head)

    def estimate(self, patches: torch.Tensor) -> torch.Tensor:
        return noise_from_signal(patches, self.head(self._descend(patches, 0)))

    def _descend(self, features: torch.Tensor, level: int) -> torch.Tensor:
        features = self.encoders[level](features)
        if level == len(self.ups):
            return features
        coarser = self._descend(nn.functional.max_pool2d(features, 2), level + 1)
        return self.decoders[level](torch.cat([self.ups[level](coarser), features], 1))


def _two_convolutions(inputs: int, outputs: int) -> nn.Sequential:
    layers = nn.Sequential()
    for channels in (inputs, outputs):
        convolution = nn.Conv2d(channels, outputs, 3, padding=1)
        nn.init.kaiming_normal_(convolution.weight)  # torch's own start fades with depth
        layers.extend([convolution, nn.ReLU(inplace=True)])
    return layers


unet_sun = partial(PlainUNet, 3, 1.5)
unet_birnie = partial(PlainUNet, 2, 2)
