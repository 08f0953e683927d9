"""sfbaseline: denoise with a classical filter."""

from dataclasses import replace
from typing import Any

from sfdl.methods.baselines.fk import CONSTANT_AXES
from sfdl.methods.baselines.registry import METHODS, Classical, check_settings, defaults
from sfdl.programs.cli import options
from sfdl.programs.cli.command import parameter, program
from sfdl.programs.cli.filters import parameters
from sfdl.programs.cli.filters.running import Filtering
from sfdl.programs.cli.values import POSITIVE, Integer, Real


def _setting(key: str, kind: Any, meaning: str, link: str = "For") -> Any:
    """A parameter whose help names the methods that take it, each with its default."""
    values = {method: defaults(method)[key] for method in METHODS if key in defaults(method)}
    users = (method if value is None else f"{method} ({value})" for method, value in values.items())
    return parameter(key, kind, help=f"{meaning} {link} {', '.join(users)}.")


@program(
    "sfbaseline",
    usage="sfbaseline < gathers method=name [removed=file] > gathers",
    example="""
        < shots.sgy sfbaseline method=tfd fmin=5 removed=swell.sgy > tfd.sgy
        < shots.sgy sfbaseline method=fan vreject=900 vpass=1400 > fan.sgy
    """,
    many_inputs=True,
    leading="method fmin fmax threshold sort removed",
)
@parameter("method", list(METHODS), required=True, help="The filter.")
@_setting("fmin", POSITIVE, "Low-cut at this frequency, in Hz.")
@_setting("fmax", POSITIVE, "Leave higher frequencies alone, in Hz, with any method.", "Built into")
@_setting("window", POSITIVE, "Length of the time windows, or of fan's AGC, in seconds.")
@_setting("traces", Integer(3), "Width of the trace windows.")
@_setting("threshold", POSITIVE, "Higher removes less with tfd, and more with the others.")
@_setting("order", Integer(1), "Length of the prediction filter, in traces.")
@_setting("spectrum", list(CONSTANT_AXES), "What the noise is like.")
@_setting("frequency", POSITIVE, "The mains frequency, in Hz.")
@_setting("harmonics", Integer(1), "Cut its multiples too, up to this one.")
@_setting("width", Real(1e-3), "Of each notch, in Hz.")
@_setting("vreject", POSITIVE, "Reject slower apparent velocities, in the unit of dx= a second.")
@_setting("vpass", POSITIVE, "Pass faster ones; if not given, 1.5 times vreject.")
@parameter("dx", POSITIVE, help="The trace spacing; from the headers if not given. For fan.")
@parameters.control_without_band
@options.reading
def main(method: str, control: parameters.Control, **given: Any) -> None:
    """Denoise with a classical filter, to compare a network with.

    lowcut and notch are zero-phase filters of each trace. fan rejects slow apparent velocities in
    f-k. tfd is time-frequency median filtering, for swell and erratic noise; on land data, set
    fmax= to the Nyquist frequency. For random noise there are fxdecon (f-x deconvolution in
    windows), fk (shrinkage of local f-k spectra), curvelet (shrinkage of curvelets) and nlm
    (non-local means); the last three estimate the noise from each gather. curvelet and nlm need
    the baselines extra.

    The output has the input's format and headers. Dead traces and mutes are left alone. The
    limits and the choice of gathers are sfdenoise's, but fmin= is a low-cut.
    """
    settings = {key: value for key, value in given.items() if value is not None}
    if "fmax" not in defaults(method):
        control = replace(control, limits=replace(control.limits, fmax=settings.pop("fmax", None)))
    check_settings(method, settings)
    Filtering(control).run(Classical(method, settings), {})
