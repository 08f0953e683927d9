"""Every stage by name. Model files store these names, so none may ever change its meaning."""

import importlib
from collections.abc import Mapping
from typing import Any

from sfdl.errors import SfdlError
from sfdl.pipeline.stage import Stage

# As "module:class", so that a run imports only the stages that it uses.
STAGES = {
    "despike": "despike:Despike",
    "hum": "hum.stage:Hum",
    "bursts": "bursts:Bursts",
    "stripes": "stripes:Stripes",
    "network": "network:Network",
    "wiener": "wiener:Wiener",
    "neighbours": "neighbours:Neighbours",
    "refine": "refine:Refine",
    "mend": "neighbours:Mend",
    "restrain": "restrain:Restrain",
    "ortho": "ortho:Ortho",
}


def build_stage(entry: Mapping[str, Any]) -> Stage:
    """The stage for one entry of a model's list, such as `{"stage": "network", "looks": 2}`."""
    parameters = dict(entry)
    name = parameters.pop("stage")
    if name not in STAGES:
        raise SfdlError(f"the model lists a stage {name!r}, which this sfdl lacks; upgrade sfdl")
    module, _, factory = STAGES[name].partition(":")
    try:
        return getattr(importlib.import_module(f"sfdl.stages.{module}"), factory)(**parameters)
    except TypeError as error:
        raise SfdlError(f"the model's stage {name} does not fit ({error}); upgrade sfdl") from None
