"""The stages for `model=auto`, `model=interference` and `hum=`."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, cast

import numpy as np

from sfdl.errors import SfdlError
from sfdl.pipeline.runner import Pipeline
from sfdl.stages import Panel, Stage
from sfdl.stages.bursts import Bursts
from sfdl.stages.choice.kind import (
    FEWEST_TRACES,
    Kind,
    crosses_shots,
    kind_of,
    surface_waves_dominate,
)
from sfdl.stages.despike import Despike
from sfdl.stages.hum.stage import Hum
from sfdl.stages.listing import model_pipeline
from sfdl.stages.network import Network

logger = logging.getLogger(__name__)

AUTO = "auto"
CHOOSING = (AUTO, "interference")
"""The names that stand for one of several shipped models, according to the data."""
_ANYWAY = "model=default runs the network anyway"
_MESSAGES = {
    "gathers": "chose model=default, because %s",
    "stack": "chose model=stack, because %s; for prestack gathers, give model=default",
    "few": f"removing only spikes and hum from gathers of under {FEWEST_TRACES} traces, because "
    f"%s; key= changes the grouping, and {_ANYWAY}",
    "unlike": f"removing only spikes and hum, because %s, and the network would take signal from "
    f"them; filter in an order with closer traces if there is one, or {_ANYWAY}",
    "sweeps": f"removing only spikes, hum and bursts, because %s; {_ANYWAY}",
}


def auto_pipeline(
    device: str = "auto", precision: str = "auto", name: str = AUTO, **settings: Any
) -> Pipeline:
    """Stages that settle on a shipped model for each input. `name` is one of `CHOOSING`.

    `settings` are `model_pipeline`'s. Spikes and hum go first, as they would sway the choice.
    """
    settings |= {"device": device, "precision": precision}
    build = cast(Callable[[str], Pipeline], partial(model_pipeline, **settings))
    choose, usual = (Choose, "default") if name == AUTO else (ChooseByOrder, name)
    return Pipeline((Despike(), Hum(), choose(_model_stages(build(usual)), build)))


def with_hum(pipeline: Pipeline, hum: str | float | bool | None) -> Pipeline:
    """With hum removal as asked: "auto", "n", a supply's frequency, or None for as it is."""
    if hum is None:
        return pipeline
    stages = [stage for stage in pipeline.stages if not isinstance(stage, Hum)]
    if (wanted := hum_stage(hum)) is not None:
        listed = [at for at, stage in enumerate(pipeline.stages) if isinstance(stage, Hum)]
        first = int(bool(stages) and isinstance(stages[0], Despike))
        stages.insert(listed[0] if listed else first, wanted)
    return Pipeline(tuple(stages))


def hum_stage(hum: str | float | bool) -> Hum | None:
    """The stage that a value of `hum=` asks for, if any."""
    word = str(hum).strip().lower()
    if word in ("n", "no", "false"):
        return None
    if word in (AUTO, "y", "yes", "true"):
        return Hum()
    try:
        if 1 <= float(word) < np.inf:
            return Hum(float(word))
    except ValueError:
        pass
    raise SfdlError(f"hum={hum} is not understood; give auto, n, or a frequency in Hz, such as 50")


@dataclass(frozen=True)
class Choose(Stage):
    """Gives way to the stages that suit the first panels. With none to go by, it is `default`."""

    default: tuple[Stage, ...]
    build: Callable[[str], Pipeline] = field(repr=False)

    def noise(self, panel: Panel) -> np.ndarray | None:
        """What the default model finds in the panel alone."""
        pipeline = Pipeline(self.default)
        return pipeline.together(pipeline.alone(panel)).noise()

    def settled(self, panels: Sequence[Panel], in_depth: bool) -> Sequence[Stage]:
        """The record of the choice, and then the chosen stages."""
        kind = kind_of(panels, in_depth)
        logger.info(_MESSAGES[kind.name], kind.reason)
        if kind.name == "unlike":
            return [Chosen(kind)]
        if kind.name == "sweeps":
            return [Chosen(kind), Bursts()]
        if kind.name == "stack":
            return [Chosen(kind), *_model_stages(self.build("stack"))]
        return [Chosen(kind, not in_depth and surface_waves_dominate(panels)), *self.default]


@dataclass(frozen=True)
class ChooseByOrder(Choose):
    """Another source's energy is a wave train in a shot, and random from one shot to the next."""

    def settled(self, panels: Sequence[Panel], in_depth: bool) -> Sequence[Stage]:
        """The `default` stages for shots, and else those of the model for the random kind."""
        if not crosses_shots(panels):
            return self.default
        logger.info("chose model=blended, because each trace of a gather is from another shot")
        return _model_stages(self.build("blended"))


@dataclass(frozen=True)
class Chosen(Stage):
    """Removes nothing, and puts the choice on the record of the run."""

    kind: Kind
    surface_waves: bool = False

    def noise(self, panel: Panel) -> None:
        """None."""

    def described(self) -> dict[str, Any]:
        """With the reason."""
        return {"stage": self.name, "kind": self.kind.name, "reason": self.kind.reason}

    def facts(self) -> Mapping[str, object]:
        """A network that follows names its own model."""
        suggestion = {"suggested_model": "groundroll"} if self.surface_waves else {}
        return {"model": "none", "kind": self.kind.name, **suggestion}


def _model_stages(pipeline: Pipeline) -> tuple[Stage, ...]:
    return tuple(
        replace(stage, fewest_traces=FEWEST_TRACES) if isinstance(stage, Network) else stage
        for stage in pipeline.stages
        if not isinstance(stage, Despike | Hum)
    )
