"""Pieces that the published networks share."""

import torch
from torch import nn


class Skipped(nn.Sequential):
    """Layers whose output is added to their input."""

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        return features + super().forward(features)


def normalised_convolution(inputs: int, outputs: int, stride: int = 1) -> nn.Sequential:
    """A 3×3 convolution, batch normalisation and ReLU."""
    convolution = nn.Conv2d(inputs, outputs, 3, stride, padding=1, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


def noise_head(inputs: int, outputs: int) -> nn.Conv2d:
    """The last layer of a network that predicts noise. Untrained, it removes nothing."""
    head = nn.Conv2d(inputs, outputs, 3, padding=1)
    zero_weights(head)
    return head


def zero_weights(layer: nn.Module) -> None:
    """Set all of a layer's parameters to zero."""
    for parameter in layer.parameters():
        nn.init.zeros_(parameter)


def noise_from_signal(patches: torch.Tensor, outputs: torch.Tensor) -> torch.Tensor:
    """The noise components, for a network whose first output is the signal.

    Its other outputs are the leading components. The last is what no output accounts for.
    """
    rest = patches - outputs.float().sum(1, keepdim=True)
    return torch.cat([outputs[:, 1:].float(), rest], 1)
