"""Score the denoisers, with their defaults, on a folder of cases.

python benchmarks/quality.py FOLDER_OF_CASES [CASE ...] [--methods shipped adapted ...]

A case is a folder with noisy.rsf, clean.rsf and truth.rsf. Only the scoring reads the truth, and
the baseline, which is tuned on it. A case's truth recurs at each level of noise, so neighbours are
off. With --whole, a case is a line or a cube with no clean.rsf, and neighbours are on.
"""

import argparse
import tempfile
from pathlib import Path

from baselines import best_baseline
from runs import Workbench

from sfdl.nets.registry import MODES
from sfdl.pretrained import SHIPPED_DENOISERS

ADAPT = "< {noisy} sfautodenoise model=MODEL OPTIONS save=trained.rsf"
COMMANDS = {
    "shipped": "< {noisy} sfdenoise model=MODEL OPTIONS > out.rsf",
    "adapted": ADAPT + " clean={clean} > out.rsf",
    "unaided": ADAPT + " > out.rsf",
    "blind": """set -e
        < {noisy} sfblindtrain > trained.rsf
        < {noisy} sfdenoise model=trained.rsf > out.rsf
    """,
    "thesis": """set -e
        < {clean} sfpatch size=192,48 > clean.rsf
        < {noisy} sfpatch size=192,48 > noisy.rsf
        < clean.rsf sfsntrain noisy=noisy.rsf > snt.rsf
        < clean.rsf sfnoisetransfer noisy=noisy.rsf model=snt.rsf > synthetic.rsf
        < synthetic.rsf sfsndtrain clean=clean.rsf noisy=noisy.rsf > trained.rsf
        < {noisy} sfdenoise model=trained.rsf > out.rsf
    """,
}


def row(case: Path, method: str, mode: str, is_whole: bool) -> str:
    """One method's figures on one case."""
    if method == "baseline":
        best = best_baseline(case)
        return f"{best.snr_db:.1f} | `{best}` |"
    files = {name: case / f"{name}.rsf" for name in ("noisy", "clean")}
    shipped = next((name for name in SHIPPED_DENOISERS if case.name.endswith(name)), "default")
    options = f"mode={mode} {'' if is_whole else 'neighbours=0'}" if mode else ""
    command = COMMANDS[method].replace("MODEL", shipped).replace("OPTIONS", options)
    with tempfile.TemporaryDirectory() as folder:
        bench, truth = Workbench(Path(folder)), case / "truth.rsf"
        seconds = bench.run(command, **files)
        passing = bench.passing(
            truth, f"{shipped if method == 'shipped' else 'trained.rsf'} {options}"
        )
        return f"{bench.snr_db(truth, 'out.rsf', is_whole):.2f} | {passing} | {seconds:.0f}"


def main() -> None:
    methods = ["baseline", *COMMANDS]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("cases", nargs="*")
    parser.add_argument("--methods", nargs="+", choices=methods)
    parser.add_argument("--modes", nargs="+", choices=MODES, default=list(MODES))
    parser.add_argument("--whole", action="store_true", help="score lines and cubes as one")
    arguments = parser.parse_args()
    names = arguments.cases or sorted(p.parent.name for p in arguments.folder.glob("*/noisy.rsf"))
    if not names:
        parser.error(f"{arguments.folder} holds no case folders with a noisy.rsf")
    print(
        "| Case | Method | Mode | snr_db | pass_db / weak_pass_db | Seconds |\n" + "|---" * 6 + "|"
    )
    for name in names:
        case = arguments.folder / name
        for method in arguments.methods or (
            methods[:-2] if (case / "clean.rsf").exists() else ["shipped"]
        ):
            for mode in arguments.modes if "OPTIONS" in COMMANDS.get(method, "") else [""]:
                figures = row(case, method, mode, arguments.whole)
                print(f"| {name} | {method} | {mode} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
