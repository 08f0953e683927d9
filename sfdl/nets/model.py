"""A network with what is needed to use it again, and its passage to and from a model file."""

import copy
import inspect
from dataclasses import dataclass, field, replace
from typing import Any

import torch
from torch import nn

from sfdl.errors import SfdlError
from sfdl.io.descriptors import Location
from sfdl.io.header import Header
from sfdl.io.limits import MAX_MODEL_VALUES
from sfdl.io.model import ModelFile, StageLists, read_model, write_model
from sfdl.nets.base import Denoiser, build_with_modes
from sfdl.nets.fast import FastNet
from sfdl.nets.registry import network_factory
from sfdl.nets.steered.network import SteeredNet
from sfdl.pretrained import locate_model


@dataclass(frozen=True, eq=False)
class Model:
    """A network, the name and settings that build it, and the `dt` that it works at.

    `stages` lists the steps of each mode, and `training` says how the weights were made.
    """

    module: nn.Module
    net: str
    settings: dict[str, Any]
    dt: float
    history: Header = field(default_factory=Header)
    stages: StageLists = field(default_factory=dict)
    training: dict[str, Any] = field(default_factory=dict)

    @property
    def parameters(self) -> int:
        """The number of learned weights."""
        return sum(parameter.numel() for parameter in self.module.parameters())

    @property
    def denoiser(self) -> Denoiser:
        """The module, which must be a denoiser."""
        if not isinstance(self.module, Denoiser):
            raise SfdlError(
                f"the model is a {self.net}, not a denoiser; "
                "give one from sfsndtrain, sfblindtrain or sfautodenoise"
            )
        return self.module

    def copy(self) -> "Model":
        """An independent model with the same weights."""
        return replace(self, module=copy.deepcopy(self.module))

    def with_modes(self, modes: tuple[str, ...], like: str | None = None) -> "Model":
        """A model with these modes, or none, that all behave as this one's mode `like`.

        It must be `fast` or `steered`. `new_model` gives modes to any network.
        """
        network = copy.deepcopy(self.denoiser)
        network.mode = like if like in network.modes else network.mode
        if not isinstance(network, FastNet | SteeredNet):
            raise SfdlError(f"a {self.net} model keeps the modes that it was trained with")
        changed = network.with_modes(modes)
        own = {"passes": len(changed.passes)} if isinstance(changed, SteeredNet) else {"floor": 0.0}
        settings = self.settings | {"modes": list(modes), **own}
        stages = {mode: each for mode, each in self.stages.items() if mode in (*modes, "all")}
        return replace(self, module=changed, settings=settings, stages=stages)

    def save(self, target: Location, *, packed: bool = False) -> None:
        """Write a model file. `packed` makes one file whatever the RSF data path rules say."""
        tensors = self.module.state_dict().values()
        weights = torch.cat([tensor.flatten().float().cpu() for tensor in tensors]).numpy()
        stored = ModelFile(weights, self.net, self.settings, self.dt, self.parameters, self.history)
        write_model(
            target, replace(stored, stages=self.stages, training=self.training), packed=packed
        )


def new_model(net: str, dt: float, *, seed: int = 0, **settings: Any) -> Model:
    """An untrained network. A setting that is None, or left out, takes the network's default.

    Any denoiser takes `modes`, such as ``("safe", "strong")``.
    """
    factory = network_factory(net)
    given = {name: value for name, value in settings.items() if value is not None}
    modes = given.pop("modes", None)
    try:
        arguments = inspect.signature(factory).bind(**given)
    except TypeError as error:
        raise SfdlError(f"the network {net} cannot be built with these settings: {error}") from None
    # Stored in full, so that a later change of default cannot alter what a file means.
    arguments.apply_defaults()
    full = dict(arguments.arguments) | ({} if modes is None else {"modes": modes})
    if _count_values(net, full) > MAX_MODEL_VALUES:
        raise SfdlError(f"this {net} would have over {MAX_MODEL_VALUES} weights; lower width=")
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        return Model(build_with_modes(factory, full).eval(), net, full, dt)


def load_model(source: Location = "default") -> Model:
    """A model from a file, or a shipped one by name."""
    stored = read_model(locate_model(source) if isinstance(source, str) else source)
    if _count_values(stored.net, stored.settings) != stored.weights.size:
        raise SfdlError(f"the model's weights do not fit its network, {stored.net}; train it again")
    model = new_model(stored.net, stored.dt, **stored.settings)
    tensors = list(model.module.state_dict().values())
    pieces = torch.tensor(stored.weights).split([tensor.numel() for tensor in tensors])
    for tensor, piece in zip(tensors, pieces, strict=True):
        tensor.copy_(piece.view(tensor.shape))
    return replace(model, history=stored.history, stages=stored.stages, training=stored.training)


def _count_values(net: str, settings: dict[str, Any]) -> int:
    """The size of a network's state, found without allocating it."""
    factory = network_factory(net)
    try:
        with torch.device("meta"):
            state = build_with_modes(factory, settings).state_dict()
            return sum(tensor.numel() for tensor in state.values())
    except (TypeError, ValueError, RuntimeError, OverflowError) as error:
        raise SfdlError(f"the network {net} cannot be built with these settings: {error}") from None
