"""One pass of the steered network: from cues to a filter's weights, and so to the noise."""

import torch
from torch import nn

from sfdl.nets.steered.cues import Cues, find_cues, grouped
from sfdl.nets.steered.lateral import filter_across
from sfdl.nets.steered.layer import Layer, channels_last
from sfdl.nets.steered.spectra import FREQUENCIES, Spectra
from sfdl.nets.steered.unet import CueNet

# Beyond this a share is within 1e-5 of its end, where so weak a pull outweighs any loss's gradient.
_SHUT, _PULL = 6, 1e-3


class Pass(nn.Module):
    """Replaces a share of each trace's spectrum with what the traces round it predict.

    The network chooses that share, how far each trace is trusted, and the weights across traces.
    """

    def __init__(self, width: int, lags: tuple[int, ...]) -> None:
        super().__init__()
        self.features = CueNet(width)
        # Untrained, it replaces little, and with a gentle smoothing along the dip.
        self.replaced, self.trusted = _Weights(width, -2), _Weights(width, 0.5)
        self.filters = nn.ModuleList(_Steering(width, lag) for lag in lags)

    def forward(
        self, spectra: Spectra, energies: torch.Tensor, earlier: torch.Tensor | None
    ) -> tuple[Spectra, torch.Tensor]:
        """The noise, and the features for the next pass."""
        cues = self._cues(spectra, energies)
        features = self.features(cues, earlier)
        active, step = features.relu(), cues.step
        predicted = spectra.times(_share(self.trusted(active)))
        for number, each in enumerate(self.filters):
            step = _doubled(step) if number else step
            predicted = each(predicted, active, step)
        return spectra.minus(predicted).times(_share(self.replaced(active))), features

    def _cues(self, spectra: Spectra, energies: torch.Tensor) -> Cues:
        if spectra.real.requires_grad and not self.replaced.layer.weight.requires_grad:
            # sfnetview seeks an input, so the cues' in-place steps must carry a gradient.
            return torch.func.functionalize(find_cues)(spectra, energies)
        with torch.no_grad():
            return find_cues(spectra, energies)


class _Steering(nn.Module):
    """A filter across traces. Its neighbours' weight has a part that follows the measured dip."""

    def __init__(self, width: int, lag: int) -> None:
        super().__init__()
        self.lag = lag
        self.own, self.along_dip = _Weights(width, 0.5 if lag > 1 else 0.2), _Weights(width, 0.25)
        self.real, self.imaginary = _Weights(width, 0), _Weights(width, 0)

    def forward(self, spectra: Spectra, features: torch.Tensor, step: Spectra) -> Spectra:
        along_dip = grouped(self.along_dip(features))
        real, imaginary = (
            torch.addcmul(grouped(free(features)), along_dip, part).flatten(1, 2)
            for free, part in zip((self.real, self.imaginary), step, strict=True)
        )
        return filter_across(spectra, self.own(features), real, imaginary, self.lag)


class _Weights(nn.Module):
    """One weight for each trace, cell and frequency, which begins near `start`."""

    def __init__(self, width: int, start: float) -> None:
        super().__init__()
        self.layer = Layer(width, FREQUENCIES)
        with torch.no_grad():
            self.layer.weight.mul_(0.1)
            self.layer.get_parameter("bias").fill_(start)

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        return channels_last(self.layer(features)).float()


def _share(weights: torch.Tensor) -> torch.Tensor:
    """From 0 to 1. Doubling helps it reach the ends, which clean data and bad traces need."""
    if weights.requires_grad:
        # A shut gate's gradient is tiny, but the optimisers scale it up and shut it for good.
        pull = nn.functional.softshrink(weights.detach(), _SHUT) * (_PULL / weights.numel())
        weights.register_hook(lambda gradient: gradient + pull)
    return (2 * weights).sigmoid_()


def _doubled(step: Spectra) -> Spectra:
    """The phase step over twice as many traces."""
    return Spectra(step.real**2 - step.imaginary**2, 2 * step.real * step.imaginary)
