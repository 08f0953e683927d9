"""sfbaseline: denoise with a classical filter."""

from pathlib import Path
from typing import Any

from sfdl.filtering.driver import filter_gathers
from sfdl.methods.baselines.fk import CONSTANT_AXES
from sfdl.methods.baselines.registry import METHODS, baseline, check_settings, defaults
from sfdl.programs.cli import options, streams
from sfdl.programs.cli.command import parameter, program
from sfdl.programs.cli.progress import trace_progress
from sfdl.programs.cli.values import POSITIVE, Integer


def _setting(key: str, kind: Any, meaning: str) -> Any:
    """A parameter whose help names the methods that take it, each with its default."""
    values = {method: defaults(method)[key] for method in METHODS if key in defaults(method)}
    users = (method if value is None else f"{method} ({value})" for method, value in values.items())
    return parameter(key, kind, help=f"{meaning} For {', '.join(users)}.")


@program(
    "sfbaseline",
    usage="sfbaseline < gathers method=name [noise=file] > gathers",
    example="""
        < shots.sgy sfbaseline method=tfd fmin=5 noise=swell.sgy > tfd.sgy
        < shots.sgy sfbaseline method=fk > fk.sgy
    """,
)
@parameter("method", list(METHODS), required=True, help="The filter.")
@_setting("fmin", POSITIVE, "Low-cut at this frequency, in Hz.")
@_setting("fmax", POSITIVE, "Leave higher frequencies alone, in Hz.")
@_setting("window", POSITIVE, "Length of the time windows, in seconds.")
@_setting("traces", Integer(3), "Width of the trace windows.")
@_setting("threshold", POSITIVE, "Higher removes less with tfd, and more with the others.")
@_setting("order", Integer(1), "Length of the prediction filter, in traces.")
@_setting("spectrum", list(CONSTANT_AXES), "What the noise is like.")
@options.removal
@options.reading
def main(method: str, noise: Path | None, strength: float, floats: bool, **given: Any) -> None:
    """Denoise with a classical filter, to compare a network with.

    lowcut is a zero-phase Butterworth filter. tfd is time-frequency median filtering, for swell
    and erratic noise. For random noise there are fxdecon (f-x deconvolution in windows), fk
    (shrinkage of local f-k spectra), curvelet (shrinkage of curvelets) and nlm (non-local means);
    the last three estimate the noise from each gather. curvelet and nlm need the baselines extra.

    The output has the input's format and headers. Dead traces and mutes are left alone.
    """
    settings = {key: value for key, value in given.items() if value is not None}
    check_settings(method, settings)
    with streams.gathers() as reader, trace_progress(reader) as progress:
        filter_gathers(
            reader,
            streams.stdout(),
            lambda data, dt: data - baseline(data, dt, method, **settings),
            strength=strength,
            noise=noise,
            floats=floats,
            progress=progress,
        )
