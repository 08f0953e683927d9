"""A filter in the time-frequency domain whose weights a network chooses, steered along the dip."""

import torch
from torch import nn

from sfdl.nets.base import Denoiser
from sfdl.nets.fused import can_fuse
from sfdl.nets.steered.cues import GROUP, slice_energies
from sfdl.nets.steered.layer import Layer
from sfdl.nets.steered.passes import Pass
from sfdl.nets.steered.spectra import CELL, HOP, Spectra, Transform

# Trace lags of the filters in a pass. Each doubles the last, so three reach 7 traces each way.
_FIRST_LAGS, _LATER_LAGS = (1, 2), (1, 2, 4)
# Noise and signal cancel by chance, but seldom so far that the noise has 3 times their energy.
_MOST_ENERGY = 3
_CLOSED = -6  # a share of a millionth or so


class SteeredNet(Denoiser):
    """`passes` filters in a row, each of what the last one left. `width` is in channels.

    Each mode is one pass more than the mode before, so safe does not pay for strong. With several
    `components`, each pass finds one. The output scales with the input, whatever its polarity.
    """

    multiple = (2 * GROUP, 1)
    grid = (2 * GROUP, 2 * CELL)
    halo = (48, 4 * CELL)
    tile = (704, 50 * CELL)  # two at once, in safe mode, keep a process under 1 GB
    spread = None

    def __init__(
        self,
        width: int = 40,
        components: tuple[str, ...] = ("noise",),
        modes: tuple[str, ...] = (),
        passes: int = 2,
    ) -> None:
        super().__init__()
        if modes and len(components) > 1:
            raise ValueError("a network with modes estimates one noise")
        self.components, self.modes = tuple(components), tuple(modes)
        self.mode, self._width = next(iter(modes), None), width
        count = len(components) if len(components) > 1 else max(passes, len(modes))
        self.transform = Transform()
        self.passes = nn.ModuleList(
            Pass(width, _LATER_LAGS if number else _FIRST_LAGS) for number in range(count)
        )

    def passes_of(self, mode: str | None) -> int:
        """How many passes a mode takes. The last takes all."""
        return len(self.passes) - (self.modes[::-1].index(mode) if mode else 0)

    def with_modes(self, modes: tuple[str, ...]) -> "SteeredNet":
        """A network with these modes, or with none, that each begin as the present behaviour."""
        kept = self.passes_of(self.mode)
        changed = SteeredNet(self._width, self.components, modes, kept + len(modes[1:]))
        for each in changed.passes[kept:]:
            nn.init.constant_(each.get_parameter("replaced.layer.bias"), _CLOSED)
        changed.passes[:kept].load_state_dict(self.passes[:kept].state_dict())
        return changed.eval()

    def estimate(self, patches: torch.Tensor) -> torch.Tensor:
        samples = patches.shape[-1]
        length = -(-(samples + HOP) // (2 * CELL)) * 2 * CELL
        padded = nn.functional.pad(patches[:, 0].float(), (HOP, length - samples))
        energies = slice_energies(padded[..., HOP // 2 : HOP // 2 + length])
        noises = self._noises(self.transform(padded), energies)
        count = 1 if self.mode else len(self.modes or self.components)
        data = padded[..., :-HOP]
        found = [_restrained(self.transform.inverse(each), data) for each in noises[-count:]]
        result = torch.stack(found, 1) if count > 1 else found[0][:, None]
        return result[..., HOP : HOP + samples]

    def _noises(self, left: Spectra, energies: torch.Tensor) -> list[Spectra]:
        """What has been found after each pass, or with several components, in each."""
        (first, *later), noises = self.passes[: self.passes_of(self.mode)], list[Spectra]()
        noise, features = first(left, energies, None)
        noises.append(noise)
        for each in later:
            # A later mode must not bend an earlier one to its own ends.
            is_later_mode = len(self.passes) - len(noises) < len(self.modes)
            noise, total = (x.detached() if is_later_mode else x for x in (noise, noises[-1]))
            left = left.minus(noise)
            noise, features = each(left, energies, features)
            noises.append(noise if len(self.components) > 1 else total.plus(noise))
        return noises

    def tune_for_cpu(self, dtype: torch.dtype) -> None:
        if can_fuse(dtype):
            self.transform.is_fused = True
            for layer in self.modules():
                if isinstance(layer, Layer):
                    layer.fuse(dtype)


def _restrained(noise: torch.Tensor, data: torch.Tensor) -> torch.Tensor:
    """The noise, faded out where the data are far too quiet to hold it.

    A frame spreads its errors over its length, and they would show before a first break.
    """
    blocks = noise.unflatten(-1, (-1, HOP))
    with torch.no_grad():
        had, found = (
            torch.linalg.vector_norm(each, dim=-1, keepdim=True).square_()
            for each in (data.unflatten(-1, (-1, HOP)), blocks)
        )
        gain = had.mul_(_MOST_ENERGY).div_(found.add_(1e-30)).clamp_(max=1).square_()
    if blocks.requires_grad:
        # More noise there would come out as less, so its gradient could run away.
        blocks = torch.where(gain < 1, blocks.detach(), blocks)
    return (blocks * gain).flatten(-2)
