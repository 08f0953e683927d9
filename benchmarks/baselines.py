"""The best classical filter for each benchmark case, tuned on the truth, which no user can do.

python benchmarks/baselines.py FOLDER_OF_CASES [CASE ...]
"""

import argparse
import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sfdl.io.rsf.reader import read_array
from sfdl.methods.baselines.registry import baseline, defaults
from sfdl.qc.metrics import snr_db

LOW_CUTS = [3, 5, 7, 9, 12, 16]
GRID: dict[str, dict[str, list[Any]]] = {
    "lowcut": {"fmin": LOW_CUTS},
    "notch": {"frequency": [50, 60], "width": [0.5, 2]},
    "fan": {"vreject": [300, 600, 1000, 1500, 2500], "window": [0.25, 0.5, 2], "fmin": [7]},
    "tfd": {
        "fmax": [12, 20, 30, 60, 125],
        "threshold": [1.5, 2, 3, 5],
        "traces": [5, 7, 11, 19, 31, 61],
        "window": [0.25, 0.5, 1],
        "fmin": LOW_CUTS,
    },
    "fxdecon": {
        "traces": [6, 12, 24, 48],
        "order": [2, 4, 6],
        "window": [0.128, 0.256, 0.512],
        "fmax": [20, 40],
        "fmin": [5, 9],
    },
    "fk": {
        "spectrum": ["random", "streaks", "coherent"],
        "threshold": [1, 1.5, 2, 3, 5, 8],
        "traces": [8, 12, 16, 24, 32],
        "window": [0.064, 0.128, 0.256, 0.512],
        "fmax": [20, 40],
        "fmin": LOW_CUTS,
    },
    "curvelet": {"threshold": [1, 1.5, 2.5], "fmin": [7]},
    "nlm": {"threshold": [0.4, 0.6], "fmin": [7]},
}


@dataclass(frozen=True)
class Result:
    method: str
    settings: dict[str, Any]
    snr_db: float

    def __str__(self) -> str:
        usual = defaults(self.method)
        words = [f"{name}={value}" for name, value in self.settings.items() if value != usual[name]]
        return " ".join([f"method={self.method}", *words])


def score(case: Path, method: str, **settings: Any) -> float:
    """One filter's `snr_db` on a case folder, which holds noisy.rsf and truth.rsf."""
    noisy, header = read_array(case / "noisy.rsf")
    truth, _ = read_array(case / "truth.rsf")
    filtered = [baseline(gather, header.axis(1).d, method, **settings) for gather in noisy]
    return snr_db(truth, np.array(filtered))


def tune(merit: Callable[..., float], method: str) -> Result:
    """From the defaults, vary one setting at a time over `GRID` until `merit` stops rising."""
    best = Result(method, {}, merit(method))
    tried = [defaults(method)]
    while True:
        start = best
        for name, values in GRID[method].items():
            for value in values:
                settings = best.settings | {name: value}
                if (whole := defaults(method) | settings) not in tried:
                    tried.append(whole)
                    found = Result(method, settings, merit(method, **settings))
                    best = max(best, found, key=lambda result: result.snr_db)
        if best is start:
            return best


def best_baseline(case: Path) -> Result:
    """The best of all the methods after tuning each on this case's truth."""
    return max(
        (tune(partial(score, case), method) for method in GRID), key=lambda result: result.snr_db
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("cases", nargs="*")
    arguments = parser.parse_args()
    names = arguments.cases or sorted(p.parent.name for p in arguments.folder.glob("*/truth.rsf"))
    if not names:
        parser.error(f"{arguments.folder} holds no case folders with a truth.rsf")
    print("| Case | Defaults | Tuned on the truth | Settings |\n|---|---|---|---|")
    for name, method in itertools.product(names, GRID):
        case = arguments.folder / name
        plain, tuned = score(case, method), tune(partial(score, case), method)
        print(f"| {name} | {plain:.1f} | {tuned.snr_db:.1f} | `{tuned}` |", flush=True)


if __name__ == "__main__":
    main()
