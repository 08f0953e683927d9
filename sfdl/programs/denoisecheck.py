"""sfdenoisecheck: measure how much weak signal a filter keeps."""

from sfdl.errors import SfdlError, import_extra
from sfdl.io.output import write_file
from sfdl.programs.cli import options, streams
from sfdl.programs.cli.command import given, parameter, program
from sfdl.programs.cli.values import POSITIVE, Integer, Many, Real
from sfdl.qc.forms import form_for
from sfdl.qc.planted.events import LEVEL, Band
from sfdl.qc.planted.page import check_page
from sfdl.qc.planted.trial import GATHERS, check_filter

_REPORTS = ["html", "json"]


@program(
    "sfdenoisecheck",
    usage="sfdenoisecheck < gathers filter='command' > report",
    example="""
        < shots.sgy sfdenoisecheck filter='sfbaseline method=tfd' > check.html
        < shots.sgy sfdenoisecheck filter=sfdenoise minkept=0.5 report=json > check.json
    """,
)
@parameter(
    "filter",
    str,
    name="command",
    required=True,
    metavar="command",
    help="A shell command or pipeline that filters stdin to stdout.",
)
@parameter("report", _REPORTS, "html", help="The form of the report, if its name does not say.")
@parameter("minkept", Real(0, 1), help="Fail, after reporting, if less than this share is kept.")
@parameter("level", Real(1e-3, 100), LEVEL, help="The events' peak, over the typical local RMS.")
@parameter(
    "band", Many(POSITIVE, 2), help="Their lowest and highest peak frequency. Default: the data's."
)
@parameter("gathers", Integer(1), GATHERS, help="How many to try, in runs of about five.")
@options.seed
@options.reading
def main(
    command: str,
    report: str,
    minkept: float | None,
    level: float,
    band: Band | None,
    gathers: int,
    seed: int,
) -> None:
    """Measure how much weak signal a filter keeps in your own gathers. Needs no truth.

    Weak reflections are planted in a sample of the input, different ones in each gather. The
    filter runs twice on that sample, with and without them, and gets the input's format and
    headers. The report gives the share of their amplitude that came through: overall, in each
    gather, and by time, frequency, offset and dip.

    Any filter will do that keeps the traces, their order and their scale, and that gives the same
    output for the same input. The sample and the outputs lie in TMPDIR meanwhile.
    """
    report = form_for(streams.text_output(), report, () if "report" in given() else _REPORTS)
    if report == "html":
        import_extra("matplotlib", "plots")  # Before running the filter, not after.
        page = streams.stdout()
    with streams.store() as store:
        findings = check_filter(store, command, gathers=gathers, level=level, band=band, seed=seed)
    if report == "html":
        write_file(page, check_page(findings, command, minkept))
    else:
        streams.write_text(findings.as_json())
    if minkept is not None and findings.kept < minkept:
        raise SfdlError(
            f"the filter keeps {findings.kept:.3f} of weak signal, under minkept={minkept:g}, and "
            f"{findings.worst.kept:.3f} in {findings.label(findings.worst)}; "
            "see in the report where it goes"
        )
