"""What a user may choose about how a model runs. None of this needs torch."""

import logging
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np

from sfdl.errors import SfdlError

logger = logging.getLogger(__name__)

USUAL_NEIGHBOURS = {"safe": 1, "strong": 5}
MOST_NEIGHBOURS = 8


def is_ordinary(dt: float, model_dt: float) -> bool:
    """Whether data at this interval are of the kind that the model was trained for."""
    return 0.249 * model_dt <= dt <= 2.01 * model_dt


@dataclass(frozen=True)
class Choices:
    """The `mode`; `neighbours` on each side; and `netdt`, the interval that the network assumes.

    Each may be None, for the usual choice.
    """

    mode: str | None = None
    neighbours: int | None = None
    netdt: float | None = None

    def for_model(self, modes: Sequence[str], components: int = 1) -> "Choices":
        """With the mode and the neighbours filled in, for a model that has these `modes`."""
        if self.mode is not None and self.mode not in USUAL_NEIGHBOURS:
            raise SfdlError(f"there is no mode {self.mode!r}; use safe or strong")
        if self.neighbours is not None and self.neighbours not in range(MOST_NEIGHBOURS + 1):
            raise SfdlError(f"neighbours={self.neighbours} is not from 0 to {MOST_NEIGHBOURS}")
        if self.netdt is not None and not 0 < self.netdt < 0.1:
            raise SfdlError(f"netdt={self.netdt:g} is not an interval in seconds; 4 ms is 0.004")
        if self.neighbours and components > 1:
            raise SfdlError("neighbours= needs a model with one noise component; leave it out")
        if self.mode and self.mode not in modes:
            logger.warning("this model has one behaviour, so mode=%s changes nothing", self.mode)
        mode = self.mode if self.mode in modes else next(iter(modes), None)
        usual = USUAL_NEIGHBOURS.get(mode or "", 0)
        reach = usual if self.neighbours is None else int(self.neighbours)
        return replace(self, mode=mode, neighbours=reach)

    def for_data(
        self, panels: Sequence[np.ndarray], dt: float, in_depth: bool, model_dt: float
    ) -> "Choices":
        """With `netdt` chosen from the data's band, if their interval is no guide to it."""
        from sfdl.inference.time_scale import ratio_for, signal_peak

        # A model without modes was trained on the user's own data, and keeps its output.
        if self.netdt or not self.mode or (is_ordinary(dt, model_dt) and not in_depth):
            return self
        peak = signal_peak(panels)
        netdt = ratio_for(peak) * model_dt
        logger.info(
            "%s, and %s; the network takes them for %g ms data, which netdt= changes",
            "the data are in depth" if in_depth else f"the sample interval is {dt * 1e3:g} ms",
            f"a period of the signal spans {1 / peak:.0f} samples" if peak else "no signal shows",
            netdt * 1e3,
        )
        return replace(self, netdt=netdt)

    def facts(self) -> dict[str, object]:
        """Those that are made, for the record of a run."""
        return {key: value for key, value in asdict(self).items() if value is not None}
