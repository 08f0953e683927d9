"""What a stack says of a filter, and how far its two halves can be trusted to be independent."""

import math
import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from sfdl.gathers.gather import Gather
from sfdl.gathers.reader import GatherReader
from sfdl.io.segy.reader import SegyReader
from sfdl.qc.stack.brute import BruteStack, Plan
from sfdl.qc.stack.geometry import NoStackError
from sfdl.qc.stack.halves import Stack
from sfdl.qc.stack.velocity import Velocity

METHOD = "Signal kept and S/N come from separate stacks of the odd and the even shots."
UNMEASURED = (
    "The stacks of the odd and the even shots share too little signal to give figures; "
    "try more shots, or better velocities."
)
_CAVEATS = {
    True: "The run used neighbouring shots, or gathers that hold many shots. That mixed the two "
    "halves, and flatters the figures; sfdenoisecheck gives them with the halves kept apart.",
    False: "The run filtered each shot alone, so the two halves are independent.",
    None: "If the run used neighbouring shots or sort=, it mixed the two halves, which flatters "
    "the figures; sfdenoisecheck gives them with the halves kept apart.",
}
_SHOT_GROUPINGS = (("fldr",), ("sx", "sy"), ("ep",))


@dataclass(frozen=True)
class StackFigures:
    """The share of the stacked signal `kept`, and signal-to-noise ratios; None if unmeasured.

    `mixed` says whether the figures are flattered by a filter that passed samples between the
    halves, if that is known.
    """

    velocity: str
    kept: float | None
    snr_db_before: float | None
    snr_db: float | None
    mixed: bool | None

    @classmethod
    def of(cls, stack: Stack, plan: Plan, version: int, mixed: bool | None) -> "StackFigures":
        """The figures of one version."""
        kept = measured(stack.kept(version))
        after = None if kept is None else measured(stack.snr_db(version))
        return cls(str(plan.velocity), kept, measured(stack.snr_db(0)), after, mixed)


class StackReview:
    """The `stack` of a finished run and its `figures`, or the `reason` why there is none.

    It does nothing unless it is started.
    """

    def __init__(self) -> None:
        self.stack: Stack | None = None
        self.plan: Plan | None = None
        self.figures: StackFigures | None = None
        self.reason = ""
        self.mixed: bool | None = None
        self._brute: BruteStack | None = None

    def start(
        self,
        noisy: GatherReader,
        output: GatherReader,
        velocity: Velocity | None,
        times: tuple[float, float] | None,
        is_across_shots: bool,
    ) -> None:
        """Make ready for a run's input and output, whose gathers may each hold many shots."""
        self._brute = BruteStack(noisy, velocity, times)
        self.mixed = is_across_shots or _mixed_shots(output)

    def add(self, gather: Gather, versions: Sequence[np.ndarray]) -> None:
        """Offer the next gather's input and output."""
        if self._brute:
            self._brute.add(gather, versions)

    def finish(self) -> None:
        """The line has ended."""
        if not self._brute:
            return
        try:
            self.stack, self.plan = self._brute.finish(), self._brute.plan
        except NoStackError as error:
            self.reason = str(error)
        if self.stack and self.plan:
            self.figures = StackFigures.of(self.stack, self.plan, 1, self.mixed)

    @property
    def note(self) -> str:
        """How to read the figures."""
        is_measured = self.figures is not None and self.figures.kept is not None
        return f"{METHOD} {_CAVEATS[self.mixed]}" if is_measured else UNMEASURED

    def report(self) -> dict[str, Any]:
        """Its part of a JSON report."""
        return {"stack": self.figures and asdict(self.figures), "no_stack": self.reason or None}


def measured(value: float) -> float | None:
    """None for NaN, which JSON cannot hold."""
    return None if math.isnan(value) else value


def _mixed_shots(output: GatherReader) -> bool | None:
    """By the gathers' kind, and sfdl's record in an RSF header or a `stamp=`; None with neither."""
    if output.grouping.fields and output.grouping.fields not in _SHOT_GROUPINGS:
        return True
    if isinstance(tape := output.traces, SegyReader):
        record = tape.file_header.text.partition("(sfdl ")[2]
    else:
        record = output.header.get("sfdl_run")
    neighbours, sorts = (
        set(re.findall(r"[\w:+]+", ",".join(re.findall(rf"\b{key}=(\S+)", record))))
        for key in ("neighbours", "sort")
    )
    if neighbours - {"0"} or sorts - {"shot", "fldr"}:
        return True
    return False if neighbours else None
