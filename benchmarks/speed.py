"""Speed and peak memory of whole processes, side by side.

python benchmarks/speed.py [SECTION ...] [--gigabytes 1] [--repeats 3] [--folder SCRATCH]

Sections: denoise, memory, training, convert, startup. `denoise` runs through a pipe at 4 ms, at
2 ms, on one core, with AVX2 alone and in strong mode, and says where the time goes; with RSFROOT
set, beside Madagascar's sffxdecon. The scratch folder needs seven times --gigabytes, and
--long-gigabytes.
"""

import argparse
import json
import os
import shlex
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

PYTHON = shlex.quote(sys.executable)
HERE = shlex.quote(str(Path(__file__).resolve().parent))
TRACES, SAMPLES = 648, 4001
SHOT_BYTES = TRACES * (240 + 4 * SAMPLES)
NO_NETWORK = ("sfdlinfo", "sfdlconvert to=su", "sfpatch size=32,8", "sfpsnr ref=tiny.sgy")


@dataclass
class Timing:
    seconds: float
    fastest: float
    slowest: float
    megabytes: float

    def __str__(self) -> str:
        spread = f"({self.fastest:.2f} to {self.slowest:.2f})"
        return f"{self.seconds:7.2f} s {spread:<18} {self.megabytes:5.0f} MB"


def run(command: str) -> tuple[float, float]:
    """Wall seconds of a shell command, and the peak megabytes of its largest process."""
    started = time.perf_counter()
    process = subprocess.Popen(["bash", "-o", "pipefail", "-c", command], stderr=subprocess.PIPE)
    messages = process.stderr.read().decode()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{command} failed:\n{messages}")
    unit = 1 if sys.platform == "darwin" else 1024
    return time.perf_counter() - started, usage.ru_maxrss * unit / 1e6


def compare(commands: dict[str, str], repeats: int) -> dict[str, Timing]:
    """Run the commands in turn, `repeats` times, so that a slow spell falls on all alike."""
    rounds = [[run(command) for command in commands.values()] for _ in range(repeats)]
    timings = {}
    for name, runs in zip(commands, zip(*rounds, strict=True), strict=True):
        seconds, megabytes = zip(*runs, strict=True)
        timings[name] = Timing(
            statistics.median(seconds), min(seconds), max(seconds), max(megabytes)
        )
        print(f"  {name:<34}{timings[name]}", flush=True)
    return timings


def shots_in(gigabytes: float) -> int:
    return max(round(gigabytes * 1e9 / SHOT_BYTES), 1)


def survey(gigabytes: float, samples: str = "ibm32", milliseconds: int = 4) -> str:
    """The name of a SEG-Y file of about this size, which is made on first use."""
    shots = shots_in(gigabytes)
    name = f"{shots}_{samples}_{milliseconds}ms.sgy"
    if not Path(name).exists():
        run(f"{PYTHON} {HERE}/speed_survey.py {shots} {samples} {milliseconds} > unfinished.sgy")
        Path("unfinished.sgy").rename(name)
        os.sync()  # Or the system would be writing it out during the timings.
    return name


def conditions() -> dict[str, tuple[int, str]]:
    """Each condition's sample interval in milliseconds, and its command."""
    one_core = "OMP_NUM_THREADS=1"
    if hasattr(os, "sched_getaffinity"):  # Only Linux can hold a process to a core.
        one_core += f" taskset -c {max(os.sched_getaffinity(0))}"
    # oneDNN runs the convolutions, and torch's own kernels the rest.
    avx2 = "ONEDNN_MAX_CPU_ISA=AVX2 ATEN_CPU_CAPABILITY=avx2"
    return {
        "4ms": (4, "sfdenoise"),
        "2ms": (2, "sfdenoise"),
        "one-core": (4, f"{one_core} sfdenoise"),
        "avx2": (4, f"{avx2} sfdenoise"),
        "strong": (4, "sfdenoise mode=strong"),
        "strong-avx2": (4, f"{avx2} sfdenoise mode=strong"),
    }


def denoise(settings: argparse.Namespace) -> None:
    """sffxdecon has one thread and no oneDNN, so only the interval changes its command."""
    model, root = shlex.quote(settings.model), os.environ.get("RSFROOT")
    commands, rivals = {}, {}
    chosen = "" if settings.model == "default" else f"model={model}"
    for condition in settings.conditions:
        milliseconds, command = conditions()[condition]
        line = survey(settings.gigabytes, milliseconds=milliseconds)
        ours, theirs = f"sfdenoise, {condition}", f"sffxdecon, {milliseconds}ms"
        commands[ours] = f"cat {line} | {command} {chosen} summary={condition}.json > out.sgy"
        if root:
            rivals[ours] = theirs
            if theirs not in commands:
                run(f"sfdlconvert to=rsf < {line} > {line}.rsf && sync")
                commands[theirs] = f"{shlex.quote(root)}/bin/sffxdecon < {line}.rsf > out.rsf"
    samples = shots_in(settings.gigabytes) * TRACES * SAMPLES
    rates = {name: samples / t.seconds for name, t in compare(commands, settings.repeats).items()}
    for name, rate in rates.items():
        versus = f"; {rate / rates[rivals[name]]:.2f} times sffxdecon" if name in rivals else ""
        print(f"  {name:<34}{rate / 1e6:7.3f} M samples/s{versus}", flush=True)
    for condition in settings.conditions:
        summary = json.loads(Path(f"{condition}.json").read_text())
        each = (f"{s['stage']} {s['seconds'] / samples * 1e9:.1f}" for s in summary["stages"])
        print(f"  {condition}, ns a sample in each stage's thread: {', '.join(each)}")
    if not root:
        print("  set RSFROOT to compare with Madagascar's sffxdecon")
    if settings.yardsticks and "4ms" in settings.conditions:
        yardsticks(model, rates["sfdenoise, 4ms"])


