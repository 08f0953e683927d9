"""What each part of the thesis flow adds, found by leaving it out.

python benchmarks/transfer.py FOLDER_OF_CASES CASE ... [--parts NAME ...] [--steps N]

The denoiser learns from the pairs alone, so that no later round makes up for them.

In single runs on the cases swell, recorded and random, the default transfer beats start=excess by
1.5 to 4.3 dB, a trained backbone beats an untrained one by 0.8 to 2.7 dB, and remixing adds 1 to
2 dB and prevents most damage to the signal.
"""

import argparse
import tempfile
from pathlib import Path

from runs import Workbench

# The untrained backbone takes no steps to speak of, but its normalisation settles on the data.
PREPARE = """set -e
    < {clean} sfpatch size=192,48 > clean.rsf
    < {noisy} sfpatch size=192,48 > noisy.rsf
    < clean.rsf sfsntrain noisy=noisy.rsf > trained.rsf
    < clean.rsf sfsntrain noisy=noisy.rsf steps=40 rate=1e-12 > untrained.rsf 2> /dev/null
"""
# The parameters of sfnoisetransfer and of sfsndtrain. An untrained backbone's noise loss is
# smaller, so it is also tried with less weight on the signal.
PARTS = {
    "excess-alone": ("model=trained.rsf start=excess steps=0", ""),
    "excess": ("model=trained.rsf start=excess", ""),
    "grown": ("model=trained.rsf start=clean", ""),
    "not-grown": ("model=trained.rsf start=clean steps=0", ""),
    "untrained": ("model=untrained.rsf start=clean", ""),
    "untrained-rebalanced": ("model=untrained.rsf start=clean balance=1,80", ""),
    "not-remixed": ("model=trained.rsf start=clean", "remix=n"),
    "thesis-start": ("model=trained.rsf start=random steps=100", "remix=n"),
    "thesis-shallow": ("model=trained.rsf start=random steps=100 layer=conv1_1", "remix=n"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("cases", nargs="+")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--steps", type=int, default=400, help="of the denoiser's training")
    arguments = parser.parse_args()
    steps = f"steps={arguments.steps}"
    print("| Case | Part | snr_db | pass_db / weak_pass_db |\n" + "|---" * 4 + "|")
    for name in arguments.cases:
        files = {key: arguments.folder / name / f"{key}.rsf" for key in ("noisy", "clean", "truth")}
        with tempfile.TemporaryDirectory() as folder:
            bench = Workbench(Path(folder))
            bench.run(PREPARE, **files)
            for part in arguments.parts:
                transfer, training = PARTS[part]
                bench.run(
                    f"""set -e
                    < clean.rsf sfnoisetransfer noisy=noisy.rsf {transfer} > pairs.rsf
                    < pairs.rsf sfsndtrain clean=clean.rsf {training} {steps} > m.rsf
                    < {{noisy}} sfdenoise model=m.rsf > out.rsf""",
                    **files,
                )
                score = bench.snr_db(files["truth"], "out.rsf")
                passing = bench.passing(files["truth"], "m.rsf")
                print(f"| {name} | {part} | {score:.2f} | {passing} |", flush=True)


if __name__ == "__main__":
    main()
