"""Every network by name. Model files store these names, so none may ever change its meaning."""

import importlib
from collections.abc import Callable
from typing import TYPE_CHECKING

from sfdl.errors import SfdlError

if TYPE_CHECKING:
    from torch import nn

# As "module:callable", so that listing the names does not import torch.
DENOISERS = {
    "steered": "steered.network:SteeredNet",
    "fast": "fast:FastNet",
    "resunet": "unet:resunet",
    "resunet-fullyconv": "unet:resunet_fullyconv",
    "unet": "unet:unet",
    "unet-fullyconv": "unet:unet_fullyconv",
    "unet-sun": "plain_unet:unet_sun",
    "unet-birnie": "plain_unet:unet_birnie",
    "fpn": "fpn:fpn",
    "fpn-tdm": "fpn:fpn_tdm",
    "fpn-ron": "fpn:fpn_ron",
    "fpn-refinedet": "fpn:fpn_refinedet",
    "dncnn": "dncnn:DnCnn",
    "fcnn5": "barros:Fcnn5",
    "srgen4": "barros:Srgen4",
}
USUAL_ZOOMS = {name: 2 for name in DENOISERS if name.startswith("fpn")}
"""For a new pyramid. Its own default stays 1, which files without the setting mean."""
MODES = ("safe", "strong")
"""The behaviours of a shipped denoiser, the default first."""
OTHER_NETWORKS = {
    "vgg16": "vgg:Vgg16",
    "detector": "detector:Detector",
}


def network_factory(name: str) -> "Callable[..., nn.Module]":
    """What builds the network from its settings."""
    place = (DENOISERS | OTHER_NETWORKS).get(name)
    if place is None:
        raise SfdlError(f"no network {name!r} in this sfdl; it has {', '.join(DENOISERS)}")
    module, _, factory = place.partition(":")
    return getattr(importlib.import_module(f"sfdl.nets.{module}"), factory)
