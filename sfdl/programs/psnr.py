"""sfpsnr: score an estimate against the truth."""

from contextlib import nullcontext
from pathlib import Path

from sfdl.io.header import Axis
from sfdl.io.rsf.reader import write_array
from sfdl.programs.cli import options, streams
from sfdl.programs.cli.command import parameter, program
from sfdl.programs.cli.values import INPUT_FILE, POSITIVE
from sfdl.qc.forms import form_for
from sfdl.qc.scores import score_gathers


@program(
    "sfpsnr",
    usage="sfpsnr < estimate ref=truth [noisy=input] > figures",
    example="""
        < denoised.sgy sfpsnr ref=truth.sgy noisy=shots.sgy
        < denoised.sgy sfpsnr ref=truth.sgy report=rsf > figures.rsf
    """,
    leading="ref noisy report",
)
@parameter("ref", INPUT_FILE, required=True, help="The noise-free gathers.")
@parameter("noisy", INPUT_FILE, help="The denoiser's input; adds SNR2.")
@parameter("peak", POSITIVE, help="PSNR's scale. Default: the largest absolute sample of ref=.")
@parameter("report", ["text", "json", "rsf"], "text", help="The form of the figures.")
@options.reading
def main(ref: Path, noisy: Path | None, peak: float | None, report: str) -> None:
    """Score an estimate against the truth: PSNR, NRMSE, SNR, spectral correlation and SNR2.

    Each figure is given for every gather, as the mean over gathers, and overall, for all the
    samples taken together. The default peak, and NRMSE's range, are those of the samples that
    a figure covers. An exact match has an SNR of 100 dB. The files may differ in format.

    report=rsf has the gathers on axis 1, and on axis 2 the figures in the order above.
    """
    form_for(streams.text_output(), report)
    with (
        streams.gathers() as estimate,
        streams.gathers(ref) as truth,
        streams.gathers(noisy) if noisy else nullcontext() as before,
    ):
        scores = score_gathers(truth, estimate, before, peak)
    if report == "rsf":
        table = scores.table()
        axes = [Axis(table.shape[1], o=1, label="Gather"), Axis(len(table), label="Figure")]
        keys = {"figures": ",".join(scores.overall)}
        write_array(streams.stdout(), table, estimate.header, axes=axes, keys=keys)
    else:
        streams.write_text(scores.as_json() if report == "json" else scores.as_text())
