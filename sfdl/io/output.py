"""Outputs that never look complete unless they are.

A named file appears only when it is finished. A file that the shell opened starts with a notice
until it is finished. A pipe's last byte is held back, so that its reader sees any failure as a cut.
"""

import errno
import fcntl
import io
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import TracebackType
from typing import BinaryIO, Self, cast

import numpy as np

from sfdl.errors import SfdlError
from sfdl.io import descriptors
from sfdl.io.descriptors import Location
from sfdl.io.run import current_run

UNFINISHED = b"sfdl: unfinished output\n"
# Covers SEG-Y's binary header, so that other software cannot open the file either.
NOTICE_BYTES = 3600


class Transaction:
    """A context manager that commits on success and discards on any failure."""

    def commit(self) -> None:
        """Finish the output."""
        raise NotImplementedError

    def discard(self) -> None:
        """Take back what can be taken back."""
        raise NotImplementedError

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if kind is not None:
            self.discard()
            return
        try:
            self.commit()
        except BaseException:
            self.discard()
            raise


class Output(Transaction):
    """Bytes to a named file or an open stream. `path` is set when they land in a regular file."""

    path: Path | None = None
    name: str
    _stream: BinaryIO

    def write(self, data: bytes | np.ndarray) -> None:
        """Append bytes, or an array's bytes."""
        if isinstance(data, np.ndarray):
            view = np.ascontiguousarray(data).reshape(-1).view(np.uint8).data
        else:
            view = memoryview(data)
        if view:
            with reporting_write_errors(self.name):
                self._write(view)

    def copy(self, file: BinaryIO) -> None:
        """Append the rest of an unbuffered file."""
        while chunk := file.read(descriptors.CHUNK_BYTES):
            self.write(chunk)

    def _write(self, view: memoryview) -> None:
        descriptors.write_all(self._stream, view)


def open_output(target: Location) -> Output:
    """Open a file name or a stream for use in a `with` block."""
    if isinstance(target, str | os.PathLike):
        name = os.fspath(target)
        with reporting_write_errors(name):
            if Path(name).exists() and not Path(name).is_file():
                return _Pipe(cast(BinaryIO, io.FileIO(name, "w")), name)
            return _NamedFile(name)
    name = getattr(target, "name", "")
    name = name if isinstance(name, str) and name not in ("", "<stdout>") else "stdout"
    descriptor = descriptors.descriptor_of(target)
    if descriptor is None:
        return _Pipe(target, name)
    target.flush()
    stream = cast(BinaryIO, io.FileIO(os.dup(descriptor), "w"))
    if stat.S_ISREG(os.fstat(descriptor).st_mode):
        return _RedirectedFile(stream, name)
    descriptors.widen_pipe(descriptor)
    return _Pipe(stream, name)


def write_file(target: Location, content: bytes | str) -> None:
    """Write a small file whole, or not at all. Text is UTF-8."""
    with open_output(target) as output:
        output.write(content.encode(errors="replace") if isinstance(content, str) else content)


@contextmanager
def reporting_write_errors(name: str) -> Iterator[None]:
    """Turn a failed write into a message. A closed pipe is left for the program to end on."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        advice = "the disk is full; free some space" if full else "check the path and permissions"
        raise SfdlError(f"cannot write {name}: {error.strerror}; {advice}") from error


class _Pipe(Output):
    def __init__(self, stream: BinaryIO, name: str) -> None:
        self._stream, self.name, self._last = stream, name, b""

    def _write(self, view: memoryview) -> None:
        descriptors.write_all(self._stream, self._last)
        descriptors.write_all(self._stream, view[:-1])
        self._last = bytes(view[-1:])

    def copy(self, file: BinaryIO) -> None:
        """Linux hands a file's pages to a pipe without copying them."""
        if sys.platform == "linux" and isinstance(self._stream, io.FileIO):
            end = os.fstat(file.fileno()).st_size - 1
            # Whatever stops this, the plain writes that follow meet it too, or do the rest.
            with suppress(OSError):
                descriptors.write_all(self._stream, self._last)
                self._last = b""
                while (left := end - file.tell()) > 0:
                    os.sendfile(self._stream.fileno(), file.fileno(), None, left)
        super().copy(file)

    def commit(self) -> None:
        with reporting_write_errors(self.name):
            descriptors.write_all(self._stream, self._last)
            self._stream.flush()
        self.discard()

    def discard(self) -> None:
        if isinstance(self._stream, io.FileIO):
            self._stream.close()


class _RedirectedFile(Output):
    def __init__(self, stream: BinaryIO, name: str) -> None:
        self._stream, self.name, self._opening = stream, name, b""
        current_run().claim_output(stream.fileno(), name)
        self._appending = bool(fcntl.fcntl(stream, fcntl.F_GETFL) & os.O_APPEND)
        self._start = stream.seek(0, os.SEEK_END) if self._appending else stream.tell()
        self.path = descriptors.path_of(stream.fileno())

    def _write(self, view: memoryview) -> None:
        held = len(self._opening)
        if held < NOTICE_BYTES and not self._appending:
            self._opening += view[: NOTICE_BYTES - held]
            notice = UNFINISHED.ljust(NOTICE_BYTES, b"\0")
            super()._write(memoryview(notice)[held : len(self._opening)])
            view = view[NOTICE_BYTES - held :]
        super()._write(view)

    def commit(self) -> None:
        with reporting_write_errors(self.name):
            os.pwrite(self._stream.fileno(), self._opening, self._start)
            self._stream.close()
        current_run().release_output(self.name)

    def discard(self) -> None:
        with suppress(OSError, ValueError), self._stream:
            self._stream.seek(self._start)
            self._stream.truncate()


class _NamedFile(Output):
    path: Path

    def __init__(self, name: str) -> None:
        self.name, self.path = name, Path(os.path.realpath(name))
        if current_run().is_writing(name):
            raise SfdlError(f"{name} is named for two outputs; give each its own name")
        current_run().claim_output(self.path, name)
        if self.path.exists() and not os.access(self.path, os.W_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
        self._partial = self.path.with_name(f".sfdl-{os.urandom(6).hex()}.partial")
        self._stream = cast(BinaryIO, io.FileIO(self._create(), "w"))

    def _create(self) -> int:
        """A file with no name where the file system has them: a kill then leaves nothing."""
        if hasattr(os, "O_TMPFILE") and Path("/proc/self/fd").is_dir():
            with suppress(OSError):
                return os.open(self.path.parent, os.O_TMPFILE | os.O_WRONLY, 0o666)
        return os.open(self._partial, os.O_CREAT | os.O_EXCL | os.O_WRONLY, 0o666)

    def commit(self) -> None:
        with reporting_write_errors(self.name):
            if not self._partial.exists():
                # Python follows the /proc link only when it is given a directory descriptor.
                descriptor = self._stream.fileno()
                os.link(f"/proc/self/fd/{descriptor}", self._partial, src_dir_fd=descriptor)
            self._stream.close()
            if self.path.exists():
                current_run().check_replacement(self.path, self._partial)
                self._partial.chmod(stat.S_IMODE(self.path.stat().st_mode))
            self._partial.replace(self.path)
        current_run().release_output(self.name)

    def discard(self) -> None:
        with suppress(OSError):
            self._stream.close()
        self._partial.unlink(missing_ok=True)
        current_run().release_output(self.name)
