"""The model's network."""

import logging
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

logger = logging.getLogger(__name__)

_ORDINARY = (0.249, 2.01)  # Times the model's interval: 1 to 8 ms, as reflection surveys have.
_SECOND_LOOK = (2, 0, 1, 0)  # Samples and traces of padding, to move off the network's grid.


@dataclass(frozen=True)
class Network(Stage):
    """Finds noise with the network, at the sample interval that it was trained for.

    With 2 `looks`, it also sees the gather negated and shifted; the two err differently, so their
    mean errs less. `upper_band` treats frequencies above its Nyquist too. It takes the samples to
    be `netdt` apart, which `auto_dt` chooses from the signal's band where the interval is no guide.
    """

    looks: int = 1
    upper_band: bool = True
    auto_dt: bool = True
    netdt: float | None = None
    engine: Engine = field(kw_only=True)
    about: Mapping[str, object] = field(default_factory=dict, kw_only=True, repr=False)

    def __post_init__(self) -> None:
        if self.looks not in (1, 2):
            raise SfdlError(f"the network takes 1 look or 2, not {self.looks}; upgrade sfdl")

    @property
    def dt(self) -> float:
        """The model's sample interval."""
        return self.engine.model.dt

    def noise(self, panel: Panel) -> np.ndarray:
        return self(panel.data, panel.dt)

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
        dt = panels[0].dt
        is_ordinary = _ORDINARY[0] * self.dt <= dt <= _ORDINARY[1] * self.dt and not in_depth
        if self.netdt or not self.auto_dt or is_ordinary:
            return self
        from sfdl.inference.time_scale import ratio_for, signal_peak

        peak = signal_peak([panel.data for panel in panels])
        netdt = ratio_for(peak) * self.dt
        logger.info(
            "%s, and %s; the network takes them for %g ms data, which netdt= changes",
            "the data are in depth" if in_depth else f"the sample interval is {dt * 1e3:g} ms",
            f"a period of the signal spans {1 / peak:.0f} samples" if peak else "no signal shows",
            netdt * 1e3,
        )
        return replace(self, netdt=netdt)

    def facts(self) -> Mapping[str, object]:
        facts = {**self.about, "netdt": self.netdt}
        return {key: value for key, value in facts.items() if value is not None}


def short_window(panel: Panel, samples: int) -> int:
    """So many of the network's samples as the panel's own, in a multiple of 4."""
    ratio = panel.found_by.ratio(panel.dt) if isinstance(panel.found_by, Network) else 1
    return 4 * round(samples / ratio / 4)
