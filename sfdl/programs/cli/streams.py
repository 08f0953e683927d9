"""A running program's stdin, stdout and file parameters. A path of None means stdin."""

import math
import sys
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import BinaryIO

import click

from sfdl.errors import SfdlError
from sfdl.gathers.reader import GatherReader
from sfdl.gathers.store import GatherStore
from sfdl.io.output import write_file
from sfdl.io.traces import ReadOptions
from sfdl.patches.files import Patches
from sfdl.patches.grid import Grid


def stdin() -> BinaryIO:
    """The standard input, which must not be the keyboard."""
    if sys.stdin is None or sys.stdin.isatty():
        raise SfdlError("there is no input; give it with < file, or through a pipe")
    return sys.stdin.buffer


def stdout() -> BinaryIO:
    """The standard output, for binary data. Ask for it before any long work."""
    if sys.stdout.isatty():
        raise SfdlError("the output is binary data; send it to a file with >, or into a pipe")
    return sys.stdout.buffer


def write_text(text: str) -> None:
    """Write a whole report to the standard output, which may be a terminal."""
    write_file(sys.stdout.buffer, text)


def read_options() -> ReadOptions:
    """What the user set with the parameters of `options.reading`. They apply to every input."""
    settings = click.get_current_context().meta
    names = (field.name for field in fields(ReadOptions))
    return ReadOptions(**{name: settings[name] for name in names if settings.get(name) is not None})


def gathers(path: Path | None = None) -> GatherReader:
    """Gathers to read once, in order."""
    return GatherReader(path or stdin(), read_options())


def store(path: Path | None = None) -> GatherStore:
    """Gathers to read in any order."""
    return GatherStore(path or stdin(), read_options())


def patches(
    path: Path | None = None, size: Sequence[int] | None = None, *, restricted: bool = True
) -> Patches:
    """A patch file as it is, or gathers cut to `size` (time, traces); padded ones optional."""
    found = Patches(store(path), Grid.from_parameters(size) if size else None)
    return found if restricted else found.unrestricted()


def require_one_interval(*inputs: Patches | GatherReader | GatherStore | None) -> None:
    """Refuse inputs whose sample intervals differ."""
    first, *others = (each for each in inputs if each is not None)
    for other in others:
        if not math.isclose(first.dt, other.dt, rel_tol=1e-3):
            raise SfdlError(
                f"{first.name} is sampled at {first.dt:g} s and {other.name} at {other.dt:g} s; "
                "resample one of them"
            )
