"""sfdlconvert: convert between RSF, SEG-Y and SU, and to those from field formats."""

from contextlib import AbstractContextManager
from pathlib import Path

import click

from sfdl.gathers.conversion import SideFiles, convert
from sfdl.gathers.importing.joining import field_format, open_field_files
from sfdl.io.detect import open_any
from sfdl.io.source import Source
from sfdl.io.traces import TraceReader
from sfdl.programs.cli import options, streams
from sfdl.programs.cli.command import named_files, parameter, program


@program(
    "sfdlconvert",
    usage="sfdlconvert to=rsf|segy|su [tfile= hfile= bfile=] < input > output",
    example="""
        < shots.sgy sfdlconvert to=rsf tfile=traces.rsf hfile=text bfile=binary > shots.rsf
        < shots.rsf sfdlconvert to=segy tfile=traces.rsf hfile=text bfile=binary > again.sgy
        < shots.sgy sfdlconvert to=su outendian=big > shots.su
    """,
    many_inputs=True,
    leading="to tfile float",
)
@parameter("to", ["rsf", "segy", "su"], required=True, help="The format to write.")
@parameter("tfile", str, metavar="file", help="Trace headers: written to=rsf, read from RSF.")
@parameter("hfile", str, metavar="file", help="Text header: written from SEG-Y, read to=segy.")
@parameter("bfile", str, metavar="file", help="Binary header: written from SEG-Y, read to=segy.")
@parameter("float", bool, False, name="floats", help="Write SEG-Y as IEEE floats in any case.")
@options.out_endian
@options.reading
def main(
    to: str,
    tfile: str | None,
    hfile: str | None,
    bfile: str | None,
    floats: bool,
    out_endian: str | None,
) -> None:
    """Convert between RSF, SEG-Y and SU, and to those from SEG-2, miniSEED and fibre formats.

    Headers that the target cannot hold go to the side files of Madagascar's sfsegyread, and come
    back from them. Gathers of equal length become an RSF cube. SEG-Y gets the sample format and
    byte order of bfile=, or else big-endian IEEE floats; SU and RSF get native floats.

    Converting SEG-Y or SU to its own format copies it, writing any format=, ns= or dt= into its
    headers; with salvage=y, that repairs a truncated file.

    SEG-2 and miniSEED need the obspy extra, and TDMS and HDF5 from fibre interrogators the dascore
    extra. Several such files are joined into one line, as in: sfdlconvert *.dat out=line.sgy
    """
    sides = SideFiles(*(Path(name) if name else None for name in (tfile, hfile, bfile)))
    with _open_inputs(to) as reader:
        convert(reader, streams.stdout(), to, sides, floats, out_endian)


def _open_inputs(to: str) -> AbstractContextManager[TraceReader]:
    first, others = Source(streams.stdin()), named_files().inputs[1:]
    if field_format(first):
        return open_field_files(first, others, streams.read_options(), to)
    reader = open_any(first, streams.read_options())
    if others:
        raise click.UsageError(
            f"{others[0]} is a second input; an output is named with out= or >, and only SEG-2, "
            "miniSEED and fibre files can be joined"
        )
    return reader
