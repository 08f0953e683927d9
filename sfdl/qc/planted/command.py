"""Run a user's filter command from one file to another."""

import os
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from sfdl.errors import SfdlError

_MESSAGE_BYTES = 2000


def run_filter(command: str, source: Path, target: Path) -> list[str]:
    """Run shell text with `source` on stdin, and return the last lines of its stderr.

    Its stdout is a pipe, so that RSF comes back packed and leaves no binary in the data path.
    """
    bash = shutil.which("bash")
    shell = [bash, "-o", "pipefail", "-c"] if bash else ["/bin/sh", "-c"]
    path = os.pathsep.join([*os.get_exec_path(), str(Path(sys.executable).parent)])
    with (
        source.open("rb") as stdin,
        target.open("wb") as output,
        target.with_suffix(".messages").open("w+b") as stderr,
        subprocess.Popen(
            [*shell, command],
            stdin=stdin,
            stdout=subprocess.PIPE,
            stderr=stderr,
            env=os.environ | {"PATH": path},
            process_group=0,
        ) as process,
    ):
        assert process.stdout is not None
        try:
            shutil.copyfileobj(process.stdout, output)
            status = process.wait()
        except BaseException:
            with suppress(ProcessLookupError):  # the shell's whole pipeline, not the shell alone
                os.killpg(process.pid, signal.SIGTERM)
            raise
        stderr.seek(max(stderr.seek(0, os.SEEK_END) - _MESSAGE_BYTES, 0))
        messages = [
            line for line in stderr.read().decode(errors="replace").splitlines() if line.strip()
        ]
    said = f" ({messages[-1].strip()})" if messages else ""
    if status:
        ending = f"failed with status {status}" if status > 0 else f"died of signal {-status}"
        raise SfdlError(f"the filter {ending}{said}; try it on the input by itself")
    if not target.stat().st_size:
        raise SfdlError(f"the filter wrote nothing{said}; it must read stdin and write stdout")
    return messages
