"""What the transfer solves for. Calling one gives the change to the clean patches."""

import torch
from scipy import ndimage
from torch import nn

from sfdl.methods.transfer.bands import split_into_bands

_KNOT_SAMPLES = 32
_LARGEST_GAIN = 2
_ENVELOPE_SAMPLES = 49
_SMOOTHING_BINS = 3
_FAINT_LOGIT = -2.5
_WAVEFORM_PACE = 1 / 15
"""How fast samples move beside gains. Faster, they become the patterns that excite the filters."""


class FreeSamples(nn.Module):
    """Every sample by itself, as in the thesis."""

    learning_rate = 0.05

    def __init__(self, start: torch.Tensor) -> None:
        super().__init__()
        self.change = nn.Parameter(start.clone())

    def forward(self) -> torch.Tensor:
        """The change, (patch, 1, trace, time)."""
        return self.change


class ExcessGains(nn.Module):
    """Gains from 0 to 2 on the excess: one for each trace and band, varying slowly with time."""

    learning_rate = 0.03

    def __init__(self, excess: torch.Tensor) -> None:
        super().__init__()
        self.bands = split_into_bands(excess)
        knots = excess.shape[-1] // _KNOT_SAMPLES + 1
        self.logits = nn.Parameter(excess.new_zeros((*self.bands.shape[:3], knots)))
        self.between_knots = nn.functional.interpolate(
            torch.eye(knots, device=excess.device)[None],
            excess.shape[-1],
            mode="linear",
            align_corners=True,
        )[0]

    def forward(self) -> torch.Tensor:
        """The change, (patch, 1, trace, time)."""
        return self._weighted(self.bands)

    def _weighted(self, bands: torch.Tensor) -> torch.Tensor:
        gains = _LARGEST_GAIN * self.logits.sigmoid() @ self.between_knots
        return (gains * bands).sum(1, keepdim=True)


class GrownNoise(ExcessGains):
    """Random samples with the noisy patch's spectrum and envelopes, and faint gains on them.

    A Gram matrix forgets place, so alone it spreads a streak into blotches. Here noise can grow
    only on the traces, and in the bands, where the noisy patch has energy. The losses decide
    which of that energy is noise.
    """

    learning_rate = 0.15

    def __init__(self, noisy: torch.Tensor, draws: torch.Tensor) -> None:
        super().__init__(noisy)
        nn.init.constant_(self.logits, _FAINT_LOGIT)
        self.draws, self.moves = draws, nn.Parameter(torch.zeros_like(draws))
        window, margin = (1, _ENVELOPE_SAMPLES), (0, _ENVELOPE_SAMPLES // 2)
        power = nn.functional.avg_pool2d(self.bands.square(), window, 1, margin, False, False)
        self.envelopes = _unit_amplitudes(power)
        power = torch.fft.rfft2(noisy).abs().square().cpu().numpy()
        power = ndimage.gaussian_filter(
            power, _SMOOTHING_BINS, mode=("wrap", "mirror"), axes=(2, 3)
        )
        power[..., 0] = 0
        self.spectrum = _unit_amplitudes(torch.from_numpy(power).to(noisy.device))

    def forward(self) -> torch.Tensor:
        """The change, (patch, 1, trace, time)."""
        samples = self.draws + _WAVEFORM_PACE * self.moves
        coloured = torch.fft.irfft2(torch.fft.rfft2(samples) * self.spectrum, samples.shape[-2:])
        return self._weighted(self.envelopes * split_into_bands(coloured))


def _unit_amplitudes(power: torch.Tensor) -> torch.Tensor:
    return (power / (power.mean((2, 3), keepdim=True) + 1e-30)).sqrt()
