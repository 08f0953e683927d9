"""A running program's stdin, stdout and file parameters. A path of None means stdin."""

import math
import os
import stat
import sys
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import BinaryIO, cast

import click

from sfdl.errors import SfdlError
from sfdl.gathers.reader import GatherReader
from sfdl.gathers.store import GatherStore
from sfdl.io.descriptors import Location
from sfdl.io.detect import open_traces
from sfdl.io.output import write_file
from sfdl.io.traces import ReadOptions, TraceReader
from sfdl.patches.files import Patches
from sfdl.patches.grid import Grid
from sfdl.programs.cli.command import given, named_files
from sfdl.programs.cli.overwrites import ComparedPipe, refuse_sources


def stdin() -> Location:
    """The main input: the file named, or else the standard input, if that is not the keyboard."""
    if inputs := named_files().inputs:
        return inputs[0]
    if sys.stdin is None or sys.stdin.isatty():
        raise SfdlError("there is no input; give it with < file, or through a pipe")
    at_risk = [Path(value) for value in given().values() if os.path.isfile(value)]  # noqa: PTH113
    if at_risk and _is_piped():
        return cast(BinaryIO, ComparedPipe(sys.stdin.buffer, at_risk))
    return sys.stdin.buffer


def stdout() -> Location:
    """The main output, for binary data. Ask for it before any long work."""
    if not named_files().output and sys.stdout.isatty():
        raise SfdlError("the output is binary data; send it to a file with >, or into a pipe")
    return text_output()


def text_output() -> Location:
    """The main output: the file named, or else the standard output, which may be a terminal."""
    return named_files().output or sys.stdout.buffer


def write_text(text: str) -> None:
    """Write a whole report to the main output."""
    write_file(text_output(), text)


def read_options() -> ReadOptions:
    """What the user set with the parameters of `options.reading`. They apply to every input."""
    settings = click.get_current_context().meta
    names = (field.name for field in fields(ReadOptions))
    return ReadOptions(**{name: settings[name] for name in names if settings.get(name) is not None})


def gathers(path: Path | None = None) -> GatherReader:
    """Gathers to read once, in order."""
    return GatherReader(_traces(path))


def store(path: Path | None = None) -> GatherStore:
    """Gathers to read in any order."""
    return GatherStore(_traces(path))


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


def _traces(path: Path | None) -> TraceReader:
    reader = open_traces(path or stdin(), read_options())
    if reader.source.path is None:
        sides = click.get_current_context().meta["written"]
        refuse_sources(reader, sides, named_files().output)
    return reader


def _is_piped() -> bool:
    return not stat.S_ISREG(os.fstat(sys.stdin.fileno()).st_mode)
