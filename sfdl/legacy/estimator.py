"""`NoiseEstimator`: a model's stages behind the methods of one object."""

import copy
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import torch

from sfdl.legacy.choices import Choices
from sfdl.legacy.estimators import Estimated
from sfdl.nets.base import Denoiser
from sfdl.nets.model import Model
from sfdl.pipeline.runner import Pipeline, Progress
from sfdl.stages import Panel
from sfdl.stages.listing import model_pipeline, network_of
from sfdl.stages.network import Network


class NoiseEstimator:
    """A model made ready to run: call it with `(data, dt)` for noise (component, trace, time).

    `Choices` explains `mode`, `neighbours` and `netdt`.
    """

    def __init__(
        self,
        model: Model,
        device: str = "auto",
        precision: str = "auto",
        *,
        ortho: bool = False,
        mode: str | None = None,
        neighbours: int | None = None,
        netdt: float | None = None,
    ) -> None:
        self.pipeline = model_pipeline(
            model, device, precision, mode=mode, neighbours=neighbours, netdt=netdt, ortho=ortho
        )
        engine = network_of(self.pipeline).engine
        self.choices = Choices(engine.mode, self.pipeline.reach, netdt)
        self.ortho, self.dt, self._placed = ortho, model.dt, engine.load()
        # With no reach of its own, it still answers `with_neighbours`.
        choices = (model, device, precision), {"mode": engine.mode, "ortho": ortho}
        self._with_reach = lambda: model_pipeline(*choices[0], neighbours=1, **choices[1])  # type: ignore[arg-type]

    @property
    def network(self) -> Denoiser:
        """The copy of the model's network that is run."""
        return self._placed.built.network

    @property
    def device(self) -> torch.device:
        """Where it runs."""
        return self._placed.device

    @property
    def dtype(self) -> torch.dtype:
        """Its arithmetic."""
        return self._placed.built.dtype

    def __call__(self, data: np.ndarray, dt: float) -> np.ndarray:
        """The noise in finite (trace, time) data."""
        return self.pipeline(data, dt)

    @property
    def reach(self) -> int:
        """How many gathers on each side `with_neighbours` should be given."""
        return self.pipeline.reach

    def with_neighbours(
        self, panel: Estimated, neighbours: Sequence[Estimated], dt: float
    ) -> np.ndarray:
        """The noise in `panel`, better for those of the `neighbours` that resemble it."""
        pipeline = self.pipeline if self.reach else self._with_reach()
        done = next(at for at, stage in enumerate(pipeline.stages) if stage.reach)

        def progress(each: Estimated) -> Progress:
            known = {name: getattr(each, name) for name in ("noise", "channels", "offsets", "step")}
            found = replace(Panel.of(each.data, dt), found_by=network_of(self.pipeline), **known)
            return Progress(found, seconds=(0,) * done)

        noise = pipeline.together(progress(panel), [*map(progress, neighbours)]).noise()
        return panel.noise if noise is None else noise

    def settled(self, panels: Sequence[np.ndarray], dt: float, in_depth: bool) -> "NoiseEstimator":
        """With the settings that suit a file that starts with these panels."""
        other = copy.copy(self)
        other.pipeline = self.pipeline.settled([Panel.of(each, dt) for each in panels], in_depth)
        return other.taking(network_of(other.pipeline).netdt)

    def taking(self, netdt: float | None) -> "NoiseEstimator":
        """The same network, taking the samples to be `netdt` apart whatever their interval."""
        other = copy.copy(self)
        other.choices = replace(self.choices, netdt=netdt)
        other.pipeline = with_netdt(self.pipeline, netdt)
        return other

    def facts(self) -> dict[str, object]:
        """The choices that were made, for the record of a run."""
        return self.choices.facts()

    def network_noise(self, data: np.ndarray, dt: float) -> np.ndarray:
        """The noise as the network alone finds it."""
        return network_of(self.pipeline)(data, dt)

    def in_every_mode(self, data: np.ndarray) -> np.ndarray:
        """The network's noise (mode, trace, time), in data of unit RMS at its own interval."""
        return self._placed.in_every_mode(data)


def with_netdt(pipeline: Pipeline, netdt: float | None) -> Pipeline:
    """The same stages, with the network taking the samples to be `netdt` apart."""
    stages = pipeline.stages
    return Pipeline(tuple(replace(s, netdt=netdt) if isinstance(s, Network) else s for s in stages))
