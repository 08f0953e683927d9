"""sfmerge: join patches into gathers."""

import logging
import os
import resource
import stat
import sys
from collections.abc import Collection, Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

import click

from sfdl.errors import SfdlError
from sfdl.io.rsf.reader import RsfReader
from sfdl.io.sniff import is_rsf, refuse_foreign
from sfdl.io.source import Source
from sfdl.patches.concatenation import concatenate
from sfdl.patches.layout import is_patch_file
from sfdl.patches.merging import merge_patches
from sfdl.programs.cli import options, streams
from sfdl.programs.cli.command import given, named_files, parameter, program
from sfdl.programs.cli.values import INPUT_FILE, Integer, Many

_MADAGASCAR_KEYS = ("axis", "space", "nspace", "order", "o", "d")
_log = logging.getLogger(__name__)


def _madagascar_mode(values: Mapping[str, str], operands: Sequence[str]) -> Collection[str] | None:
    chosen = len(operands) > 1 if "like" in values else operands or values.keys() & _MADAGASCAR_KEYS
    return _MADAGASCAR_KEYS if chosen else None


@program(
    "sfmerge",
    usage="sfmerge [like=original] < patches.rsf > gathers\n"
    "sfmerge [axis=3] [< first.rsf] second.rsf ... > joined.rsf",
    example="""
        < shots.sgy sfpatch size=192,48 overlap=0.5 | sfdenoise model=snd.rsf |
            sfmerge like=shots.sgy > out.sgy
    """,
    madagascar_mode=_madagascar_mode,
    leading="like",
)
@click.argument("files", nargs=-1)
@parameter(
    "like",
    INPUT_FILE,
    help="The file that sfpatch read. It gives the format, the headers, dead and auxiliary "
    "traces, and whatever no patch covers.",
)
@options.reading
@parameter("axis", Integer(0, 9), 3, help="With files: the axis to join along; 0 is the last.")
@parameter("space", bool, True, help="With files: put zeros between them.")
@parameter(
    "nspace",
    Integer(0),
    help="With files: how many zeros; about a twentieth of a file if not given.",
)
@parameter("order", Many(Integer()), help="With files: the place of each in the output.")
@parameter("o", float, help="With files: the origin of the joined axis.")
@parameter("d", float, help="With files: the spacing of the joined axis.")
def main(
    files: tuple[str, ...],
    like: Path | None,
    axis: int,
    space: bool,
    nspace: int | None,
    order: tuple[int, ...] | None,
    o: float | None,
    d: float | None,
) -> None:
    """Join patches into gathers.

    This undoes sfpatch exactly, and blends patches with a taper where they overlap. Without
    like=, the output is RSF.

    Given file names, this is Madagascar's sfmerge: it joins RSF files end to end.
    """
    target = streams.stdout()
    with ExitStack() as inputs:
        readers = [inputs.enter_context(RsfReader(source)) for source in _sources(files)]
        if not files and (like or is_patch_file(readers[0].header)):
            if mixed := [key for key in _MADAGASCAR_KEYS if key in given()]:
                raise SfdlError(f"{mixed[0]}= is for joining files, not patches; leave it out")
            original = inputs.enter_context(streams.gathers(like)) if like else None
            merge_patches(readers[0], target, original)
            return
        if not files and not given().keys() & _MADAGASCAR_KEYS:
            _log.warning("the input is not a patch file, and no other file is named; copying it")
        gap = nspace if space else 0
        concatenate(readers, target, axis, gap=gap, order=order, origin=o, spacing=d)


def _sources(files: Sequence[str]) -> list[Source]:
    """The named files, after stdin if it holds anything."""
    if not files:
        refuse_foreign(lone := Source(streams.stdin()))
        if not is_rsf(lone):
            raise SfdlError(
                "stdin is not a patch file; pipe in patches, and give like=original.sgy"
            )
        return [lone]
    with suppress(ValueError, OSError):  # Flows join more files than a process may usually open.
        most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
        resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    named = [Source(name) for name in files]
    if named_files().inputs:
        return [Source(streams.stdin()), *named]
    if sys.stdin is None or sys.stdin.isatty():
        return named
    first = Source(streams.stdin())
    if first.peek(1):
        return [first, *named]
    if not stat.S_ISCHR(os.fstat(sys.stdin.fileno()).st_mode):
        _log.warning("stdin is empty, so only the named files are joined")
    return named
