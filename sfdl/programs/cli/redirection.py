"""File names in place of the standard streams: operands, in= and out=."""

import os
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

import click

from sfdl.io.descriptors import path_of
from sfdl.io.suffixes import SEISMIC_SUFFIXES, promised_format
from sfdl.programs.cli.values import INPUT_FILE, OUTPUT_FILE, File


@dataclass(frozen=True)
class Redirection:
    """The files named as a program's input and output; with none, it uses stdin and stdout.

    `samples` is an out= that has Madagascar's meaning, the place of an RSF file's samples.
    """

    inputs: tuple[Path, ...] = ()
    output: Path | None = None
    samples: str | None = None


def redirect(values: Mapping[str, str], operands: Sequence[str], folders: bool) -> Redirection:
    """What these words ask for. With `folders`, out= may name one."""
    named = [(f"in={values['in']}", values["in"])] if "in" in values else []
    named += [(word, word) for word in operands]
    if len(named) == 1 and named[0][1] in ("-", "stdin"):
        named = []
    inputs = tuple(_checked(INPUT_FILE, name, word) for word, name in named)
    out = values.get("out", "-")
    if out == "-":
        return Redirection(inputs)
    if _places_samples(out):
        return Redirection(inputs, samples=out)
    kind = File(written=True, folder=True) if folders else OUTPUT_FILE
    return Redirection(inputs, _checked(kind, out, f"out={out}"))


def file_behind(stream: TextIO | None) -> Path | None:
    """The regular file that the shell has put in place of a standard stream."""
    with suppress(AttributeError, OSError):  # the stream is closed, or is not a real file
        path = path_of(stream.fileno())  # type: ignore[union-attr]
        return path if path and path.is_file() else None
    return None


def _places_samples(out: str) -> bool:
    """Whether stdout is still the output. It may instead be a batch job's log."""
    if out == "stdout" or out.endswith("@"):
        return True
    is_folder_or_device = os.path.exists(out) and not os.path.isfile(out)  # noqa: PTH110, PTH113
    if (redirected := file_behind(sys.stdout)) is None or is_folder_or_device:
        return False
    if redirected.suffix:
        return redirected.suffix.lower() in (*SEISMIC_SUFFIXES, ".h")
    return promised_format(out) is None


def _checked(kind: File, name: str, word: str) -> Path:
    try:
        return kind.convert(name, None, None)
    except click.BadParameter as error:
        raise click.UsageError(f"{word}: {error.message}") from None