def yardsticks(model: str, ours: float) -> None:
    """Set sfdenoise's samples a second beside DnCNN's, and beside the most this machine can do."""
    run(f"{PYTHON} {HERE}/speed_reference.py {model} > reference.json")
    reference = json.loads(Path("reference.json").read_text())
    print(
        f"  the network: {reference['multiply_adds']:.0f} multiply-adds a sample; the peak: "
        f"{reference['peak'] / 1e9:.0f} G a second in {reference['dtype']}, {reference['shape']}"
    )
    peak = reference["peak"] / reference["multiply_adds"]
    for name, rate in {"DnCNN-17": reference["dncnn_rate"], "convolution peak": peak}.items():
        print(
            f"  {name:<34}{rate / 1e6:7.3f} M samples/s; sfdenoise is {ours / rate:.2f} times that"
        )


def memory(settings: argparse.Namespace) -> None:
    """Once each: peak memory hardly varies from run to run."""
    program = f"sfdenoise model={shlex.quote(settings.model)} > /dev/null"
    commands = {}
    for size in (settings.gigabytes, settings.long_gigabytes):
        if "file" in settings.sources:
            commands[f"{size:g} GB, file"] = f"{program} < {survey(size)}"
        if "pipe" in settings.sources:
            commands[f"{size:g} GB, pipe"] = f"cat {survey(size)} | {program}"
    compare(commands, 1)


def training(settings: argparse.Namespace) -> None:
    """Peak memory of a few steps, with the line as the noisy data."""
    run("sfsynthshots n1=384 n2=48 n3=4 > clean.rsf && sfaddnoise < clean.rsf > pairs.rsf")
    programs = {
        "sfsndtrain": "sfsndtrain < pairs.rsf clean=clean.rsf rounds=2 noisy=",
        "sfsntrain": "sfsntrain < clean.rsf noisy=",
        "sfblindtrain": "sfblindtrain < ",
    }
    commands = {
        f"{name}, {size:g} GB": f"{program}{survey(size)} steps=20 > model.rsf"
        for name, program in programs.items()
        for size in (settings.gigabytes, settings.long_gigabytes)
    }
    compare(commands, 1)


def convert(settings: argparse.Namespace) -> None:
    ieee, ibm = survey(settings.gigabytes, "float32"), survey(settings.gigabytes)
    stages = {"cat": (ieee, "cat")}
    stages |= {f"IEEE to={to}": (ieee, f"sfdlconvert to={to}") for to in ("segy", "su", "rsf")}
    stages["IBM to=su"] = (ibm, "sfdlconvert to=su")
    commands = {
        name: f"cat {line} | {stage} | cat > /dev/null" for name, (line, stage) in stages.items()
    }
    timings = compare(commands, 2 * settings.repeats - 1)
    for name, timing in list(timings.items())[1:]:
        print(f"  {name:<34}{timing.seconds / timings['cat'].seconds:7.2f} times as long as cat")


def startup(settings: argparse.Namespace) -> None:
    run("sfsynthshots n1=64 n2=16 n3=1 to=segy > tiny.sgy")
    commands = {"python, importing numpy": f"{PYTHON} -c 'import numpy'"}
    commands |= {program: f"{program} < tiny.sgy > /dev/null" for program in NO_NETWORK}
    for program in ("sfmerge", "sfbaseline", "sfdenoiseqc", "sfsynthshots", "sfaddnoise"):
        commands[f"{program} --help"] = f"{program} --help > /dev/null"
    compare(commands, 2 * settings.repeats - 1)


SECTIONS = {section.__name__: section for section in (denoise, memory, training, convert, startup)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", default=list(SECTIONS))
    parser.add_argument("--gigabytes", type=float, default=1, help="a shot is about 0.01")
    parser.add_argument("--long-gigabytes", type=float, default=10)
    parser.add_argument("--sources", nargs="+", choices=["file", "pipe"], default=["file", "pipe"])
    parser.add_argument("--conditions", nargs="+", choices=conditions(), default=[*conditions()])
    parser.add_argument("--yardsticks", action=argparse.BooleanOptionalAction, default=True)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--model", default="default", help="a shipped name, or a whole path")
    parser.add_argument("--folder", type=Path, help="keep and reuse the test files here")
    settings = parser.parse_args()
    if unknown := set(settings.sections) - set(SECTIONS):
        parser.error(f"no section {unknown.pop()}; choose from {', '.join(SECTIONS)}")
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    os.environ["DATAPATH"] = "./"
    if root := os.environ.get("RSFROOT"):
        os.environ["RSFROOT"] = str(Path(root).resolve())
    with tempfile.TemporaryDirectory() as scratch:
        folder = settings.folder or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        os.chdir(folder)
        for name in settings.sections:
            print(name, flush=True)
            SECTIONS[name](settings)


if __name__ == "__main__":
    main()
