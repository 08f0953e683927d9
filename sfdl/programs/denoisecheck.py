"""sfdenoisecheck: measure the signal that filters keep and invent."""

import logging
import re

import click

from sfdl.errors import SfdlError, import_extra
from sfdl.gathers.sorting.sorts import Sort
from sfdl.io.output import write_file
from sfdl.programs.cli import options, stacking, streams
from sfdl.programs.cli.command import Body, given, parameter, program
from sfdl.programs.cli.filters import parameters
from sfdl.programs.cli.values import POSITIVE, Integer, Many, Real
from sfdl.qc.contest.page import contest_page
from sfdl.qc.contest.results import Gates, Result
from sfdl.qc.contest.running import run_contest
from sfdl.qc.contest.stacks import STACK_GATHERS
from sfdl.qc.forms import form_for
from sfdl.qc.planted.bench import Bench
from sfdl.qc.planted.events import LEVEL, Band
from sfdl.qc.planted.trial import GATHERS, Trial
from sfdl.qc.stack.velocity import Velocity

_REPORTS = ["html", "json"]
_SUFFIXES = ["", *"23456789"]
_log = logging.getLogger(__name__)


def _filters(body: Body) -> Body:
    """filter= and label=, filter2= and label2=, and so on. The help names only the first two."""
    helps = {
        "filter": "A shell command or pipeline that filters stdin to stdout.",
        "label": "Its name in the report. Default: the command.",
        "filter2": f"A filter to compare it with; and so on, up to filter{_SUFFIXES[-1]}=.",
        "label2": "The name of filter2=, and so on.",
    }
    declared = [
        parameter(
            key,
            str,
            required=key == "filter",
            metavar="command" if word == "filter" else "text",
            help=helps.get(key, f"As {word}2=."),
            hidden=key not in helps,
        )
        for suffix in _SUFFIXES
        for word in ("filter", "label")
        for key in [word + suffix]
    ]
    return options.group(*declared)(body)


@program(
    "sfdenoisecheck",
    usage="sfdenoisecheck < gathers filter='command' [filter2='command' ...] > report",
    example="""
        < shots.sgy sfdenoisecheck filter=sfdenoise filter2='sfbaseline method=tfd' > check.html
        < shots.sgy sfdenoisecheck filter='sfbaseline method=tfd' maxinvented=1 stack=n > tfd.json
    """,
    leading="filter filter2 sort minkept maxinvented velocity",
)
@_filters
@parameter("report", _REPORTS, "html", help="The form of the report, if its name does not say.")
@parameter("minkept", Real(0, 1), help="Fail, after reporting, if less than this share is kept.")
@parameter("maxinvented", Real(0, 100), help="Fail if more than this percentage is invented.")
@parameter("level", Real(1e-3, 100), LEVEL, help="The planted events' peak, over the local RMS.")
@parameter(
    "band", Many(POSITIVE, 2), help="Range of the planted wavelets' peaks, in Hz; else the data's."
)
@parameter("gathers", Integer(1), GATHERS, help="Gathers to test on, in runs of about five.")
@parameters.sort
@stacking.parameters
@parameter("stackgathers", Integer(2), STACK_GATHERS, help="Consecutive gathers to stack.")
@options.seed
@options.reading
def main(
    report: str,
    minkept: float | None,
    maxinvented: float | None,
    level: float,
    band: Band | None,
    gathers: int,
    sort: Sort | None,
    stack: bool,
    velocity: Velocity | None,
    stackgathers: int,
    seed: int,
    **named: str | None,
) -> None:
    """Compare filters on your own gathers: signal kept, signal invented, and a stack.

    Each filter runs on samples of the input, and gets its format and headers. Signal kept is the
    share that comes through of weak reflections that were planted. Signal invented is the
    percentage of the gathers that shows events after filtering, when all real ones had been
    destroyed. Where the headers give midpoints and offsets, the report has a brute stack too.

    The planted events are hyperbolas of Ricker wavelets, which dip by up to 0.3 of a period a trace
    and peak at level= times the median RMS of 11 traces. With events e, and the difference d of the
    outputs with and without them, both divided by the local amplitude, signal kept is the sum of
    e d over the sum of e e. For signal invented, an event is a correlation over 0.4 with the next
    two traces, at any dip, across 16 traces.

    Any filter will do that keeps the traces, their order and their scale, and that gives the same
    output for the same input. With sort=, every filter gets the gathers of that order. The samples
    and the outputs lie in TMPDIR meanwhile.
    """
    filters, gates = _labelled(named), Gates(minkept, maxinvented)
    report = form_for(streams.text_output(), report, () if "report" in given() else _REPORTS)
    if report == "html":
        import_extra("matplotlib", "plots")  # Before running the filters, not after.
        page = streams.stdout()
    with streams.store() as store, Bench(store, sort) as bench:
        _check_sorting(bench, filters)
        trial = Trial(bench, gathers, level, band, seed)
        contest = run_contest(trial, filters, stackgathers * stack, velocity)
    stacking.announce(contest.stack.plan if contest.stack else None, contest.no_stack, report)
    if report == "html":
        write_file(page, contest_page(contest, gates))
    else:
        streams.write_text(contest.as_json())
    names = list(filters) if len(filters) > 1 else ["the filter"]
    faults = [
        f"{name} {fault}"
        for name, result in zip(names, contest.results, strict=True)
        for fault in _faults(result, gates)
    ]
    if faults:
        raise SfdlError(f"{'; '.join(faults)}; see the report for where")


def _labelled(named: dict[str, str | None]) -> dict[str, str]:
    """Each command by its label."""
    filters: dict[str, str] = {}
    for suffix in _SUFFIXES:
        command, label = named[f"filter{suffix}"], named[f"label{suffix}"]
        if label and not command:
            raise click.UsageError(f"label{suffix}= has no filter; give filter{suffix}= too")
        if command:
            label = " ".join((label or command).encode(errors="replace").decode().split())
            while label in filters:
                label += f" ({suffix})"
            filters[label] = command
    return filters


def _check_sorting(bench: Bench, filters: dict[str, str]) -> None:
    """Planted events line up only within the check's own gathers."""
    for label, command in filters.items():
        if not re.search(r"\bsort=(?!shot(\s|$))", command):
            continue
        if bench.plan is None:
            _log.warning(
                "%s sorts the traces, and will take events planted in these gathers for noise; "
                "judge it by the stack, or give the check that sort= too",
                label,
            )
        elif bench.gather(0).field("offset") is None:
            raise SfdlError(f"{label} would swap the axes back; leave sort= out of the filter")


def _faults(result: Result, gates: Gates) -> list[str]:
    findings, verdicts, faults = result.findings, result.passes(gates), []
    if not verdicts.get("minkept", True):
        faults.append(
            f"keeps {findings.kept:.3f} of weak signal, under minkept={gates.minkept:g}, and "
            f"{findings.worst.kept:.3f} in {findings.label(findings.worst)}"
        )
    if not verdicts.get("maxinvented", True):
        faults.append(
            f"invents events in {result.invented.percent:.3g}% of the gathers' area, over "
            f"maxinvented={gates.maxinvented:g}"
            if result.invented
            else "cannot be checked for maxinvented=, which needs gathers of 8 traces or more"
        )
    return faults
