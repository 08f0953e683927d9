"""The U-Nets of Busson (2022), section 3.4.2.2."""

from functools import partial
from itertools import pairwise

import torch
from torch import nn

from sfdl.nets.base import Denoiser
from sfdl.nets.identity import carry, read_out
from sfdl.nets.layers import noise_from_signal, noise_head, normalised_convolution

_LEVEL_WIDTHS = (1, 2, 4, 8, 8, 8)


class UNet(Denoiser):
    """Eleven 3×3 convolutions over six scales, joined by concatenation.

    A `residual` one predicts the noise (global residual learning), and a plain one the signal.
    A `strided` one halves the scale by a convolution in place of max pooling.
    """

    multiple = (32, 32)
    halo = (64, 64)
    tile = (384, 768)

    def __init__(
        self,
        residual: bool,
        strided: bool,
        /,
        width: int = 32,
        components: tuple[str, ...] = ("noise",),
    ) -> None:
        super().__init__()
        self.residual, self.components = residual, tuple(components)
        widths = [width * factor for factor in _LEVEL_WIDTHS]
        self.encoders = nn.ModuleList(map(normalised_convolution, [1, *widths], widths))
        self.downs = nn.ModuleList(
            normalised_convolution(fine, fine, 2) if strided else nn.MaxPool2d(3, 2, padding=1)
            for fine in widths[:-1]
        )
        self.ups = nn.ModuleList(
            nn.ConvTranspose2d(coarse, fine, 3, 2, padding=1, output_padding=1)
            for fine, coarse in pairwise(widths)
        )
        self.decoders = nn.ModuleList(normalised_convolution(2 * n, n) for n in widths[:-1])
        outputs = len(self.components)
        self.head = noise_head(width, outputs) if residual else nn.Conv2d(width, outputs, 3, 1, 1)
        if not residual:
            carry(self.encoders[0])
            carry(self.decoders[0], width)
            read_out(self.head)

    def estimate(self, patches: torch.Tensor) -> torch.Tensor:
        outputs = self.head(self._descend(patches, 0))
        return outputs if self.residual else noise_from_signal(patches, outputs)

    def _descend(self, features: torch.Tensor, level: int) -> torch.Tensor:
        features = self.encoders[level](features)
        if level == len(self.downs):
            return features
        coarser = self._descend(self.downs[level](features), level + 1)
        return self.decoders[level](torch.cat([self.ups[level](coarser), features], 1))


resunet = partial(UNet, True, False)
resunet_fullyconv = partial(UNet, True, True)
unet = partial(UNet, False, False)
unet_fullyconv = partial(UNet, False, True)
