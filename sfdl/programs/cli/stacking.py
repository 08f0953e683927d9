"""The brute stack's parameters and messages, which the two QC programs share."""

import logging
from itertools import pairwise
from typing import Any

import click

from sfdl.programs.cli import options
from sfdl.programs.cli.command import given, parameter
from sfdl.programs.cli.values import POSITIVE, Real
from sfdl.qc.stack.brute import Plan
from sfdl.qc.stack.velocity import Velocity

_log = logging.getLogger(__name__)


class _VelocityFunction(click.ParamType):
    name = "time:velocity,..."

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> Velocity:
        pairs = [pair.split(":") for pair in str(value).split(",")]
        if any(len(pair) != 2 for pair in pairs):
            self.fail("give time:velocity pairs, in seconds, as in 0.5:1600,2:2400", param, ctx)
        times = tuple(Real(0).convert(time, param, ctx) for time, _ in pairs)
        if any(later <= earlier for earlier, later in pairwise(times)):
            self.fail("each time must be later than the one before", param, ctx)
        return Velocity(times, tuple(POSITIVE.convert(speed, param, ctx) for _, speed in pairs))


parameters = options.group(
    parameter("stack", bool, True, help="Make a brute stack, if the headers allow one."),
    parameter(
        "velocity",
        _VelocityFunction(),
        help="Stacking velocities, in the offsets' unit per second; picked if not given.",
    ),
)


def announce(plan: Plan | None, reason: str, report: str) -> None:
    """Print the velocities that were picked, or why there is no stack."""
    if plan and plan.is_picked:
        _log.info(
            "stacked with velocity=%s (picked; in %s); if the stack is poor, give your own",
            plan.velocity,
            plan.unit,
        )
    # JSON holds the reason, and serves batch jobs, whose logs should not repeat it.
    if reason and (report == "html" or given().keys() & {"stack", "velocity"}):
        _log.info("there is no stack: %s", reason)
