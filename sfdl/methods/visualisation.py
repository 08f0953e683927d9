"""What a denoiser has learned: its activations, and the inputs that excite its filters.

Layers are numbered from 1 in the order that convolutions run. A layer's activation is what the
next convolution receives, so it follows any normalisation and ReLU; the last one's is its output.
"""

import copy
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial

import numpy as np
import torch
from torch import nn

from sfdl.errors import SfdlError
from sfdl.inference.devices import run_on
from sfdl.inference.resampling import resample
from sfdl.nets.base import Denoiser
from sfdl.nets.model import Model
from sfdl.numerics import rms
from sfdl.training.loop import Schedule, train

_INPUT_SHAPE = (32, 64)
_TIKHONOV = 0.02


def choose_layers(model: Model, wanted: Sequence[int] | None, count: int) -> list[int]:
    """The layers wanted, checked, or else `count` of them evenly spread."""
    depth = len(_convolutions(model.denoiser))
    if not wanted:
        return sorted({round(layer) for layer in np.linspace(1, depth - 1, count)})
    if not 1 <= min(wanted) <= max(wanted) <= depth:
        raise SfdlError(f"{model.net} has layers 1 to {depth}; choose layers= among them")
    return sorted(set(wanted))


@torch.no_grad()
def activations(
    model: Model,
    gather: np.ndarray,
    dt: float,
    layers: Sequence[int],
    channels: int,
    device: str = "auto",
) -> dict[int, np.ndarray]:
    """Each layer's first channels for a gather, as (channel, trace, time) on the layer's grid."""
    scaled = (gather / np.float64(rms(gather) or 1)).astype(np.float32)
    patch = torch.from_numpy(resample(scaled, dt, model.dt))[None, None]

    def record(place: torch.device) -> dict[int, np.ndarray]:
        network = _frozen(model, place)
        with _recording(network, layers, channels) as seen:
            network(patch.to(place))
        return {layer: seen[layer][0].cpu().numpy() for layer in layers}

    return run_on(device, record)


def exciting_inputs(
    model: Model, layers: Sequence[int], channels: int, schedule: Schedule
) -> dict[int, np.ndarray]:
    """For each layer's first channels, an input (trace, time) that brings the activation to one.

    This is eq. 7 of Yu, Ma and Wang (2019), with Tikhonov regularisation, from a random start.
    """
    return run_on(schedule.device, partial(_search, model, layers, channels, schedule))


def _search(
    model: Model, layers: Sequence[int], channels: int, schedule: Schedule, device: torch.device
) -> dict[int, np.ndarray]:
    network, found = _frozen(model, device), {}
    for layer in layers:
        with _recording(network, [layer], channels) as seen:
            network.estimate(torch.zeros(1, 1, *_INPUT_SHAPE, device=device))
            inputs = _Inputs(seen[layer].shape[1], schedule.seed)

            def loss(module: nn.Module, layer: int = layer) -> torch.Tensor:
                patches = module()
                network.estimate(patches)
                own = seen[layer].diagonal()  # each input answers for one channel
                return (own - 1).square().mean() + _TIKHONOV * patches.square().mean()

            train(inputs, lambda _: (), loss, schedule)
        found[layer] = inputs().detach()[:, 0].cpu().numpy()
    return found


class _Inputs(nn.Module):
    def __init__(self, count: int, seed: int) -> None:
        super().__init__()
        generator = torch.Generator().manual_seed(seed)
        self.values = nn.Parameter(0.1 * torch.randn(count, 1, *_INPUT_SHAPE, generator=generator))

    def forward(self) -> torch.Tensor:
        return self.values


def _frozen(model: Model, device: torch.device) -> Denoiser:
    network = copy.deepcopy(model.denoiser).eval().requires_grad_(False).to(device)
    network.mode = network.modes[-1] if network.modes else None  # The last runs every layer.
    return network


def _convolutions(network: nn.Module) -> list[nn.Module]:
    return [part for part in network.modules() if isinstance(part, nn.Conv2d | nn.ConvTranspose2d)]


@contextmanager
def _recording(
    network: nn.Module, layers: Sequence[int], channels: int
) -> Iterator[dict[int, torch.Tensor]]:
    """Yields a dictionary that each pass through the network fills with activations."""
    convolutions, calls = _convolutions(network), 0
    seen: dict[int, torch.Tensor] = {}

    def record(_: nn.Module, inputs: tuple[torch.Tensor, ...], output: torch.Tensor) -> None:
        nonlocal calls
        before, calls = calls % len(convolutions), calls + 1
        if before in layers:
            seen[before] = inputs[0][:, :channels].clone()
        if before + 1 == len(convolutions):
            seen[before + 1] = output[:, :channels].clone()

    with ExitStack() as hooks:
        for convolution in convolutions:
            hooks.enter_context(convolution.register_forward_hook(record))
        yield seen
