"""Feed the records that one pass writes to the next, as a pipe between two programs would."""

import copy
import io
import queue
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import copy_context
from typing import Any, BinaryIO, cast

import numpy as np

from sfdl.filtering.passes.one_pass import Write
from sfdl.gathers.reader import GatherReader
from sfdl.io.source import Source
from sfdl.io.traces import TraceReader

_PATIENCE = 2.0  # Seconds for a pass to stop after a failure; it may be blocked on a silent pipe.


@contextmanager
def piped(work: Callable[[Write], None], like: GatherReader) -> Iterator[GatherReader]:
    """Run `work` in a thread, and read the float32 records that it writes as `like` is read."""
    pipe = _Pipe()
    thread = threading.Thread(target=copy_context().run, args=[pipe.fill, work], daemon=True)
    reader = copy.copy(like)
    reader.traces = _PipedTraces(pipe, like.traces)
    thread.start()
    try:
        yield reader
        pipe.readinto(bytearray(1))  # Waits for the end of the work, which may yet fail.
    finally:
        pipe.stop()
        thread.join(_PATIENCE)
        reader.traces.close()


class _Pipe(io.RawIOBase):
    """Unlike the system's, it raises the writer's error in the reader."""

    def __init__(self) -> None:
        self._blocks: queue.Queue[memoryview | BaseException | None] = queue.Queue(1)
        self._held: memoryview | BaseException | None = memoryview(b"")
        self._is_stopped = False

    def fill(self, work: Callable[[Write], None]) -> None:
        with suppress(BrokenPipeError):
            try:
                work(self._write)
            except BaseException as error:
                self._put(error)
            else:
                self._put(None)

    def readinto(self, buffer: Any) -> int:
        while isinstance(self._held, memoryview) and not self._held:
            self._held = self._blocks.get()
        if isinstance(self._held, BaseException):
            raise self._held
        if self._held is None:
            return 0
        count = min(len(buffer), len(self._held))
        buffer[:count], self._held = self._held[:count], self._held[count:]
        return count

    def stop(self) -> None:
        """Wake whichever end is waiting, with an error."""
        self._is_stopped = True
        with suppress(queue.Empty):
            self._blocks.get_nowait()

    def _write(self, outputs: Sequence[np.ndarray]) -> None:
        self._put(outputs[0].reshape(-1).data)

    def _put(self, block: memoryview | BaseException | None) -> None:
        if self._is_stopped:
            with suppress(queue.Full):
                self._blocks.put_nowait(BrokenPipeError())
            raise BrokenPipeError
        self._blocks.put(block)


class _PipedTraces(TraceReader):
    def __init__(self, pipe: _Pipe, like: TraceReader) -> None:
        super().__init__(Source(cast(BinaryIO, pipe)), like.options)
        self.name, self.format, self.dt, self.header = like.name, like.format, like.dt, like.header
        self.layout = like.layout.as_float()

    @property
    def records_path(self) -> None:
        return None

    def _measure(self) -> None:
        self.traces = (self.source.size or 0) // self.layout.size
