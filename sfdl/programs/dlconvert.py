"""sfdlconvert: convert between RSF, SEG-Y and SU."""

from pathlib import Path

from sfdl.gathers.conversion import SideFiles, convert
from sfdl.io.detect import open_any
from sfdl.programs.cli import options, streams
from sfdl.programs.cli.command import parameter, program


@program(
    "sfdlconvert",
    usage="sfdlconvert to=rsf|segy|su [tfile= hfile= bfile=] < input > output",
    example="""
        < shots.sgy sfdlconvert to=rsf tfile=traces.rsf hfile=text bfile=binary > shots.rsf
        < shots.rsf sfdlconvert to=segy tfile=traces.rsf hfile=text bfile=binary > again.sgy
    """,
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
    """Convert between RSF, SEG-Y and SU.

    Headers that the target cannot hold go to the side files of Madagascar's sfsegyread, and come
    back from them. Gathers of equal length become an RSF cube. SEG-Y gets the sample format and
    byte order of bfile=, or else big-endian IEEE floats; SU and RSF get native floats.

    Converting SEG-Y or SU to its own format copies it, writing any format=, ns= or dt= into its
    headers; with salvage=y, that repairs a truncated file.
    """
    sides = SideFiles(*(Path(name) if name else None for name in (tfile, hfile, bfile)))
    with open_any(streams.stdin(), streams.read_options()) as reader:
        convert(reader, streams.stdout(), to, sides, floats, out_endian)
