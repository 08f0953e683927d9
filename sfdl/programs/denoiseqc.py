"""sfdenoiseqc: report on a denoising run, without the truth."""

import io
import logging
from pathlib import Path

import click

from sfdl.errors import SfdlError, import_extra
from sfdl.gathers.sorting.sorts import Sort
from sfdl.io.output import write_file
from sfdl.programs.cli import options, stacking, streams
from sfdl.programs.cli.command import given, parameter, program
from sfdl.programs.cli.filters import parameters
from sfdl.programs.cli.progress import trace_progress
from sfdl.programs.cli.values import INPUT_FILE, Integer, Many, Real
from sfdl.qc.diagnostics import gather_figure
from sfdl.qc.forms import form_for
from sfdl.qc.line import LineReview, review_line
from sfdl.qc.page import qc_page
from sfdl.qc.stack.velocity import Velocity

_REPORTS = ["html", "png", "pdf", "json"]
_log = logging.getLogger(__name__)


def _gather(context: click.Context, _: object, text: str | None) -> int | tuple[str, int] | None:
    if text is None:
        return None
    field, _, number = text.rpartition(":")
    value = int(Integer().convert(number, None, context))
    return (field.lower(), value) if field else value


@program(
    "sfdenoiseqc",
    usage="sfdenoiseqc < denoised noisy=input > report",
    example="""
        < denoised.sgy sfdenoiseqc noisy=shots.sgy > qc.html
        < denoised.sgy sfdenoiseqc noisy=shots.sgy report=png gather=1 > first.png
    """,
    leading="noisy sort gather velocity times maxleak",
)
@parameter("noisy", INPUT_FILE, required=True, help="The denoiser's input.")
@parameter("report", _REPORTS, "html", help="The form of the report, if its name does not say.")
@parameter("maxleak", Real(0, 1), help="Fail, after reporting, if any gather leaks more than this.")
@parameter("maxremoved", Real(0, 1), help="Fail if a gather loses more of its energy than this.")
@parameter(
    "gather",
    str,
    metavar="int|field:int",
    callback=_gather,
    help="A gather to show: its place in the file from 1, or a header's value, as fldr:1003. "
    "A number past the last gather is taken as such a value.",
)
@parameter("section", Real(), help="The offset, crossline or trace to show across all gathers.")
@parameter("slice", Real(), name="slice_time", help="The time of the slice across all gathers.")
@parameter("times", Many(Real(), 2), help="Score and show only from one time to another, in s.")
@parameter("tpow", Real(0, 4), help="Display gain, as a power of time. Default: fitted.")
@parameter("title", str, help="The heading. Default: the name of noisy=.")
@parameters.sort
@stacking.parameters
@options.reading
def main(
    noisy: Path,
    report: str,
    maxleak: float | None,
    maxremoved: float | None,
    gather: int | tuple[str, int] | None,
    section: float | None,
    slice_time: float | None,
    times: tuple[float, float] | None,
    tpow: float | None,
    title: str | None,
    sort: Sort | None,
    stack: bool,
    velocity: Velocity | None,
) -> None:
    """Show what a denoiser removed, and whether signal went with it. Needs no truth.

    html is one page that opens offline: energy removed and leakage along the line; a map by
    shot and channel; a brute stack; a common-offset section, or a cube's crossline and time slice;
    then the worst gathers and some typical ones, with AGC, panels to flip, spectra and local
    similarity. png and pdf show one gather: gather=, or the one with most leakage. json holds only
    figures.

    Leakage is the share of the output's amplitude that also shows in the removed part: 0.1 when
    a tenth of the signal was taken out. Noise that was only partly removed raises it too.
    """
    report = form_for(streams.text_output(), report, () if "report" in given() else _REPORTS)
    if report != "json":
        import_extra("matplotlib", "plots")  # Before reading a whole line, not after.
        picture = streams.stdout()
    with (
        streams.gathers() as output,
        streams.gathers(noisy) as before,
        trace_progress(before) as progress,
    ):
        review = review_line(
            before,
            output,
            wanted=gather,
            times=times,
            tpow=tpow,
            progress=progress,
            section=section,
            slice_time=slice_time,
            stack=stack and report in ("html", "json"),
            velocity=velocity,
            sort=sort,
        )
    stacking.announce(review.stack.plan, review.stack.reason, report)
    for warning in review.warnings:
        _log.warning("%s", warning)
    # A file name need not be valid text.
    title = (title or noisy.name).encode(errors="replace").decode()
    if report == "json":
        streams.write_text(review.as_json())
    elif report == "html":
        write_file(picture, qc_page(review, title, maxleak, maxremoved))
    else:
        write_file(picture, _sheet(review, title, report))
    _require_under(review, "leakage", "maxleak", maxleak)
    _require_under(review, "removed_energy", "maxremoved", maxremoved)


def _require_under(review: LineReview, figure: str, name: str, limit: float | None) -> None:
    if limit is not None and (over := review.gathers_over(limit, figure)):
        worst = review.most(figure)
        raise SfdlError(
            f"{figure.replace('_', ' ')} is over {name}={limit:g} in {over} of {review.gathers} "
            f"gathers, and {getattr(review.scores[worst], figure):.3f} in {review.label(worst)}; "
            "look for signal in what was removed"
        )


def _sheet(review: LineReview, title: str, kind: str) -> bytes:
    place, sheet = next(iter(review.selection())), io.BytesIO()
    heading = f"{title}: {review.label(place)}; {review.scores[place]}"
    gather_figure(review.kept[place], heading).savefig(sheet, format=kind)
    return sheet.getvalue()
