"""`preset=`: other defaults for a program's parameters, under one name."""

from collections.abc import Callable

import click

from sfdl.methods.papers import Presets
from sfdl.programs.cli import declarations
from sfdl.programs.cli.declarations import Body, Parameter


def parameter(presets: Presets) -> Callable[[Body], Body]:
    """Declare `preset=`. Its values pass the same checks as typed ones, and yield to those."""

    def take(context: click.Context, _: click.Parameter, name: str | None) -> None:
        words = dict(word.split("=") for word in presets[name].split()) if name else {}
        context.meta["preset"] = words
        context.default_map = {
            str(each.name): words[each.key]
            for each in context.command.params
            if isinstance(each, Parameter) and each.key in words
        }

    return declarations.parameter(
        "preset",
        list(presets),
        help="A paper's own settings; parameters that are given still win.",
        callback=take,
        is_eager=True,
        expose_value=False,
    )


def sets(key: str) -> bool:
    """Whether the running program's preset has a value for this parameter."""
    return key in click.get_current_context().meta.get("preset", {})
