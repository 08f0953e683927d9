"""Parameters that several programs share, as decorators."""

import logging
from collections.abc import Callable

import click

from sfdl.programs.cli.command import Body, parameter
from sfdl.programs.cli.values import OUTPUT_FILE, POSITIVE, Integer

_log = logging.getLogger(__name__)


def group(*declarations: Callable[[Body], Body]) -> Callable[[Body], Body]:
    """Several parameters as one decorator, in the order given."""

    def declare(body: Body) -> Body:
        for declaration in reversed(declarations):
            body = declaration(body)
        return body

    return declare


def reading(body: Body) -> Body:
    """Overrides for reading gathers. `streams` applies them; the program never sees them."""
    declared = {
        "key": (str, "Trace header field that groups traces into gathers; found if not given."),
        "endian": (["big", "little"], "Byte order of SEG-Y or SU input; found if not given."),
        "format": (Integer(1), "SEG-Y sample format code, where the header is wrong."),
        "ns": (Integer(1), "Samples per trace, where the headers are wrong."),
        "dt": (POSITIVE, "Sample interval in seconds, where the headers are wrong."),
        "salvage": (bool, "Keep the whole traces of a truncated input instead of failing."),
        "domain": (["time", "depth"], "What the traces run along; found if not given."),
        "arrange": (bool, "Split gathers by sensor and cable, and order, align and level them."),
    }
    return group(
        *(
            parameter(key, kind, help=text, expose_value=False, callback=_store_read_option)
            for key, (kind, text) in declared.items()
        )
    )(body)


def _store_read_option(context: click.Context, declared: click.Parameter, value: object) -> None:
    if declared.name == "dt" and isinstance(value, float) and value >= 0.1:
        # Headers hold microseconds, and people speak of milliseconds.
        unit, seconds = ("microseconds", value / 1e6) if value >= 50 else ("ms", value / 1e3)
        _log.warning("dt=%g is in seconds; for %g %s, write dt=%g", value, value, unit, seconds)
    context.meta[str(declared.name)] = value


device = parameter(
    "device", str, "auto", metavar="auto|cpu|cuda[:N]|mps", help="Where the network runs."
)
seed = parameter(
    "seed", Integer(0, 2**32 - 1), 0, help="Random seed; a run repeats exactly on one machine."
)
log = parameter("log", OUTPUT_FILE, help="Write the loss curves to this file.")
checkpoint = parameter(
    "checkpoint", OUTPUT_FILE, help="Save progress here, and resume from it after a kill."
)
out_endian = parameter(
    "outendian",
    ["big", "little"],
    name="out_endian",
    help="Byte order of SEG-Y or SU output. New SEG-Y is big-endian and new SU is this machine's "
    "order, if not given. Seismic Unix's default build needs big.",
)
floats = parameter(
    "float", bool, False, name="floats", help="Write IEEE floats, whatever the input holds."
)
