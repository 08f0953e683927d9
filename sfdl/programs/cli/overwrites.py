"""Check the files that a program writes. None may replace the data read, even through a pipe.

A pipe does not say which file feeds it, so the files that may be replaced are told by content.
"""

import io
import sys
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from sfdl.errors import SfdlError
from sfdl.gathers.header_table import open_table
from sfdl.io.descriptors import CHUNK_BYTES, widen_pipe
from sfdl.io.detect import open_any, open_traces
from sfdl.io.rsf.datapath import binary_name
from sfdl.io.rsf.reader import RsfReader
from sfdl.io.run import Run, current_run, holds_input_error, program_run
from sfdl.io.sniff import END_OF_HEADER, is_rsf
from sfdl.io.source import Source
from sfdl.io.suffixes import promised_format, warn_if_misnamed
from sfdl.io.traces import TraceReader
from sfdl.programs.cli.failures import warnings_dropped
from sfdl.programs.cli.redirection import file_behind

_TRACES_COMPARED = 8


def refuse_clashes(
    run: Run, inputs: Mapping[str, Path], outputs: Mapping[str, Path], rsf: Collection[str] = ()
) -> None:
    """Refuse an output that is an input or another output. Both are given by how they were typed.

    The files in which RSF keeps its samples count too. Outputs are taken to be RSF if their suffix
    says so, or if they are among `rsf`, which may hold "stdout". Opening an output checks all this
    again, but that may be after an hour of training, or after another output is in place.
    """
    written: dict[str, Path | int] = {}
    with suppress(AttributeError, OSError):  # a stream is closed, or is not a real file
        written["stdout"] = sys.stdout.fileno()
        run.claim_input(sys.stdin.fileno(), "stdin")
    for name, path in inputs.items():
        run.claim_input(path, name)
    for name, source in {"stdin": file_behind(sys.stdin), **inputs}.items():
        for part in rsf_parts(source):
            run.claim_input(part, f"{part} (part of {name})")
    written.update(outputs)
    for name, header in {"stdout": file_behind(sys.stdout), **outputs}.items():
        has_binary = header and (name in rsf or promised_format(header) == "rsf")
        if header and has_binary and (binary := binary_name(header.resolve(), name == "stdout")):
            written[f"{binary} (the samples of {name})"] = Path(binary)
    for name, output in written.items():
        run.claim_output(output, name)
    for name in written:
        run.release_output(name)


def rsf_parts(path: Path | None) -> list[Path]:
    """The files that hold an RSF file's samples and trace headers. Any other file has none."""
    parts: list[Path | None] = []
    if path and path.is_file():
        with _reading_silently():
            if is_rsf(source := Source(path)):
                parts.append((reader := RsfReader(source)).source.path)
                if table := open_table(reader, required=False):
                    parts += [table.path, table.source.path]
    return [part for part in parts if part]


class ComparedPipe(io.RawIOBase):
    """A pipe that tells the run which of `files` hold the very bytes that came through it."""

    def __init__(self, pipe: BinaryIO, files: Iterable[Path]) -> None:
        self._pipe, self._position = io.FileIO(pipe.fileno(), closefd=False), 0
        self._files, self._alike = {path.resolve() for path in files}, current_run().holding_input
        widen_pipe(pipe.fileno())

    def fileno(self) -> int:
        return self._pipe.fileno()

    def readinto(self, buffer: Any) -> int | None:
        count = self._pipe.readinto(buffer)
        if count and not self._position:
            self._alike |= self._files
        for path in list(self._alike) if count else ():
            held = _bytes_of(path, self._position, count or 0)
            if held != buffer[: len(held)].tobytes() or not (held or self._position):
                self._alike.discard(path)
        self._position += count or 0
        return count


def refuse_sources(reader: TraceReader, sides: Iterable[Path], main: Path | None) -> None:
    """Refuse, before any work, outputs that a piped input was made from, even if it was changed.

    The main output of an earlier run may well start with the input's traces; no other does.
    """
    history = reader.header.text.encode(errors="surrogateescape")
    for path in filter(Path.is_file, [*sides, *([main] if main else [])]):
        header = _bytes_of(path, 0, len(history) + 4).partition(END_OF_HEADER)[0].rstrip()
        if reader.format == "rsf" and b"in=" in header and history.startswith(header):
            raise holds_input_error(path)
        first = [] if path == main else _first_traces(reader, CHUNK_BYTES)[:_TRACES_COMPARED]
        if first and set(first) <= set(_traces_in(path)):
            raise holds_input_error(path)


def warn_of_wrong_names(outputs: Iterable[Path | None]) -> None:
    """Say which finished seismic files have the suffix of another format."""
    for path in outputs:
        found = None
        if path and promised_format(path) and path.is_file():
            with _reading_silently(), open_any(path) as reader:
                found = reader.format
        if path and found:
            warn_if_misnamed(path, found)


def _bytes_of(path: Path, start: int, count: int) -> bytes:
    with suppress(OSError), path.open("rb") as file:
        file.seek(start)
        return file.read(count)
    return b""


def _first_traces(reader: TraceReader, most_bytes: int) -> list[bytes]:
    """The samples of the first traces that are not all zero. Consumes nothing."""
    size = reader.layout.size
    raw = np.frombuffer(reader.source.peek(max(most_bytes // size, 1) * size), np.uint8)
    records = raw[: len(raw) // size * size].reshape(-1, size)
    return [trace.tobytes() for trace in reader.layout.decode(records) if trace.any()]


def _traces_in(path: Path) -> list[bytes]:
    with _reading_silently(), open_traces(path) as reader:
        return _first_traces(reader, 8 * CHUNK_BYTES)
    return []


@contextmanager
def _reading_silently() -> Iterator[None]:
    """Look at a file without its counting as an input, or its faults being reported."""
    with warnings_dropped(), suppress(SfdlError), program_run(""):
        yield
