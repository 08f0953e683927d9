"""Samples filtered in a second of one core's time, with the program's start-up left out."""

import os
import shlex
import shutil
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.public.shots import ORDER, Filter, Shot
from benchmarks.public.viking import load
from sfdl.io.header import Axis
from sfdl.io.rsf.reader import write_array
from sfdl.io.segy.fields import set_field
from sfdl.numerics import rms
from sfdl.qc.planted.command import run_filter

__all__ = ["load", "madagascars_fxdecon", "score"]

LEAST_SECONDS = 2  # beyond the start-up, whose own time varies by a tenth or two
MOST_SHOTS = 512
LONGEST_START = 30  # seconds; a filter that takes longer is training, and has no one speed


def score(shots: Sequence[Shot], apply: Filter) -> dict[str, float]:
    """From the extra time that a longer line takes. It grows until that can be measured."""
    count, least = len(shots), _seconds(shots, len(shots), apply)
    if least > LONGEST_START:
        return {}
    while True:
        count = min(4 * count, MOST_SHOTS)
        extra = _seconds(shots, count, apply) - least
        if extra >= LEAST_SECONDS or count == MOST_SHOTS:
            samples = (count - len(shots)) * shots[0].data.size
            return {"Million samples a core-second": samples / 1e6 / max(extra, 1e-3)}


def madagascars_fxdecon() -> Filter | None:
    """A run of sffxdecon to time, if it is in $RSFROOT or on the path. It reads only RSF."""
    root = os.environ.get("RSFROOT")
    if not (program := shutil.which("sffxdecon", path=f"{root}/bin" if root else None)):
        return None

    def run(shots: Sequence[Shot]) -> list[Shot]:
        with TemporaryDirectory() as folder:
            source, data = Path(folder, "in.rsf"), np.array([shot.data for shot in shots])
            axes = [Axis(data.shape[2], shots[0].dt), Axis(data.shape[1]), Axis(len(data))]
            write_array(source, data, axes=axes, packed=True)
            run_filter(shlex.quote(program), source, Path(folder, "out.rsf"))
        return list(shots)

    return run


def processor_seconds() -> float:
    """The time, on all cores, of the programs that have ended."""
    return os.times().children_user + os.times().children_system


def _seconds(shots: Sequence[Shot], count: int, apply: Filter) -> float:
    """Each copy has its own noise, number and place, so that no filter skips it as a repeat."""
    rng, line = np.random.default_rng(0), []
    for number in range(count):
        shot = shots[number % len(shots)]
        noise = 0.5 * rms(shot.data) * rng.standard_normal(shot.data.shape, np.float32)
        line.append(shot := replace(shot, headers=shot.headers.copy(), data=shot.data + noise))
        set_field(shot.headers, "fldr", ORDER, 1 + number)
        set_field(shot.headers, "sx", ORDER, 25 * number)
        set_field(shot.headers, "gx", ORDER, 25 * number + shot.field("offset"))
    started = processor_seconds()
    apply(line)
    return processor_seconds() - started
