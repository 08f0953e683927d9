"""Finished gathers on disk, so that a killed run can go on where it stopped.

The shell empties a redirected output before the program starts, and a pipe cannot be read back,
so the results are kept in a file of their own and written out again.
"""

import fcntl
import hashlib
import json
import logging
import struct
import zlib
from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path
from typing import BinaryIO, cast

import numpy as np

from sfdl.errors import SfdlError
from sfdl.filtering.subtraction import Filtered, Subtraction
from sfdl.gathers.gather import Gather
from sfdl.io.descriptors import write_all
from sfdl.io.output import Transaction, reporting_write_errors

logger = logging.getLogger(__name__)

_MAGIC = b"sfdl finished gathers 1\n"
# The number of records, and the length of the JSON that holds these fields of a `Filtered`.
_ENTRY = struct.Struct("<2Q")
_SAVED = [field.name for field in fields(Filtered)[1:] if field.metadata.get("saved", True)]
_CHECK = struct.Struct("<I")


def input_checksum(run: Gather) -> int:
    """Ties a result to the records that it came from."""
    return zlib.crc32(np.ascontiguousarray(run.records).data, run.first_trace % 2**32)


class Journal(Transaction):
    """An append-only file of results, removed when the run succeeds.

    `settings` is text that differs whenever the same input would give another result.
    """

    def __init__(self, path: Path, settings: str, subtraction: Subtraction) -> None:
        self._path, self._layouts = path, subtraction.layouts
        opening = _MAGIC + hashlib.sha256(f"{settings} {subtraction}".encode()).digest()
        if path.exists() and not path.is_file():
            raise SfdlError(f"the checkpoint {path} must be a regular file; name another")
        with reporting_write_errors(str(path)):
            self._file = cast(BinaryIO, path.open("a+b", buffering=0))
        try:
            self._claim(opening)
        except BaseException:
            self._file.close()
            raise
        self._empty_size = len(opening)

    def _claim(self, opening: bytes) -> None:
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise SfdlError(f"another run is using {self._path}; give each its own") from None
        except OSError:
            pass  # Some cluster file systems have no locks.
        self._file.seek(0)
        found = self._file.read(len(opening))
        if opening.startswith(found):
            self._write(opening[len(found) :])
        elif found.startswith(_MAGIC):
            raise self._mismatch("another model or other settings")
        else:
            raise SfdlError(f"{self._path} is not a checkpoint of this program; name another file")

    def replay(self, runs: Iterator[Gather]) -> Iterator[Filtered]:
        """The saved results, each checked against the run that it takes from `runs`."""
        traces = 0
        while result := self._read_entry():
            run = next(runs, None)
            if run is None or input_checksum(run) != result.input_checksum:
                raise self._mismatch("other input")
            traces += result.traces
            yield result
        if traces:
            logger.info("resuming after %d finished traces in %s", traces, self._path)

    def append(self, result: Filtered) -> None:
        """Save one more result."""
        counts = json.dumps({name: getattr(result, name) for name in _SAVED}).encode()
        head, check = _ENTRY.pack(len(result.records[0]), len(counts)) + counts, 0
        for part in [memoryview(head), *(records.reshape(-1).data for records in result.records)]:
            check = zlib.crc32(part, check)
            self._write(part)
        self._write(_CHECK.pack(check))

    def commit(self) -> None:
        self._path.unlink(missing_ok=True)
        self._file.close()

    def discard(self) -> None:
        with self._file:
            if self._path.exists() and self._path.stat().st_size <= self._empty_size:
                self._path.unlink()

    def _read_entry(self) -> Filtered | None:
        """The next entry. One that is torn or damaged is dropped, with all after it."""
        start = self._file.tell()
        head = self._file.read(_ENTRY.size)
        traces, length = _ENTRY.unpack(head.ljust(_ENTRY.size, b"\0"))
        sizes = [length, *(traces * layout.size for layout in self._layouts)]
        if sum(sizes) < self._path.stat().st_size - start:
            parts, check = [self._file.read(size) for size in sizes], zlib.crc32(head)
            for part in parts:
                check = zlib.crc32(part, check)
            if self._file.read(_CHECK.size) == _CHECK.pack(check):
                records = [
                    np.frombuffer(part, np.uint8).reshape(traces, layout.size)
                    for part, layout in zip(parts[1:], self._layouts, strict=True)
                ]
                return Filtered(records, **json.loads(parts[0]))
        self._file.truncate(start)
        return None

    def _write(self, data: bytes | memoryview) -> None:
        with reporting_write_errors(str(self._path)):
            write_all(self._file, data)

    def _mismatch(self, cause: str) -> SfdlError:
        return SfdlError(
            f"the checkpoint {self._path} is from {cause}; remove it, or name another file"
        )
