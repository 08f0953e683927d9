"""Reading and writing in the background, so that they overlap with computing."""

import queue
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
_END = object()


def read_ahead(items: Iterable[Item]) -> Generator[Item, None, None]:
    """The same items, each made by a thread while the one before is in use."""
    ready: queue.SimpleQueue[tuple[Any, BaseException | None]] = queue.SimpleQueue()
    wanted: queue.SimpleQueue[bool] = queue.SimpleQueue()

    def produce() -> None:
        try:
            for item in items:
                ready.put((item, None))
                del item
                if not wanted.get():
                    return
            ready.put((_END, None))
        except BaseException as error:
            ready.put((_END, error))

    # A daemon, as it may be blocked on a silent pipe when the program has to stop.
    _start(produce)
    try:
        while (taken := ready.get())[0] is not _END:
            wanted.put(True)
            yield taken[0]
        if taken[1] is not None:
            raise taken[1]
    finally:
        wanted.put(False)


def in_lanes(
    work: Callable[[Item], Result], items: Iterable[Item], lanes: int
) -> Generator[Result, None, None]:
    """`map`, in order, working on `lanes` items at once."""
    if lanes == 1:
        for item in items:  # Unlike map, this cannot take a StopIteration in `work` for the end.
            yield work(item)
        return
    pool, started = ThreadPoolExecutor(lanes), deque[Future[Result]]()
    try:
        for item in items:
            started.append(pool.submit(copy_context().run, work, item))
            if len(started) > lanes:
                yield started.popleft().result()
        while started:
            yield started.popleft().result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


@contextmanager
def write_behind(consume: Callable[[Item], None], patience: float = 2.0) -> Iterator[Callable]:
    """A function that hands an item to `consume`, in a thread, once the one before is done.

    After a failure the thread gets `patience` seconds, as it may be blocked on a stalled pipe.
    """
    waiting: queue.SimpleQueue[Any] = queue.SimpleQueue()
    finished: queue.SimpleQueue[BaseException | None] = queue.SimpleQueue()
    finished.put(None)

    def work() -> None:
        while (item := waiting.get()) is not _END:
            try:
                consume(item)
                finished.put(None)
            except BaseException as error:
                finished.put(error)
            del item

    def wait() -> None:
        if (error := finished.get()) is not None:
            raise error

    def submit(item: Item) -> None:
        wait()
        waiting.put(item)

    thread = _start(work)
    try:
        yield submit
        wait()
    finally:
        waiting.put(_END)
        thread.join(patience)


def _start(work: Callable[[], None]) -> threading.Thread:
    """A daemon thread that knows the run in progress, as its caller does."""
    thread = threading.Thread(target=copy_context().run, args=[work], daemon=True)
    thread.start()
    return thread
