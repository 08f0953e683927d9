"""The parameters that say where a filter works, what it writes and how a model is run."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, cast

import click

from sfdl.errors import SfdlError
from sfdl.filtering.limits import Limits
from sfdl.filtering.selection import PLACE, Choice, Selection, one_of
from sfdl.gathers.sorting.sorts import Sort, parse_sorts
from sfdl.nets.registry import MODES
from sfdl.patches.boxes import named_gathers
from sfdl.pretrained import SHIPPED_DENOISERS
from sfdl.programs.cli import options
from sfdl.programs.cli.command import Body, parameter
from sfdl.programs.cli.filters.values import HeaderRanges, Mute
from sfdl.programs.cli.values import INPUT_FILE, OUTPUT_FILE, POSITIVE, File, Integer, Many, Real
from sfdl.stages.chains import model_names
from sfdl.stages.neighbours import MOST_NEIGHBOURS

OUTPUT_FILE_OR_FOLDER = File(written=True, folder=True)


def _bundle(
    name: str, build: Callable[..., object], *declarations: Callable[[Body], Body]
) -> Callable[[Body], Body]:
    """Parameters that reach the program as one argument, `name`, which is `build(**values)`."""
    probe = options.group(*declarations)(cast(Any, lambda: None))
    names = [declared.name for declared in cast(Any, probe).__click_params__]

    def declare(body: Body) -> Body:
        @functools.wraps(body)
        def bundled(**values: Any) -> Any:
            own = {key: values.pop(key) for key in names}
            return body(**{name: build(**own)}, **values)

        return options.group(*declarations)(cast(Body, bundled))

    return declare


class _Models(Many):
    def _split(self, text: str) -> list[str]:
        return model_names(text)


class _Modes(Many):
    choices = MODES


models = parameter(
    "model",
    _Models(click.STRING),
    "auto",
    name="models",
    metavar="file|name,...",
    help=f"The denoiser: a file, or {', '.join(SHIPPED_DENOISERS)}; auto chooses for each input, "
    "and says why. Several make a chain, in which each filters what the one before has left.",
)


def _hum(context: click.Context, declared: click.Parameter, text: str | None) -> str | None:
    from sfdl.stages.choice.stage import hum_stage

    try:
        if text:
            hum_stage(text)
    except SfdlError as error:
        raise click.UsageError(str(error)) from None
    return text


hum = parameter(
    "hum",
    str,
    callback=_hum,
    metavar="auto|n|Hz",
    help="Subtract mains hum: of 50, 60 or 16.7 Hz, none, or that of a supply near this frequency. "
    "If not given, it is auto for the shipped models, and as your own model's file lists.",
)

inference = _bundle(
    "inference",
    dict,
    parameter(
        "mode",
        _Modes(click.Choice(MODES, case_sensitive=False)),
        help="safe, if not given, keeps weak signal near its true amplitude, for stacking and "
        "migration; strong gives the least error in each gather, for display and picking.",
    ),
    parameter(
        "neighbours",
        Integer(0, MOST_NEIGHBOURS),
        aliases=["neighbors"],
        help="Gathers on each side to use, as far as they resemble the one being filtered; if not "
        "given, as many as the model lists, and none where shot numbers or sources repeat.",
    ),
    parameter(
        "netdt",
        POSITIVE,
        help="The network takes the samples to be this many seconds apart. If not given, it is "
        "their own interval, or for unusual intervals and depth is chosen from the signal's band.",
    ),
    parameter("ortho", bool, False, help="Return leaked signal by local orthogonalisation."),
)
"""How sfdenoise and sfautodenoise run a model: keywords for `model_pipeline`."""

_SORT = {
    "metavar": "shot|receiver|offset|cmp|field,...",
    "help": "Work in gathers of this kind, whatever the order of the file. offset:25 bins the "
    "offsets.",
}


def _one_sort(context: click.Context, declared: click.Parameter, text: str | None) -> Sort | None:
    try:
        return parse_sorts(text)[0] if text else None
    except SfdlError as error:
        raise click.UsageError(str(error)) from None


sort = parameter(
    "sort", str, callback=_one_sort, metavar="shot|receiver|offset|cmp|field", help=_SORT["help"]
)
"""`sort=` as a `Sort` or None, for a program that has no `control`."""


@dataclass(frozen=True)
class Control:
    """What the user asked of a filter, whatever its method."""

    removed: Path | None
    strength: float
    floats: bool
    limits: Limits
    selection: Selection
    verb: bool | None
    summary: Path | None
    stamp: bool
    sort: str | None = None


def _control(select: Choice | None, gather_list: Path | None, rest: str, **values: Any) -> Control:
    try:
        limits = Limits(**{each.name: values.pop(each.name, None) for each in fields(Limits)})
    except SfdlError as error:
        raise click.UsageError(str(error)) from None
    choices = [select] if select else []
    if gather_list:
        places, records = named_gathers(gather_list)
        if places and records:
            raise click.UsageError("list= names some gathers by place and some by fldr; use one")
        choices.append(one_of("fldr", records) if records else one_of(PLACE, places))
    if rest == "drop" and not choices:
        raise click.UsageError("rest=drop needs a choice of gathers; give select= or list=")
    return Control(limits=limits, selection=Selection(tuple(choices), rest == "drop"), **values)


_BAND = (
    parameter("fmin", Real(0), help="Remove nothing below this frequency, in Hz."),
    parameter("fmax", POSITIVE, help="Remove nothing above this frequency, in Hz."),
)
_REMOVAL = (
    parameter("sort", str, **_SORT),
    parameter(
        "removed", OUTPUT_FILE_OR_FOLDER, aliases=["noise"], help="Write what was removed here."
    ),
    parameter("strength", Real(0, 1), 1.0, help="Scales what is removed; 0 changes nothing."),
)
_WHERE = (
    parameter("tmin", float, help="Change nothing before this time, in seconds."),
    parameter("tmax", float, help="Change nothing after this time, in seconds."),
    parameter("offmin", float, help="Leave traces at smaller offsets alone."),
    parameter("offmax", float, help="Leave traces at larger offsets alone."),
    parameter("mute", Mute(), help="Change nothing above this line, as in 0:0.1,3000:1.8."),
    parameter(
        "taper",
        Real(0),
        help="Seconds in which removal fades in and out, inside tmin=, tmax= and mute=; "
        "if not given, 16 samples or 1.5/fmax, whichever is longer.",
    ),
    parameter(
        "select",
        HeaderRanges(),
        help="Filter only these values of a header field, as in fldr:101-140,155. gather:1-900/50 "
        "is every 50th of the first 900 gathers in the file.",
    ),
    parameter(
        "list", INPUT_FILE, name="gather_list", help="Filter only sfnoisedetect's noisy gathers."
    ),
    parameter("rest", ["pass", "drop"], "pass", help="What becomes of the gathers not chosen."),
)
_OUTPUT = (
    options.floats,
    parameter("verb", bool, help="End with a line on what was done; on a terminal if not given."),
    parameter("summary", OUTPUT_FILE, help="Write the run's settings and figures here, as JSON."),
    parameter("stamp", bool, False, help="Note the run on free lines of a SEG-Y text header."),
)

control = _bundle("control", _control, *_REMOVAL, *_BAND, *_WHERE, *_OUTPUT)
control_without_band = _bundle("control", _control, *_REMOVAL, *_WHERE, *_OUTPUT)
"""For a program with an fmin= and an fmax= of its own."""
