"""One declaration gives a parameter its checks, its help and its role in a flow."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import click

from sfdl.programs.cli.values import YES_NO, File, Integer, Real

Body = TypeVar("Body", bound=Callable[..., Any])

_PLAIN_TYPES: dict[Any, click.ParamType] = {
    bool: YES_NO,
    int: Integer(),
    float: Real(),
    str: click.STRING,
}


class Parameter(click.Option):
    """One key=value parameter. `shown_default` is its default as a user would type it."""

    def __init__(
        self,
        declarations: Sequence[str],
        default: Any = None,
        aliases: Sequence[str] = (),
        **settings: Any,
    ) -> None:
        if default is not None:
            settings["default"] = default
        super().__init__(declarations, **settings)
        self.key, self.aliases = self.opts[0].removeprefix("--"), aliases
        self.shown_default = None if default is None else _spell(default)

    @property
    def choices(self) -> list[str]:
        """Every value that it takes, where they can be listed."""
        if self.type is YES_NO:
            return ["y", "n"]
        return [str(choice) for choice in getattr(self.type, "choices", ())]

    @property
    def file_role(self) -> str | None:
        """What the value names: a file "read" or "written", a "file or name", or no file."""
        kind = getattr(self.type, "item", self.type)
        if isinstance(kind, File):
            return "written" if kind.written else "read"
        return "file or name" if (self.metavar or "").startswith("file|") else None

    @property
    def form(self) -> str:
        """How it is typed: `size=int,int`."""
        listed = "name" if self._has_many_choices else "|".join(self.choices)
        return f"{self.key}={self.metavar or listed or self.type.name}"

    @property
    def explanation(self) -> str:
        """Its help, with its default."""
        choices = self._has_many_choices and f"One of {', '.join(self.choices)}."
        default = self.shown_default and f"Default: {self.shown_default}."
        aliases = (f"{alias}= is the same." for alias in self.aliases)
        parts = (self.help, choices, "Required." if self.required else default, *aliases)
        return " ".join(part for part in parts if part)

    @property
    def _has_many_choices(self) -> bool:
        return len("|".join(self.choices)) > 40


def parameter(
    key: str, kind: Any, default: Any = None, *, help: str, name: str | None = None, **settings: Any
) -> Callable[[Body], Body]:
    """Declare `key=`, which reaches the program as the argument `name` (by default, `key`).

    `kind` is bool, int, float, str, a list of choices, or a type from `values`. `aliases` lists
    other keys for it. Other settings (`required`, `metavar`, `callback`) are click's.
    """
    if isinstance(kind, list | tuple):
        kind = click.Choice(kind, case_sensitive=False)
    kind = _PLAIN_TYPES.get(kind, kind)
    declarations = (f"--{key}", name or key)
    return click.option(
        *declarations, cls=Parameter, type=kind, default=default, help=help, **settings
    )


def _spell(value: Any) -> str:
    if isinstance(value, bool):
        return "y" if value else "n"
    if isinstance(value, list | tuple):
        return ",".join(map(_spell, value))
    return f"{value:g}" if isinstance(value, float) else str(value)
