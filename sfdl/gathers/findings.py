"""What making panels finds in a file, for sfdlinfo."""

import math
from typing import Any

import numpy as np

from sfdl.gathers.gather import Gather
from sfdl.gathers.long_gathers import joined, own_headers
from sfdl.gathers.panels import header_lines, split_panels
from sfdl.io.domain import plain_codes

_SENSORS = {
    11: "pressure", 12: "vertical", 13: "cross-line", 14: "in-line", 15: "rotated vertical",
    16: "transverse", 17: "radial",
}  # fmt: skip
# Headers are read throughout. Panels are made of the first runs, and then of a few.
_FIRST_RUNS, _THEN_EVERY = 8, 32
_MOST_HEADERS = 2**16


class Findings:
    """Collects facts from the runs that it is shown."""

    def __init__(self) -> None:
        self._starts = math.inf, -math.inf
        self._codes, self._panels, self._steps = set[int](), set[int](), set[str]()
        self._refusal, self._runs = "", 0
        self._long: list[Gather] | None = []

    def note(self, run: Gather) -> Gather:
        """Look at a run, and hand it on."""
        if len(starts := run.start_times[~run.passive]):
            self._starts = min(self._starts[0], starts.min()), max(self._starts[1], starts.max())
        if (codes := run.field("trid")) is not None:
            self._codes |= set(plain_codes(codes[~run.passive]).tolist())
        self._refusal = run.conventions.refusal
        is_due = self._runs < _FIRST_RUNS or not self._runs % _THEN_EVERY
        if is_due and not self._refusal and run.layout.format.dtype.kind != "c":
            self._note_panels(run)
        if run.first_row or any(run.margins):
            self._note_long(run)
        self._runs += 1
        return run

    def facts(self) -> dict[str, Any]:
        """JSON-ready facts."""
        starts = self._starts if math.isfinite(self._starts[0]) else (0, 0)
        facts = {
            "start": [round(float(start), 12) for start in starts],
            "sensors": [_SENSORS[code] for code in sorted(self._codes & _SENSORS.keys())],
            "panels": [min(self._panels, default=0), max(self._panels, default=0)],
            "arranging": sorted(self._steps),
        }
        return facts | ({"refusal": self._refusal} if self._refusal else {})

    def _note_long(self, run: Gather) -> None:
        """A run holds only parts of a long gather's lines, so its headers count those."""
        if self._long is None:
            return
        self._long.append(own_headers(run))
        if not run.margins[1] or run.first_row > _MOST_HEADERS:
            self._panels.add(len(header_lines(joined(self._long))))
            self._long = None

    def _note_panels(self, run: Gather) -> None:
        panels = split_panels(run)
        if not (run.first_row or any(run.margins)):
            self._panels.add(len(panels))
        if sum(len(panel.rows) for panel in panels) < run.live.sum():
            self._steps.add("envelopes left alone")
        for panel in panels:
            steps = {
                "split by sensor": panel.label[0] != panels[0].label[0],
                "split by line": panel.label[1] > 0,
                "split by start time": panel.label[2] > 0,
                "put in ground order": bool((np.diff(panel.rows) < 0).any()),
                "start times aligned": panel.alignment is not None,
                "weights applied": panel.weights is not None,
                "constant level taken off": panel.levels is not None,
            }
            self._steps |= {step for step, is_done in steps.items() if is_done}
