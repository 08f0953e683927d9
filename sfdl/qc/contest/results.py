"""What a contest found of each filter, and the gathers to show."""

import json
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from sfdl.qc.channel_map import ChannelMap
from sfdl.qc.contest.destroyed import Invented
from sfdl.qc.contest.stacks import Stacked, StackTrial
from sfdl.qc.planted.findings import Findings


@dataclass(frozen=True)
class Gates:
    """The least share that a filter must keep, and the greatest percentage that it may invent."""

    minkept: float | None = None
    maxinvented: float | None = None


@dataclass(eq=False)
class Result:
    """One filter's figures. Those that could not be measured are None."""

    label: str
    command: str
    findings: Findings
    invented: Invented | None = None
    noise_left: float | None = None
    seconds: float | None = None
    channels: ChannelMap = field(default_factory=ChannelMap)
    stacked: Stacked | None = None

    def passes(self, gates: Gates) -> dict[str, bool]:
        """Whether it passes each gate that is set. What could not be measured does not."""
        verdicts = {}
        if gates.minkept is not None:
            verdicts["minkept"] = self.findings.kept >= gates.minkept
        if gates.maxinvented is not None:
            found = self.invented
            verdicts["maxinvented"] = found is not None and found.percent <= gates.maxinvented
        return verdicts

    def figures(self) -> dict[str, Any]:
        """Plain JSON values."""
        stack = self.stacked and asdict(self.stacked.figures) | {
            "uses_other_shots": self.stacked.uses_other_shots,
            "snr_db_mixed": self.stacked.snr_db_mixed,
        }
        return {
            "label": self.label,
            "command": self.command,
            "invented": self.invented and self.invented.percent,
            "invented_worst": self.worst_invention(),
            "noise_left": self.noise_left,
            "seconds": self.seconds,
            "stack": stack,
        } | self.findings.figures()

    def worst_invention(self) -> dict[str, float] | None:
        """The gather where most was invented, its percentage, and the worst trace and time."""
        if self.invented is None:
            return None
        (trace, sample), axis = self.invented.worst.worst_place, self.findings.axis
        return {
            "gather": self.invented.gather,
            "invented": self.invented.worst.percent,
            "trace": trace + 1,
            "time": round(axis.start + axis.step * sample, 9),
        }


@dataclass(frozen=True, eq=False)
class Shown:
    """A gather of the input, each filter's output for it, and why it was chosen."""

    label: str
    reason: str
    first_trace: int
    noisy: np.ndarray
    outputs: list[np.ndarray]


@dataclass(eq=False)
class Contest:
    """Each filter's result. There is a `stack`, or a reason in `no_stack`, if one was asked for."""

    results: list[Result]
    shown: list[Shown] = field(default_factory=list)
    stack: StackTrial | None = None
    no_stack: str = ""

    def as_json(self) -> str:
        """The first filter's figures, and under `filters` those of all."""
        filters = [result.figures() for result in self.results]
        report = filters[0] | {"no_stack": self.no_stack or None, "filters": filters}
        return json.dumps(report, indent=1) + "\n"
