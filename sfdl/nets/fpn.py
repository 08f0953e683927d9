"""The feature pyramid denoisers of Busson (2022), section 3.4.2.1."""

from functools import partial

import torch
from torch import nn

from sfdl.nets.base import Denoiser
from sfdl.nets.identity import carry, read_out, silence
from sfdl.nets.layers import noise_from_signal, normalised_convolution

_LEVEL_WIDTHS = (1, 2, 4, 8, 8)
_FUSIONS = 3


class FeaturePyramid(Denoiser):
    """Five scales, three reverse fusion blocks and four branches, which predict the signal.

    `fusion` is how a block merges a coarse map with a finer one: plain, tdm, ron or refinedet.

    The finest branch is at half scale, so the network cannot return what changes from one sample
    or trace to the next. With `zoom=2` it is shown each sample 2 × 2 times, and then it can.
    """

    multiple = (16, 16)
    halo = (48, 48)
    tile = (256, 512)

    def __init__(
        self,
        fusion: str,
        /,
        width: int = 32,
        components: tuple[str, ...] = ("noise",),
        zoom: int = 1,
    ) -> None:
        super().__init__()
        if zoom not in (1, 2):
            raise ValueError("zoom is 1 or 2")
        self.components, self.zoom = tuple(components), zoom
        if zoom == 2:
            self.multiple, self.halo, self.tile = (8, 8), (24, 24), (128, 256)
        widths = [width * factor for factor in _LEVEL_WIDTHS]
        self.encoders = nn.ModuleList(map(normalised_convolution, [1, *widths], widths))
        self.fusions = nn.ModuleList()
        merged = [widths[-1]]
        for lateral in widths[-2 : -2 - _FUSIONS : -1]:
            self.fusions.append(_ReverseFusion(fusion, merged[-1], lateral))
            merged.append(merged[-1] + lateral if fusion == "tdm" else merged[-1])
        self.branches = nn.ModuleList(
            nn.Sequential(normalised_convolution(n, width), normalised_convolution(width, width))
            for n in merged
        )
        self.head = nn.Conv2d(width * len(merged), len(self.components), 3, padding=1)
        self._start_as_identity(width, merged[-2] if fusion == "tdm" else 0)

    def _start_as_identity(self, width: int, source: int) -> None:
        """`source` is where the finest lateral's channels begin, once it has been merged."""
        *coarser, finest = (each for each in self.fusions if isinstance(each, _ReverseFusion))
        if isinstance(finest.up, nn.ConvTranspose2d):
            silence(finest.up)
        elif not finest.concatenates:
            silence(self.encoders[-1].get_submodule("1"))
            for fusion in coarser:
                silence(fusion.lateral[-1])
        first, second = self.branches[-1].children()
        for layer in (self.encoders[0], self.encoders[1], *finest.lateral, second):
            carry(layer)
        carry(first, source)
        first.get_buffer("1.running_var")[:2] *= 4  # no ReLU came between, so its pair reads 2x
        read_out(self.head, self.head.in_channels - width)

    def estimate(self, patches: torch.Tensor) -> torch.Tensor:
        zoomed = nn.functional.interpolate(patches, scale_factor=self.zoom)
        outputs = nn.functional.avg_pool2d(self._predict(zoomed), self.zoom)
        return noise_from_signal(patches, outputs)

    def _predict(self, patches: torch.Tensor) -> torch.Tensor:
        laterals = [self.encoders[0](patches)]
        for encoder in self.encoders[1:]:
            laterals.append(encoder(nn.functional.max_pool2d(laterals[-1], 2)))
        scales = [laterals.pop()]
        for fusion in self.fusions:
            scales.append(fusion(scales[-1], laterals.pop()))
        branches = [
            nn.functional.interpolate(branch(features), patches.shape[-2:])
            for branch, features in zip(self.branches, scales, strict=True)
        ]
        return self.head(torch.cat(branches, 1))


class _ReverseFusion(nn.Module):
    def __init__(self, kind: str, coarse: int, fine: int) -> None:
        super().__init__()
        self.concatenates = kind == "tdm"
        learned = kind in ("ron", "refinedet")
        self.up = nn.ConvTranspose2d(coarse, coarse, 2, 2) if learned else nn.Upsample(None, 2)
        self.lateral = nn.Sequential()
        if kind == "refinedet":
            self.lateral.append(normalised_convolution(fine, fine))
        outputs = fine if self.concatenates else coarse
        self.lateral.append(nn.Conv2d(fine, outputs, 1 if kind == "plain" else 3, padding="same"))

    def forward(self, coarse: torch.Tensor, fine: torch.Tensor) -> torch.Tensor:
        coarse, fine = self.up(coarse), self.lateral(fine)
        return torch.cat([coarse, fine], 1) if self.concatenates else coarse + fine


fpn = partial(FeaturePyramid, "plain")
fpn_tdm = partial(FeaturePyramid, "tdm")
fpn_ron = partial(FeaturePyramid, "ron")
fpn_refinedet = partial(FeaturePyramid, "refinedet")
