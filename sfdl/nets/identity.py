"""Starting weights with which a network that predicts the signal returns its input.

From random weights such a network spends its first hours learning to copy. Here two channels of
each layer on the shortest path carry the input, x and −x, so that a ReLU loses neither half. The
other channels stay random, and the output layer starts by ignoring them.
"""

import torch
from torch import nn

from sfdl.nets.layers import zero_weights

_BEFORE_NORMALISATION = 16
"""Batch normalisation undoes any gain, and large weights are slow to drift in training."""


@torch.no_grad()
def carry(layer: nn.Module, source: int = 0, gain: float = 1) -> None:
    """Make the first two outputs of a convolution ± `gain` times what its input carries.

    `layer` may be a sequence that starts with one. The input's pair begins at channel `source`.
    """
    if isinstance(layer, nn.Sequential):
        layer, normalisation, *_ = layer
        gain = _BEFORE_NORMALISATION
        normalisation.get_buffer("running_var")[:2] = gain**2
    silence(layer)
    for output, sign in zip(_centre(layer), (gain, -gain), strict=False):
        _read(output, source, sign)


@torch.no_grad()
def read_out(head: nn.Module, source: int = 0, gain: float = 1) -> None:
    """Make the first output of the last convolution the carried input, and any others zero."""
    zero_weights(head)
    _read(_centre(head)[0], source, gain)


@torch.no_grad()
def silence(layer: nn.Module) -> None:
    """Zero a layer's first two outputs, which are to be added to the carrying pair."""
    for name, parameter in layer.named_parameters():
        is_transposed = isinstance(layer, nn.ConvTranspose2d) and name == "weight"
        (parameter.transpose(0, 1) if is_transposed else parameter)[:2] = 0


def start_blank(network: nn.Module) -> None:
    """Zero the output layer. Blind training must not copy, and would be slow to unlearn it."""
    *_, head = (layer for layer in network.modules() if isinstance(layer, nn.Conv2d))
    zero_weights(head)


def _centre(convolution: nn.Module) -> torch.Tensor:
    """The middle taps, as (output, input)."""
    assert isinstance(convolution, nn.Conv2d)
    rows, columns = convolution.kernel_size
    return convolution.weight[:, :, rows // 2, columns // 2]


def _read(taps: torch.Tensor, source: int, gain: float) -> None:
    taps[source] = gain
    taps[source + 1 : source + 2] = -gain
