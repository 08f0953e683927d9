"""The stages of a model file that lists none, which give the output that its release gave."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from sfdl.inference.engine import Engine
from sfdl.stages import Panel, Stage
from sfdl.stages.neighbours import Mend, Neighbours
from sfdl.stages.network import Network
from sfdl.stages.ortho import Ortho
from sfdl.stages.wiener import Wiener

if TYPE_CHECKING:
    import torch

    from sfdl.inference.tiles import TiledNetwork


@dataclass(frozen=True)
class FlooredNetwork(Network):
    """The network, leaving what is fainter than `floor` times the signal."""

    floor: float = 0.0
    name = "network"

    def look(self, network: "TiledNetwork", gather: "torch.Tensor") -> "torch.Tensor":
        from sfdl.legacy.noise_floor import spare_faint_noise

        return spare_faint_noise(gather, super().look(network, gather), self.floor)


@dataclass(frozen=True)
class SampledRestrain(Stage):
    """`Restrain`, judging each band by only so many of the traces."""

    traces: int = 32
    name, revises = "restrain", True

    def noise(self, panel: Panel) -> np.ndarray:
        from sfdl.legacy.quiet import restrained

        return restrained(panel.data, panel.noise, -(-len(panel.data) // self.traces))


@dataclass(frozen=True)
class FinishedNeighbours(Neighbours):
    """`Neighbours`, and the `finishing` once more if any resembled the gather."""

    finishing: tuple[Stage, ...] = ()
    name = "neighbours"

    def noise(self, panel: Panel) -> np.ndarray | None:
        noise = super().noise(panel)
        if noise is None or noise is panel.noise:
            return None
        for stage in self.finishing:
            noise = np.reshape(stage.noise(replace(panel, noise=noise)), noise.shape)  # type: ignore[arg-type]
        return noise


def unlisted_stages(engine: Engine, neighbours: int | None, ortho: bool) -> list[Stage]:
    """The stages for the engine's mode, and for what the user asked."""
    mode, settings = engine.mode, engine.model.settings
    # A model without modes was trained on the user's own data, at their interval.
    network = (2 if mode == "strong" else 1, bool(mode), bool(mode), False)
    floor = settings.get("floor")
    stages: list[Stage] = [
        FlooredNetwork(*network, floor=floor, engine=engine)
        if floor
        else Network(*network, engine=engine)
    ]
    # One with no other mode was adapted for this one, and knows the survey better than that.
    if mode == "strong" and len(settings.get("modes", ())) > 1:
        stages.append(Wiener())
    finishing: list[Stage] = [SampledRestrain()] if mode else []
    finishing += [Ortho()] if ortho else []
    stages += finishing
    is_given = neighbours is not None
    reach = {"safe": 1, "strong": 5}.get(mode or "", 0) if neighbours is None else int(neighbours)
    if reach and mode == "safe":
        stages.append(Mend(reach, repeats=is_given))
    elif reach:
        stages.append(FinishedNeighbours(reach, repeats=is_given, finishing=tuple(finishing)))
    return stages
