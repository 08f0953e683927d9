"""What the files of one program run share: its name, its data path, and who may write where."""

import filecmp
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from sfdl.errors import SfdlError


class DryRunEnded(Exception):
    """The header that a dry run asks for has been written. Other outputs are discarded."""


@dataclass
class Run:
    """The default, for library use, packs RSF files and remembers no file."""

    program: str = "python"
    datapath: str | None = None
    out: str | None = "stdout"
    _inputs: dict[object, str] = field(default_factory=dict)
    _outputs: dict[object, str] = field(default_factory=dict)
    holding_input: set[Path] = field(default_factory=set)
    """Files found to hold the bytes of a piped input."""
    dry_output: object = None
    """Under Madagascar's --dryrun=y, the stream that is to get an RSF header and no more."""

    def claim_input(self, file: Path | int, name: str) -> None:
        """Note that a file is read, so that no output replaces it."""
        identity = _identity(file)
        if identity in self._outputs:
            raise _overwrite_error(self._outputs[identity], name)
        if identity is not None:
            self._inputs[identity] = name

    def claim_output(self, file: Path | int, name: str) -> None:
        """Refuse an output that is also an input, or another output."""
        identity = _identity(file)
        if identity in self._inputs:
            raise _overwrite_error(name, self._inputs[identity])
        if self._outputs.get(identity, name) != name:
            raise SfdlError(
                f"{name} and {self._outputs[identity]} are the same file; "
                "give each output its own name"
            )
        if identity is not None:
            self._outputs[identity] = name

    def check_replacement(self, path: Path, new: Path) -> None:
        """Refuse to put other content in place of the data that came through a pipe."""
        if path in self.holding_input and not filecmp.cmp(path, new, shallow=False):
            raise holds_input_error(path)

    def release_output(self, name: str) -> None:
        """Let a finished output be read back."""
        self._outputs = {key: other for key, other in self._outputs.items() if other != name}

    def is_writing(self, name: str) -> bool:
        """Whether an output of this name is open."""
        return name in self._outputs.values()


_current: ContextVar[Run] = ContextVar("run")


def current_run() -> Run:
    """The run in progress, or the defaults outside one."""
    return _current.get(Run())


@contextmanager
def program_run(program: str, datapath: str | None = None, out: str | None = None) -> Iterator[Run]:
    """Within this, RSF outputs follow Madagascar's data path rules and inputs are protected."""
    token = _current.set(Run(program, datapath, out))
    try:
        yield _current.get()
    finally:
        _current.reset(token)


def _identity(file: Path | int) -> object:
    """Equal for all names of one regular file; None for pipes and devices."""
    try:
        status = os.fstat(file) if isinstance(file, int) else file.stat()
    except OSError:
        return None if isinstance(file, int) else os.path.realpath(file)
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


def holds_input_error(path: Path) -> SfdlError:
    """The refusal to replace the file that feeds a pipe."""
    return SfdlError(
        f"{path.name} holds the data being read, and an output would replace it; "
        "choose another name"
    )


def _overwrite_error(output: str, source: str) -> SfdlError:
    return SfdlError(f"the output {output} would overwrite the input {source}; choose another name")
