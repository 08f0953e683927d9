"""From a model and the user's choices to the stages that run. None of this needs torch."""

import logging
import os
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from sfdl.errors import SfdlError
from sfdl.gathers.panels import Panel
from sfdl.inference.engine import Engine
from sfdl.io.descriptors import Location
from sfdl.io.model import ModelFile, read_model
from sfdl.nets.registry import DENOISERS, MODES
from sfdl.pipeline.runner import Pipeline
from sfdl.pipeline.stage import Stage
from sfdl.pretrained import locate_model
from sfdl.stages.neighbours import MOST_NEIGHBOURS, Mend, Neighbours
from sfdl.stages.network import Network
from sfdl.stages.ortho import Ortho
from sfdl.stages.registry import build_stage
from sfdl.stages.restrain import Restrain

if TYPE_CHECKING:
    from sfdl.nets.model import Model

logger = logging.getLogger(__name__)


def model_pipeline(
    model: "Location | ModelFile | Model",
    device: str = "auto",
    precision: str = "auto",
    *,
    mode: str | None = None,
    neighbours: int | None = None,
    netdt: float | None = None,
    ortho: bool = False,
    name: str | None = None,
) -> Pipeline:
    """The stages of a model, a model file or a shipped name. The keywords are sfdenoise's.

    `name` is for the record of the run, if `model` is none.
    """
    if isinstance(model, str | os.PathLike):
        name = name or os.fspath(model)
    found: Any = locate_model(model) if isinstance(model, str) else model
    found = found if hasattr(found, "net") else read_model(found)
    _check(found, neighbours, netdt, ortho)
    engine = Engine(found, chosen_mode(modes_of(found), mode), device, precision)
    if found.net not in DENOISERS:
        engine.load()  # It will say what is wrong, before any data are read.
    stages = _stages(engine, neighbours, ortho)
    checksum = found.history.get("sfdl_checksum") if isinstance(found, ModelFile) else None
    reach = sum(stage.reach for stage in stages)
    about = {"model": name, "model_checksum": checksum, "mode": engine.mode, "neighbours": reach}
    for at, stage in enumerate(stages):
        if isinstance(stage, Network):
            stages[at] = replace(stage, netdt=netdt or stage.netdt, about=about)
    return Pipeline(tuple(stages))


def network_of(pipeline: Pipeline) -> Network:
    """The stage that runs the network, to call on arrays without the others."""
    for stage in pipeline.stages:
        if isinstance(stage, Network):
            return stage
    raise SfdlError("the model lists no network among its stages; give another")


def network_for(
    pipeline: Pipeline, panels: Sequence[np.ndarray], dt: float, in_depth: bool = False
) -> Network:
    """`network_of`, settled on data like these panels."""
    network = network_of(pipeline)
    return network.settled([Panel.of(each, dt) for each in panels], in_depth) if panels else network


def modes_of(model: "ModelFile | Model") -> Sequence[str]:
    """A model's modes, the default first. Most trained by users have none."""
    return (
        model.settings.get("modes") or () if isinstance(model, ModelFile) else model.denoiser.modes
    )


def chosen_mode(modes: Sequence[str], mode: str | None) -> str | None:
    """The one of a model's `modes` to run when `mode` is asked for."""
    if mode is not None and mode not in MODES:
        raise SfdlError(f"there is no mode {mode!r}; use safe or strong")
    if mode == "safe" and modes and mode not in modes:
        raise SfdlError(
            "this model was adapted with mode=strong, and has no safe mode; "
            "leave mode= out, or adapt again without it"
        )
    if mode and mode not in modes:
        logger.warning(
            "this model has one behaviour and no modes, so mode=%s changes nothing; leave it out",
            mode,
        )
    return mode if mode in modes else next(iter(modes), None)


def _stages(engine: Engine, neighbours: int | None, ortho: bool) -> list[Stage]:
    model = engine.model
    listed = model.stages.get(engine.mode or "all", model.stages.get("all"))
    if listed is None and (model.net == "fast" or not engine.mode):
        from sfdl.legacy.stages import unlisted_stages

        return unlisted_stages(engine, neighbours, ortho)
    stages = [
        build_stage({**entry, "engine": engine} if entry["stage"] == "network" else entry)
        for entry in listed or [{"stage": "network"}]
    ]
    if neighbours and not any(isinstance(stage, Neighbours) for stage in stages):
        stages += [Mend() if engine.mode == "safe" else Neighbours(), Restrain()]
    for at, stage in enumerate(stages):
        if isinstance(stage, Neighbours) and neighbours is not None:
            stages[at] = stage.as_asked(int(neighbours))
    stages = [s for s in stages if not isinstance(s, Neighbours) or s.reach or s.works_alone]
    return [*stages, Ortho()] if ortho else stages


def _check(model: Any, neighbours: int | None, netdt: float | None, ortho: bool) -> None:
    if neighbours is not None and neighbours not in range(MOST_NEIGHBOURS + 1):
        raise SfdlError(f"neighbours={neighbours} is not from 0 to {MOST_NEIGHBOURS}")
    if netdt is not None and not 0 < netdt < 0.1:
        raise SfdlError(f"netdt={netdt:g} is not an interval in seconds; 4 ms is 0.004")
    if (neighbours or ortho) and len(model.settings.get("components") or ()) > 1:
        key = "neighbours=" if neighbours else "ortho=y"
        raise SfdlError(f"{key} needs a model with one noise component; leave it out")
