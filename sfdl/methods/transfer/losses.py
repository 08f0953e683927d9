"""The losses of Seismic Noise Transfer: equations 3-1 to 3-4 of Busson (2022).

Feature maps are (patch, filter, trace, time), and every loss has one value for each patch.
"""

from collections.abc import Sequence

import torch

NOISE_LAYERS = ("conv1_1", "conv2_1", "conv3_1", "conv4_1", "conv5_1")
SIGNAL_LAYER = "conv4_2"
"""The thesis's. Once trained to find noise, it answers to noise and hardly to signal."""
SHALLOW_SIGNAL_LAYER = "conv1_1"


def signal_loss(maps: torch.Tensor, clean_maps: torch.Tensor) -> torch.Tensor:
    """Equation 3-1: half the summed squared difference of two sets of feature maps."""
    return (maps.float() - clean_maps.float()).square().sum((1, 2, 3)) / 2


def gram(maps: torch.Tensor) -> torch.Tensor:
    """The inner products of every two feature maps, over M, the number of values in a map."""
    vectors = maps.permute(0, 2, 3, 1).flatten(1, 2).float()
    return vectors.mT @ vectors / vectors.shape[1]


def layer_loss(matrix: torch.Tensor, noisy_matrix: torch.Tensor) -> torch.Tensor:
    """Equation 3-2, from two results of `gram`, which already hold its division by M."""
    return (matrix - noisy_matrix).square().mean((1, 2)) / 4


def noise_loss(
    matrices: Sequence[torch.Tensor],
    noisy_matrices: Sequence[torch.Tensor],
    weights: Sequence[float],
) -> torch.Tensor:
    """Equation 3-3: the weighted sum of the layers' losses."""
    layers = zip(weights, matrices, noisy_matrices, strict=True)
    return torch.stack([weight * layer_loss(ours, noisy) for weight, ours, noisy in layers]).sum(0)


def total_loss(
    signal: torch.Tensor, noise: torch.Tensor, balance: tuple[float, float] = (1, 1)
) -> torch.Tensor:
    """Equation 3-4, with a weight on each of its two terms."""
    return balance[0] * signal + balance[1] * noise
