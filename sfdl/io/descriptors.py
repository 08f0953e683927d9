"""What the operating system can tell about, and do for, an open stream."""

import fcntl
import io
import os
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, Self, cast

from sfdl.errors import SfdlError

Location = str | os.PathLike[str] | BinaryIO
"""A file name or an open binary stream."""

CHUNK_BYTES = 2**20


class Closing:
    """An input that a `with` block closes."""

    def close(self) -> None:
        """Release the input."""
        raise NotImplementedError

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self.close()


def descriptor_of(stream: BinaryIO) -> int | None:
    """The descriptor whose bytes are the stream's: None for memory or decompressing streams."""
    raw = getattr(stream, "raw", stream)
    return raw.fileno() if isinstance(raw, io.FileIO) else None


def path_of(descriptor: int) -> Path | None:
    """Where an open regular file lives, if the system says."""
    try:
        if hasattr(fcntl, "F_GETPATH"):
            found = fcntl.fcntl(descriptor, fcntl.F_GETPATH, bytes(1024))
            path = Path(os.fsdecode(found.rstrip(b"\0")))
        else:
            path = Path(f"/proc/self/fd/{descriptor}").readlink()
        return path if os.path.samestat(path.stat(), os.fstat(descriptor)) else None
    except OSError:
        return None


def widen_pipe(descriptor: int) -> None:
    """Ask for a larger pipe buffer, which saves most of the switches between processes."""
    with suppress(OSError, AttributeError):
        fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, CHUNK_BYTES)


def spool_file() -> BinaryIO:
    """A nameless scratch file in TMPDIR, which not even a kill leaves behind."""
    try:
        # Left to itself, tempfile would pass over a full TMPDIR, and fill the system's disk.
        folder = os.environ.get("TMPDIR") or None
        return cast(BinaryIO, tempfile.TemporaryFile(buffering=0, dir=folder))
    except OSError as error:
        raise spool_error(error) from error


def spool_error(error: OSError) -> SfdlError:
    """The message for a scratch file that cannot be written."""
    return SfdlError(
        f"cannot spool to a temporary file: {error.strerror}; point TMPDIR at a disk with room"
    )


def write_all(stream: BinaryIO, data: bytes | memoryview) -> None:
    """Write every byte: an unbuffered stream may take only some at a time."""
    view = memoryview(data)
    while view:
        view = view[stream.write(view) or 0 :]
