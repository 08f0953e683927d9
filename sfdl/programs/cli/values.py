"""Types of parameter values, spelt as Madagascar spells them."""

import math
import os
from pathlib import Path
from typing import Any

import click

_Parameter = click.Parameter | None
_Context = click.Context | None


class _YesNo(click.ParamType):
    name = "y|n"

    def convert(self, value: Any, param: _Parameter, ctx: _Context) -> bool:
        word = str(value).lower()
        if word not in ("y", "yes", "true", "1", "n", "no", "false", "0"):
            self.fail(f"{value!r} is neither y nor n", param, ctx)
        return word[0] in "yt1"


class Integer(click.ParamType):
    """A whole number, within inclusive bounds if any are given."""

    name = "int"
    _noun = "a whole number"

    def __init__(self, low: float | None = None, high: float | None = None) -> None:
        self.low, self.high = low, high

    def _parse(self, text: str) -> float:
        try:
            return int(text)
        except ValueError:
            # SConstruct files often format counts with %g: 1e+06.
            if not float(text).is_integer():
                raise
            return int(float(text))

    def convert(self, value: Any, param: _Parameter, ctx: _Context) -> float:
        try:
            number = self._parse(str(value))
        except ValueError:
            self.fail(f"{value!r} is not {self._noun}", param, ctx)
        if self.low is not None and number < self.low:
            self.fail(f"{value} is too small; the least is {self.low:g}", param, ctx)
        if self.high is not None and number > self.high:
            self.fail(f"{value} is too large; the most is {self.high:g}", param, ctx)
        return number


class Real(Integer):
    """A finite number, within inclusive bounds if any are given."""

    name = "float"
    _noun = "a finite number"

    def _parse(self, text: str) -> float:
        if not math.isfinite(number := float(text)):
            raise ValueError(text)
        return number


class _Positive(Real):
    def convert(self, value: Any, param: _Parameter, ctx: _Context) -> float:
        if (number := super().convert(value, param, ctx)) <= 0:
            self.fail(f"{value} is too small; it must be above 0", param, ctx)
        return number


class Many(click.ParamType):
    """A comma list, given to the program as a tuple. `3*0.5` or `3x0.5` repeats a number."""

    _MOST = 10_000

    def __init__(self, item: click.ParamType, count: int | None = None) -> None:
        self.item, self.count = item, count
        self.name = ",".join([item.name] * count) if count else f"{item.name},..."

    def convert(self, value: Any, param: _Parameter, ctx: _Context) -> tuple[Any, ...]:
        items = self._split(value) if isinstance(value, str) else value
        if self.count and len(items) != self.count:
            self.fail(f"give {self.count} values separated by commas, not {len(items)}", param, ctx)
        return tuple(self.item.convert(item, param, ctx) for item in items)

    def _split(self, text: str) -> list[str]:
        items = []
        for item in map(str.strip, text.split(",")):
            times, star, repeated = item.replace("x", "*").partition("*")
            if (
                star
                and times.isdecimal()
                and 0 < float(times) <= self._MOST
                and isinstance(self.item, Integer)
            ):
                items += [repeated] * int(times)
            else:
                items.append(item)
        return items


class File(click.ParamType):
    """A file name, given to the program as a Path. Flows use `written` to tell targets."""

    name = "file"

    def __init__(self, *, written: bool, folder: bool = False) -> None:
        self.written, self.folder = written, folder

    def convert(self, value: Any, param: _Parameter, ctx: _Context) -> Path:
        # Shells leave the tilde alone in par= files, and some do after `key=`.
        path = Path.home() / value[2:] if str(value).startswith("~/") else Path(value)
        if path.is_dir() and not self.folder:
            self.fail("that is a folder; name a file", param, ctx)
        if self.written and str(value).endswith("/") and not path.is_dir():
            self.fail(f"there is no folder {path}; make it first", param, ctx)
        if self.written and not path.parent.is_dir():
            self.fail(f"there is no folder {path.parent}; make it first", param, ctx)
        if self.written and not _may_write(path):
            self.fail("you may not write there; check the permissions", param, ctx)
        if not self.written and not path.exists():
            self.fail("there is no such file; check its name and folder", param, ctx)
        return path


def _may_write(path: Path) -> bool:
    """Asked before the work, which may take hours. A file is replaced through its folder."""
    places = [path] if path.exists() else []
    if path.is_file() or not places:
        places.append(path.resolve().parent)
    return all(os.access(place, os.W_OK) for place in places)


YES_NO = _YesNo()
POSITIVE = _Positive()
INPUT_FILE = File(written=False)
OUTPUT_FILE = File(written=True)
