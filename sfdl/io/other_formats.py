"""Recognise seismic formats that the filters do not read, and say what converts each."""

import re
import shlex
import struct
from collections.abc import Callable
from dataclasses import dataclass

from sfdl.errors import SfdlError
from sfdl.io.source import Source

# A miniSEED record: sequence number, quality, channel's codes, then a year (1792 to 2303) and a
# day in either byte order, and a time of day.
MINISEED_RECORD = re.compile(
    rb"[0-9 \0]{6}[DRQM][ \0].{12}(?:[\x07\x08].[\0\1].|.[\x07\x08].[\0\1])[\0-\x17][\0-<]{2}",
    re.DOTALL,
)
_SEED_VOLUME = re.compile(rb"[0-9]{6}V 0[01][0-9]")
_SEED_NOISE = re.compile(rb"(?:[0-9 ]{6} {122})*")
_HDF5 = b"\x89HDF\r\n\x1a\n"
_SFDLCONVERT = "sfdlconvert to=segy {file} > converted.sgy"


@dataclass(frozen=True)
class OtherFormat:
    """A format, its test, and a command that converts `{file}`."""

    name: str
    matches: Callable[[Source], bool]
    command: str = _SFDLCONVERT

    def refusal(self, source: Source) -> SfdlError:
        """The message of a program that does not read it."""
        is_named = source.path is not None and source.name != "stdin"
        file = shlex.quote(source.name if is_named else str(source.path or "FILE"))
        command = self.command.format(file=file)
        return SfdlError(f"{source.name} is {self.name}; convert it first, with: {command}")


def seg2_order(start: bytes) -> str | None:
    """The byte order of a SEG-2 file, by its first two bytes."""
    return {b"\x55\x3a": "<", b"\x3a\x55": ">"}.get(start[:2])


def _is_seg2(source: Source) -> bool:
    start = source.peek(12)
    if len(start) < 12 or not (order := seg2_order(start)):
        return False
    revision, pointer_bytes, traces, terminator = struct.unpack_from(order + "3HB", start, 2)
    return revision <= 2 and 0 < 4 * traces <= pointer_bytes and terminator in (1, 2)


def _is_miniseed(source: Source) -> bool:
    start = source.peek(8192)
    blank = _SEED_NOISE.match(start)
    return bool(
        _SEED_VOLUME.match(start) or MINISEED_RECORD.match(start, blank.end() if blank else 0)
    )


def _is_hdf5(source: Source) -> bool:
    """Some writers keep the first 512 bytes for themselves."""
    return _HDF5 in (source.peek(8), source.peek(8, 512))


def _is_sac(source: Source) -> bool:
    """A header version of 6 or 7, among fields that are -12345 where they are not set."""
    start = source.peek(632)
    versions = {int.from_bytes(start[304:308], order) for order in ("big", "little")}
    unset = (struct.pack(order + "f", -12345) for order in "<>")
    return bool(versions & {6, 7}) and any(start[:280].count(each) >= 8 for each in unset)


def _is_dzt(source: Source) -> bool:
    """A tag that ends in ff, the bits in a sample, and one to four channels."""
    if len(start := source.peek(54)) < 54:
        return False
    _, data_start, samples, bits = struct.unpack_from("<4H", start)
    channels = int.from_bytes(start[52:], "little")
    return (
        start[0] == 0xFF and bits in (8, 16, 32) and 1 <= channels <= 4 and data_start * samples > 0
    )


def is_segd(source: Source) -> bool:
    """SEG-D opens with a storage unit label, or a file number and format code in decimal digits."""
    start = source.peek(32)
    code = r"(\d{4}|ffff)([08]0(15|22|24|36|38|42|44|48|58|80)|0200|9058)"
    return bool(re.match(rb".{4}SD\d\.\d", start, re.DOTALL) or re.match(code, start.hex()))


def _starts_with(pattern: bytes) -> Callable[[Source], bool]:
    return lambda source: bool(re.match(pattern, source.peek(16), re.DOTALL))


SEG2 = OtherFormat("SEG-2", _is_seg2)
MINISEED = OtherFormat("miniSEED", _is_miniseed)
TDMS = OtherFormat("TDMS", _starts_with(rb"TDSm.{4}[\x68\x69]\x12\0\0"))
HDF5 = OtherFormat("HDF5", _is_hdf5)
SINTELA = OtherFormat("Sintela's binary format", _starts_with(rb"\x44\x33\x22\x11"))
_MINISEED_3 = OtherFormat(
    "miniSEED 3",
    _starts_with(rb"MS\x03.{6}[\x07\x08]"),
    "mseedconvert -F 2 {file} -o v2.mseed (from EarthScope); sfdlconvert to=segy v2.mseed",
)
_SAC = OtherFormat(
    "SAC", _is_sac, "sac2mseed {file} -o all.mseed (from EarthScope); sfdlconvert to=segy all.mseed"
)
_SEGD = OtherFormat(
    "SEG-D", is_segd, "segdread tape={file} use_stdio=1 > converted.su (from Seismic Unix)"
)
_DZT = OtherFormat(
    "GSSI's radar format, DZT", _is_dzt, 'writeGPR(readGPR(...), type="SGY") in the R package RGPR'
)


def by_signature(source: Source) -> OtherFormat | None:
    """The format, if its mark is one that SEG-Y and SU do not have by chance."""
    known = (SEG2, MINISEED, TDMS, HDF5, SINTELA, _MINISEED_3, _SAC)
    return next((each for each in known if each.matches(source)), None)


def by_likeness(source: Source) -> OtherFormat | None:
    """The format, by signs that an SU trace header could show too."""
    return next((each for each in (_DZT, _SEGD) if each.matches(source)), None)
