"""What a trial found: figures for every gather, curves for them all, and two gathers to show."""

import json
import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from sfdl.gathers.gather import Gather
from sfdl.qc.axis import SampleAxis
from sfdl.qc.gains import removed_balanced
from sfdl.qc.leakage import removed_energy
from sfdl.qc.planted.events import Band, Events, steepest_dip
from sfdl.qc.planted.kept import Bins, Breakdown, share_kept

_BINS = 10


@dataclass(frozen=True)
class Outcome:
    """A gather and its filtered `output`, and the arguments of `share_kept`."""

    noisy: np.ndarray
    output: np.ndarray
    events: Events
    added: np.ndarray
    response: np.ndarray


@dataclass(frozen=True)
class Kept:
    """The figures of a gather, or of a run of a long one. Gathers and traces count from 1."""

    gather: int
    key: int | None
    first_trace: int
    last_trace: int
    kept: float
    removed_energy: float
    removed_balanced: float = 0.0


class Findings:
    """`scores` for the gathers that took events, and the `breakdown` of them all.

    `shown` holds the samples of the worst and the best. `shape` is the narrowest gather's, and
    `places` are all the values that `place_name`, the offset or the trace number, takes.
    """

    def __init__(
        self,
        axis: SampleAxis,
        shape: tuple[int, int],
        level: float,
        band: Band,
        places: np.ndarray,
        place_name: str,
        key_name: str | None,
    ) -> None:
        self.axis, self.level, self.band = axis, level, band
        self.place_name, self.key_name, self.noun = place_name, key_name, "gather"
        self.scores: list[Kept] = []
        self.shown: dict[Kept, Outcome] = {}
        period = 1 / (axis.step * math.sqrt(band[0] * band[1]))
        distinct = np.unique(places[np.isfinite(places)])
        self.breakdown = Breakdown(
            axis.step,
            axis.start,
            time=Bins(axis.start + axis.step * np.linspace(0, shape[1], _BINS + 1)),
            frequency=Bins(np.geomspace(band[0] / 3, min(2 * band[1], 0.5 / axis.step), _BINS + 3)),
            offset=Bins(np.histogram_bin_edges(distinct, min(_BINS, max(len(distinct), 1)))),
            dip=Bins(np.linspace(0, axis.step * steepest_dip(shape, period), _BINS - 1)),
        )

    def add(self, gather: Gather, outcome: Outcome, places: np.ndarray) -> None:
        """Count the next gather."""
        measured = outcome.events, outcome.response, outcome.added
        if math.isnan(kept := share_kept(*measured)):
            return
        self.breakdown.add(*measured, places)
        key = gather.key if self.key_name else None
        parts = outcome.noisy, outcome.noisy - outcome.output
        removed = removed_energy(*parts), removed_balanced(*parts)
        traces = gather.first_row + 1, gather.first_row + len(gather)
        self.scores.append(score := Kept(gather.index + 1, key, *traces, kept, *removed))
        held = self.shown | {score: outcome}
        ranked = sorted(held, key=lambda each: each.kept)
        self.shown = {each: held[each] for each in (ranked[0], ranked[-1])}

    @property
    def kept(self) -> float:
        """The share kept over all gathers."""
        return self.breakdown.overall

    @property
    def worst(self) -> Kept:
        """The gather that kept least."""
        return min(self.scores, key=lambda score: score.kept)

    def median(self, figure: str) -> float:
        """The gathers' median `kept`, `removed_energy` or `removed_balanced`."""
        return float(np.median([getattr(score, figure) for score in self.scores]))

    def label(self, score: Kept) -> str:
        """A gather as people name it: `gather 3 (fldr 1003)`."""
        key = "" if score.key is None else f" ({self.key_name} {score.key})"
        run = f", traces {score.first_trace}–{score.last_trace}" if score.first_trace > 1 else ""
        return f"{self.noun} {score.gather}{key}{run}"

    @property
    def units(self) -> dict[str, str]:
        """The unit of each curve's bins."""
        return {
            "time": self.axis.unit,
            "frequency": self.axis.frequency_unit,
            "offset": self.place_name.lower(),
            "dip": f"{self.axis.unit}/trace",
        }

    def as_json(self) -> str:
        """`figures` as text."""
        return json.dumps(self.figures(), indent=1) + "\n"

    def figures(self) -> dict[str, Any]:
        """Every figure. A bin in which too little was planted is None."""
        curves = {
            name: {
                "unit": self.units[name],
                "edges": bins.edges.tolist(),
                "kept": [None if math.isnan(share) else share for share in bins.shares.tolist()],
            }
            for name, bins in self.breakdown.curves.items()
        }
        return {
            "kept": self.kept,
            "level": self.level,
            "band": self.band,
            "median": {figure: self.median(figure) for figure in ("kept", "removed_energy")},
            "removed_balanced": self.median("removed_balanced"),
            "worst": asdict(self.worst),
            "by": curves,
            "gathers": [asdict(score) for score in self.scores],
        }
