"""One pass of the steered network: from cues to a filter's weights, and so to the noise."""

from functools import reduce

import torch
from torch import nn

from sfdl.nets.steered.cues import Cues, find_cues, grouped, joined
from sfdl.nets.steered.lateral import filter_across
from sfdl.nets.steered.layer import Layer, channels_last
from sfdl.nets.steered.spectra import FREQUENCIES, Spectra
from sfdl.nets.steered.unet import CueNet


class Pass(nn.Module):
    """Replaces a share of each trace's spectrum with what the traces round it predict.

    The network chooses that share, how far each trace is trusted, and the weights across traces.
    """

    def __init__(self, width: int, lags: tuple[int, ...], dips: int = 1) -> None:
        super().__init__()
        self.features = CueNet(width, dips)
        # Untrained, it replaces little, and with a gentle smoothing along the dip.
        self.replaced, self.trusted = _Weights(width, -2), _Weights(width, 0.5)
        self.filters = nn.ModuleList(_Steering(width, lag, dips) for lag in lags)

    def forward(
        self, parts: list[Spectra], energies: torch.Tensor, earlier: torch.Tensor | None
    ) -> tuple[Spectra, torch.Tensor]:
        """The noise in the first of the `parts`, and the features for the next pass.

        Each part gives a dip.
        """
        cues = reduce(joined, (self._cues(part, energies) for part in parts))
        features = self.features(cues, earlier)
        spectra, active, steps = parts[0], features.relu(), cues.steps
        predicted = spectra.times(_share(self.trusted(active)))
        for number, each in enumerate(self.filters):
            steps = tuple(map(_doubled, steps)) if number else steps
            predicted = each(predicted, active, steps)
        return spectra.minus(predicted).times(_share(self.replaced(active))), features

    def _cues(self, spectra: Spectra, energies: torch.Tensor) -> Cues:
        if spectra.real.requires_grad and not self.replaced.layer.weight.requires_grad:
            # sfnetview seeks an input, so the cues' in-place steps must carry a gradient.
            return torch.func.functionalize(find_cues)(spectra, energies)
        with torch.no_grad():
            return find_cues(spectra, energies)


class _Steering(nn.Module):
    """A filter across traces. Its neighbours' weight has a part that follows each measured dip."""

    def __init__(self, width: int, lag: int, dips: int) -> None:
        super().__init__()
        self.lag = lag
        self.own, self.along_dip = _Weights(width, 0.5 if lag > 1 else 0.2), _Weights(width, 0.25)
        self.real, self.imaginary = _Weights(width, 0), _Weights(width, 0)
        self.along_others = nn.ModuleList(_Weights(width, 0) for _ in range(dips - 1))

    def forward(
        self, spectra: Spectra, features: torch.Tensor, steps: tuple[Spectra, ...]
    ) -> Spectra:
        weight = [grouped(self.real(features)), grouped(self.imaginary(features))]
        for layer, step in zip((self.along_dip, *self.along_others), steps, strict=True):
            along = grouped(layer(features))
            weight = [torch.addcmul(w, along, part) for w, part in zip(weight, step, strict=True)]
        real, imaginary = (each.flatten(1, 2) for each in weight)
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
    return (2 * weights).sigmoid_()


def _doubled(step: Spectra) -> Spectra:
    """The phase step over twice as many traces."""
    return Spectra(step.real**2 - step.imaginary**2, 2 * step.real * step.imaginary)
