"""The model's network."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from sfdl.errors import SfdlError
from sfdl.inference.engine import Engine
from sfdl.stages import Panel, Stage

if TYPE_CHECKING:
    import torch

    from sfdl.inference.tiles import TiledNetwork

_SECOND_LOOK = (2, 0, 1, 0)  # Samples and traces of padding, to move off the network's grid.


@dataclass(frozen=True)
class Network(Stage):
    """Finds noise with the network, at the sample interval that it was trained for.

    With 2 `looks`, it also sees the gather negated and shifted; the two err differently, so their
    mean errs less. `upper_band` treats frequencies above its Nyquist too. It takes the samples to
    be `netdt` apart, which `auto_dt` chooses from the signal's band where the interval is no guide;
    with `high_bands`, also where that band is too high for the network; and with `near_surface`,
    from the surface waves of such shots instead. Panels of under `fewest_traces` pass.
    """

    looks: int = 1
    upper_band: bool = True
    auto_dt: bool = True
    high_bands: bool = True
    netdt: float | None = None
    near_surface: bool = False
    fewest_traces: int = 1
    engine: Engine = field(kw_only=True)
    about: Mapping[str, object] = field(default_factory=dict, kw_only=True, repr=False)

    def __post_init__(self) -> None:
        if self.looks not in (1, 2):
            raise SfdlError(f"the network takes 1 look or 2, not {self.looks}; upgrade sfdl")

    @property
    def dt(self) -> float:
        """The model's sample interval."""
        return self.engine.model.dt

    @property
    def settles(self) -> bool:
        return self.auto_dt and not self.netdt

    def noise(self, panel: Panel) -> np.ndarray | None:
        return self(panel.data, panel.dt) if len(panel.data) >= self.fewest_traces else None

    def __call__(self, data: np.ndarray, dt: float) -> np.ndarray:
        """The noise (component, trace, time) in a finite array."""
        return self.engine.load().noise(data, self.ratio(dt), self.look, self.upper_band)

    def look(self, network: "TiledNetwork", gather: "torch.Tensor") -> "torch.Tensor":
        """The noise in a gather at the network's interval."""
        from torch.nn.functional import pad

        noise = network(gather)
        if self.looks == 2:
            late, _, aside, _ = _SECOND_LOOK
            noise -= network(pad(-gather, _SECOND_LOOK))[:, aside:, late:]
            noise /= 2
        return noise

    def ratio(self, dt: float) -> Fraction:
        """The network's samples for each of the data's."""
        from sfdl.inference.resampling import interval_ratio

        return interval_ratio(self.netdt or dt, self.dt)

    def settled(self, panels: Sequence[Panel], in_depth: bool) -> "Network":
        panels = [panel for panel in panels if len(panel.data) >= self.fewest_traces]
        if not self.settles or not panels:
            return self
        from sfdl.inference.time_scale import network_interval

        high_bands = self.high_bands and not self.near_surface
        netdt = network_interval(panels, in_depth, self.dt, self.near_surface, high_bands)
        return replace(self, netdt=netdt)

    def facts(self) -> Mapping[str, object]:
        facts = {**self.about, "netdt": self.netdt}
        return {key: value for key, value in facts.items() if value is not None}


def short_window(panel: Panel, samples: int) -> int:
    """So many of the network's samples as the panel's own, in a multiple of 4."""
    ratio = panel.found_by.ratio(panel.dt) if isinstance(panel.found_by, Network) else 1
    return 4 * round(samples / ratio / 4)
