"""The model that a denoiser's training starts from: a new network, or `init=`."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from sfdl.errors import SfdlError
from sfdl.methods.defaults import ADAPTING
from sfdl.nets.registry import DENOISERS, USUAL_ZOOMS
from sfdl.programs.cli import networks, options, presets
from sfdl.programs.cli.command import given, parameter
from sfdl.programs.cli.values import Integer

if TYPE_CHECKING:
    from sfdl.nets.model import Model
    from sfdl.training.loop import Schedule

parameters = options.group(
    parameter("net", list(DENOISERS), "fast", help="The network."),
    parameter(
        "width",
        Integer(1, 1024),
        help="Channels in the first layer; the network's own if not given.",
    ),
    parameter(
        "zoom",
        Integer(1, 2),
        help="A pyramid sees each sample this often along each axis; 2 if not given, as with 1 it"
        " loses what changes from trace to trace.",
    ),
    networks.model(
        f"Continue from this model, at rate={ADAPTING.rate:g} unless given", "init", None
    ),
)


def schedule(init: str | None, fields: dict[str, Any]) -> "Schedule":
    """The schedule that the parameters ask for. A new network's rate would undo a trained one."""
    if init and "rate" not in given() and not presets.sets("rate"):
        fields = fields | {"learning_rate": ADAPTING.rate}
    return networks.schedule(fields)


def build(init: str | None, net: str, dt: float, seed: int, **settings: Any) -> "Model":
    """The model that the parameters ask for."""
    from sfdl.nets.model import load_model, new_model

    if not init:
        if net in USUAL_ZOOMS:
            settings["zoom"] = settings.get("zoom") or USUAL_ZOOMS[net]
        elif "zoom" in given():
            raise SfdlError(f"zoom= is for the pyramids, and the network is {net}; leave it out")
        else:
            settings.pop("zoom", None)  # a preset's, for a network that net= has replaced
        return new_model(net, dt, seed=seed, **settings)
    if given().keys() & {"net", "width", "zoom"}:
        raise SfdlError("init= brings its own network; leave out net=, width= and zoom=")
    model = replace(load_model(init), training={})  # which will no longer tell how it was made
    # These programs train for the least error, which is one behaviour.
    return model.with_modes((), "strong") if model.denoiser.modes else model
