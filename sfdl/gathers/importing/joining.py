"""Open any number of field files, all of one format, as one line."""

import logging
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO, cast

from sfdl.errors import SfdlError
from sfdl.gathers.importing.as_segy import SegyStream, describe_line
from sfdl.gathers.importing.fibre import read_fibre
from sfdl.gathers.importing.miniseed import read_miniseed
from sfdl.gathers.importing.records import FieldFile, FieldRecord
from sfdl.gathers.importing.seg2 import read_seg2
from sfdl.io import descriptors, other_formats
from sfdl.io.descriptors import Location
from sfdl.io.segy.reader import SegyReader
from sfdl.io.source import Source
from sfdl.io.traces import ReadOptions

_READERS: dict[
    other_formats.OtherFormat, Callable[[Sequence[FieldFile]], Iterator[FieldRecord]]
] = {
    other_formats.SEG2: read_seg2,
    other_formats.MINISEED: read_miniseed,
    other_formats.TDMS: read_fibre,
    other_formats.HDF5: read_fibre,
    other_formats.SINTELA: read_fibre,
}
_EXACT = 1e-7  # Seconds.
_IEEE = 5


def field_format(source: Source) -> other_formats.OtherFormat | None:
    """The format, if it is one that `open_field_files` reads."""
    found = other_formats.by_signature(source)
    return found if found in _READERS else None


@contextmanager
def open_field_files(
    first: Source, others: Sequence[Location], options: ReadOptions, to: str
) -> Iterator[SegyReader]:
    """The files as SEG-Y that is on its way `to` "rsf", "segy" or "su"."""
    kind = field_format(first)
    assert kind is not None
    for key in ("endian", "format", "ns"):
        if getattr(options, key):
            raise SfdlError(
                f"{key}= is for SEG-Y and SU, and {first.name} is {kind.name}; leave it out"
            )
    with ExitStack() as stack:
        files = [_as_file(first, options, stack)]
        for source in map(Source, others):
            if field_format(source) is not kind:
                raise SfdlError(
                    f"{first.name} is {kind.name} and {source.name} is not; join files of one "
                    "format, and name an output with out= or >"
                )
            files.append(_as_file(source, options, stack))
        read = _READERS[kind]
        if len(files) == 1 or kind is other_formats.MINISEED:
            held = list(read(files))
            line, records = describe_line(held, kind.name), iter(held)
        else:  # Reading twice keeps one file in memory, however many there are.
            line, records = describe_line(read(files), kind.name), _without_warnings(read(files))
        # Many programs ignore SEG-Y's time scalar, so there it is used only where it matters.
        stream = SegyStream(first.name, records, line, line.dt / 10 if to == "segy" else _EXACT)
        with SegyReader(
            Source(cast(BinaryIO, stream)), replace(options, format=_IEEE, salvage=False), ">"
        ) as reader:
            yield reader


def _as_file(source: Source, options: ReadOptions, stack: ExitStack) -> FieldFile:
    """The libraries need a file with a name, so a pipe is copied to one."""
    path = source.path
    if path is None or source.base:
        try:
            path = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="sfdl-")), "input")
            with path.open("wb") as copy:
                while len(chunk := source.read(descriptors.CHUNK_BYTES)):
                    copy.write(chunk.data)
        except OSError as error:
            raise descriptors.spool_error(error) from error
    source.close()
    return FieldFile(path, source.name, options.salvage)


def _without_warnings(records: Iterator[FieldRecord]) -> Iterator[FieldRecord]:
    """The first reading has given them."""
    logger = logging.getLogger(__package__)
    while True:
        level = logger.level
        logger.setLevel(logging.ERROR)
        try:
            record = next(records, None)
        finally:
            logger.setLevel(level)
        if record is None:
            return
        yield record
