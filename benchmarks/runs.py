"""Run sfdl's programs as a user would, and score what they write."""

import os
import shlex
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

from sfdl.io.rsf.reader import read_array
from sfdl.qc.metrics import balanced_snr_db, snr_db


@dataclass(frozen=True)
class Workbench:
    """A scratch folder to run commands in."""

    folder: Path

    def run(self, command: str, **files: Path) -> float:
        """Run a shell command with `files` in its {placeholders}; return the seconds it took."""
        quoted = {name: shlex.quote(str(path.resolve())) for name, path in files.items()}
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        environment = os.environ | {"PATH": path, "DATAPATH": f"{self.folder}/"}
        started = time.monotonic()
        subprocess.run(
            command.format(**quoted), shell=True, check=True, cwd=self.folder, env=environment
        )
        return time.monotonic() - started

    def snr_db(self, truth: Path, output: str, as_one: bool = False) -> float:
        """The score of a file that a command wrote: the mean of its gathers', or of all as one."""
        arrays = read_array(truth)[0], read_array(self.folder / output)[0]
        return snr_db(*(each.reshape(-1, each.shape[-1]) if as_one else each for each in arrays))

    def passing(self, truth: Path, model: str) -> str:
        """`pass_db / weak_pass_db`: how little a model changes noise-free gathers."""
        self.run(f"< {{truth}} sfdenoise model={model} > passed.rsf", truth=truth)
        arrays = read_array(truth)[0], read_array(self.folder / "passed.rsf")[0]
        return f"{snr_db(*arrays):.1f} / {balanced_snr_db(*arrays):.1f}"
