"""Find each classical filter's best single setting over the public line and the Viking shots.

python -m benchmarks.public.tuning [--from FOLDER] [METHOD ...]
"""

import argparse
import logging
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.baselines import GRID, tune
from benchmarks.public import line, viking
from benchmarks.public.cache import default_cache, fetch, read_manifest
from benchmarks.public.shots import Shot
from sfdl.methods.baselines.registry import baseline


def merit_db(land: Sequence[Shot], marine: Sequence[Shot], method: str, **settings: Any) -> float:
    """The mean of four signal-to-error ratios: the stack's, and Viking's with each noise."""

    def apply(shots: Sequence[Shot]) -> list[Shot]:
        return [s.holding(baseline(s.data, s.dt, method, **settings)) for s in shots]

    percent, ratio_db = line.score(land, apply).values()
    # Lost signal is error too, or a filter that leaves only the strongest event would win.
    error = (1 - percent / 100) ** 2 + (percent / 100) ** 2 / 10 ** (ratio_db / 10)
    return float(np.mean([-10 * np.log10(error), *viking.score(marine, apply).values()]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("methods", nargs="*", default=list(GRID), metavar="METHOD")
    parser.add_argument("--cache", type=Path, default=default_cache())
    parser.add_argument("--from", type=Path, dest="copies", metavar="FOLDER")
    settings, manifest = parser.parse_args(), read_manifest()
    if unknown := set(settings.methods) - set(GRID):
        parser.error(f"{min(unknown)!r} is not one of {', '.join(GRID)}")
    logging.basicConfig(level=logging.ERROR)
    land, marine = (
        section.load(fetch(manifest[name], settings.cache, settings.copies))
        for name, section in (("line", line), ("viking", viking))
    )
    for method in settings.methods:
        best = tune(partial(merit_db, land, marine), method)
        print(f"sfbaseline {best}  # {best.snr_db:.1f} dB", flush=True)


if __name__ == "__main__":
    main()
