"""What tiled inference and training need to know about a denoising network."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import torch
from torch import nn


class Denoiser(nn.Module):
    """Maps (batch, 1, trace, time) to the noise in it: (batch, components, trace, time).

    Subclasses write `estimate`, and set the attributes below. Calling the module pads and
    scales around `estimate`, so it takes any size.
    """

    multiple: tuple[int, int] = (1, 1)
    """`estimate` is given sizes (trace, time) that are multiples of these."""

    grid: tuple[int, int] | None = None
    """Tiles start at multiples of these, if not of `multiple`: for a network that pads itself."""

    halo: tuple[int, int] = (32, 32)
    """How far away (trace, time) an input sample still matters to an output sample."""

    tile: tuple[int, int] = (128, 512)
    """The largest piece (trace, time) that inference runs at once, halo included."""

    components: tuple[str, ...] = ("noise",)
    """The kinds of noise that are estimated. Their sum is what is removed."""

    modes: tuple[str, ...] = ()
    """The behaviours to choose from, the default first. Most networks have one, and list none."""

    mode: str | None = None
    """The behaviour in use. With None, there is an output for each in place of the components."""

    floor: float = 0.0
    """Noise below about this share of a gather's RMS is left in the data."""

    spread: float | None = 1.0
    """`estimate` sees each patch divided by this many times its RMS; 3 is 3-sigma scaling.

    None is for a network whose output scales with its input by construction.
    """

    def estimate(self, patches: torch.Tensor) -> torch.Tensor:
        """The noise in patches that have been padded and scaled."""
        raise NotImplementedError

    def tune_for_cpu(self, dtype: torch.dtype) -> None:
        """Make this copy faster at inference on the CPU. It need not train or save afterwards."""

    def forward(self, patches: torch.Tensor) -> torch.Tensor:
        """The noise in patches of any size and amplitude."""
        traces, samples = patches.shape[-2:]
        scale = None
        if self.spread is not None:
            scale = self.spread * patches.square().mean((1, 2, 3), keepdim=True).sqrt() + 1e-20
            patches = patches / scale
        padding = (0, -samples % self.multiple[1], 0, -traces % self.multiple[0])
        if any(padding):
            patches = nn.functional.pad(patches, padding)
        noise = self.estimate(patches)[..., :traces, :samples].float()
        if self.mode and noise.shape[1] > 1:
            noise = noise.narrow(1, self.modes.index(self.mode), 1)
        return noise if scale is None else noise * scale


def build_with_modes(factory: Callable[..., nn.Module], settings: Mapping[str, Any]) -> nn.Module:
    """A network from its settings. One that knows nothing of modes gets an output for each."""
    if "modes" not in settings or "modes" in inspect.signature(factory).parameters:
        return factory(**settings)
    others = dict(settings)
    modes, components = tuple(others.pop("modes")), tuple(others.get("components", ()))
    if not modes:
        return factory(**others)
    if len(components) > 1:
        raise ValueError("a network with modes estimates one noise")
    network = factory(**others | {"components": modes})
    assert isinstance(network, Denoiser)
    network.components, network.modes, network.mode = components, modes, modes[0]
    return network


@contextmanager
def every_mode(network: Denoiser) -> Iterator[Denoiser]:
    """Within this, the network has an output for each of its modes."""
    chosen, network.mode = network.mode, None
    try:
        yield network
    finally:
        network.mode = chosen
