"""How a program ends: messages on stderr, one-line failures, signals and closed pipes."""

import errno
import logging
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import NoReturn

import click

from sfdl.errors import SfdlError

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_log = logging.getLogger(__name__)


class _StderrHandler(logging.Handler):
    """Writes `sfprog: message` to stderr, above any progress bar."""

    def __init__(self, program: str) -> None:
        super().__init__()
        self.program = program

    def emit(self, record: logging.LogRecord) -> None:
        label = "warning: " if record.levelno == logging.WARNING else ""
        text = record.getMessage()
        if record.levelno >= logging.WARNING:
            text = " ".join(line.strip() for line in text.splitlines())
        # File names and header text must not reach the terminal as control codes.
        text = "".join(c if c.isprintable() or c in "\n\t" else ascii(c)[1:-1] for c in text)
        line = f"{self.program}: {label}{text}"
        try:
            if "tqdm" in sys.modules and sys.stderr.isatty():
                sys.modules["tqdm"].tqdm.write(line, file=sys.stderr)
            else:
                sys.stderr.write(line + "\n")
        except (OSError, AttributeError):
            pass  # Losing the terminal is no reason to lose the job.


@contextmanager
def supervised(program: str) -> Iterator[None]:
    """Run a program's body, and turn whatever ends it into at most one line and an exit code."""
    with _messages_on_stderr(program), _failure_as_one_line(), _unwinding_on_signals():
        if sys.stdout is None:
            raise SfdlError("the standard output is closed; send it to a file with >")
        yield
        sys.stdout.flush()


@contextmanager
def warnings_dropped() -> Iterator[None]:
    """Print no warnings within this block."""
    logging.disable(logging.WARNING)
    try:
        yield
    finally:
        logging.disable(logging.NOTSET)


@contextmanager
def _failure_as_one_line() -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        _discard_stdout()
        sys.exit(128 + signal.SIGPIPE)
    except Exception as error:
        expected = _message_for(error)
        if expected is None and os.environ.get("SFDL_TRACEBACK"):
            raise
        _log.error(
            "%s",
            expected
            or f"internal error ({type(error).__name__}: {error}); "
            "rerun with SFDL_TRACEBACK=1 and report what it prints",
        )
        _discard_stdout()
        sys.exit(2 if isinstance(error, click.UsageError) else 1)


def _message_for(error: Exception) -> str | None:
    """The message for a failure that is not a defect of ours."""
    if isinstance(error, SfdlError):
        return str(error)
    if isinstance(error, click.ClickException):
        return error.format_message()
    if isinstance(error, OSError) and error.errno:
        where = f"{error.filename}: " if error.filename else ""
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            return (
                f"{where}the disk is full and the output is incomplete; "
                "free some space, or write to another disk (see datapath= and TMPDIR)"
            )
        advice = "; check the name and its permissions" if error.filename else ""
        return f"{where}{os.strerror(error.errno).lower()}{advice}"
    # torch reports a failed allocation as a RuntimeError, in these words.
    if isinstance(error, MemoryError) or any(
        words in str(error) for words in ("out of memory", "can't allocate memory")
    ):
        return "out of memory; ask for smaller sizes, or use a device with more memory"
    return None


@contextmanager
def _messages_on_stderr(program: str) -> Iterator[None]:
    logger, handler = logging.getLogger("sfdl"), _StderrHandler(program)
    before = logger.level, logger.propagate
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    logger.propagate = False
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *where, **_: _log.warning("%s", message)
            yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(before[0])
        logger.propagate = before[1]


@contextmanager
def _unwinding_on_signals() -> Iterator[None]:
    """Unwind on a stop signal, so that unfinished outputs are removed, and then die of it."""
    received = []

    def stop(number: int, frame: FrameType | None) -> NoReturn:
        received.append(number)
        raise KeyboardInterrupt

    before = {}
    if threading.current_thread() is threading.main_thread():
        for number in _STOP_SIGNALS:
            if signal.getsignal(number) is not signal.SIG_IGN:  # nohup must keep its effect
                before[number] = signal.signal(number, stop)
    try:
        yield
    finally:
        if received:  # whatever exception a library has made of the interrupt
            _die_by(received[0])
        for number, handler in before.items():
            signal.signal(number, handler)


def _die_by(number: int) -> NoReturn:
    """A shell stops its loop only if the child died of the signal, not if it merely exited."""
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
    sys.exit(128 + number)


def _discard_stdout() -> None:
    """Keep Python's last flush from failing again, noisily, on the same pipe or disk."""
    try:
        if sys.stdout is not None:
            sys.stdout.flush()
    except OSError:
        nowhere = os.open(os.devnull, os.O_WRONLY)
        os.dup2(nowhere, sys.stdout.fileno())
        os.close(nowhere)
