"""What sort=receiver costs, beside filtering the same traces when they are already in that order.

    python benchmarks/sorting.py --gigabytes 10

It needs twice that size in TMPDIR, for an input and the spool.
"""

import argparse
import os
import shlex
import subprocess
import sys
import tempfile
import time
import zlib
from pathlib import Path

import numpy as np

from sfdl.gathers.reader import GatherReader
from sfdl.io.segy.fields import set_field
from sfdl.io.segy.new_tape import blank_headers, open_new_tape
from sfdl.synth.contamination import Contamination
from sfdl.synth.shots import simulate_shots

DT, INTERVAL = 0.004, 25


def write_line(path: Path, order: np.ndarray, shot: np.ndarray) -> None:
    """These traces of a towed line, whose shots differ only in their gain."""
    with open_new_tape(path, "segy", shot.shape[1], DT) as writer:
        for first in range(0, len(order), 1024):
            numbers = order[first : first + 1024]
            records, channels = np.divmod(numbers, len(shot))
            headers = blank_headers(writer.layout, DT, first, len(numbers))
            sources, offsets = 10**5 + INTERVAL * records, -100 - INTERVAL * channels
            fields = {"tracl": 1 + numbers, "fldr": 1 + records, "tracf": 1 + channels}
            fields |= {"sx": sources, "gx": sources + offsets, "offset": offsets}
            for name, values in fields.items():
                set_field(headers, name, writer.layout.format.order, values)
            samples = shot[channels] * (1 + np.sin(records) / 10)[:, None]
            writer.write_records(writer.layout.encode(samples, headers)[0])


def measured(command: list[str], source: Path, traces: int) -> tuple[dict[str, float], np.ndarray]:
    """A run's cost, and the checksum of each trace's samples, by its number."""
    checksums, started = np.zeros(traces, np.uint32), time.monotonic()
    with source.open("rb") as stdin:
        process = subprocess.Popen(command, stdin=stdin, stdout=subprocess.PIPE)
    with GatherReader(process.stdout, for_methods=False) as reader:
        while len(block := reader.read(256)):
            checksums[block.field("tracl") - 1] = [zlib.crc32(r[240:]) for r in block.records]
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{shlex.join(command)} failed")
    cost = {"seconds": time.monotonic() - started, "cpu": usage.ru_utime + usage.ru_stime}
    unit = 1 if sys.platform == "darwin" else 1024
    return cost | {"peak": usage.ru_maxrss * unit / 1e9}, checksums


def main() -> None:
    """Print a table of the two runs."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--gigabytes", type=float, default=10)
    parser.add_argument("--channels", type=int, default=648)
    parser.add_argument("--samples", type=int, default=4001)
    parser.add_argument("--filter", default="sfdenoise model=default")
    given = parser.parse_args()
    shots = round(given.gigabytes * 1e9 / (given.channels * (240 + 4 * given.samples)))
    clean = next(simulate_shots(1, given.channels, given.samples, DT, seed=0)).data
    shot = clean + Contamination(("swell",)).noise_for(clean, DT, 0)
    by_shot = np.arange(shots * given.channels)
    by_receiver = np.argsort(np.subtract(*np.divmod(by_shot, given.channels)), kind="stable")
    program, *words = shlex.split(given.filter)
    command, results = [str(Path(sys.executable).with_name(program)), *words], []
    print("| Input | Parameter | Seconds | CPU seconds | Peak GB |\n|---|---|---|---|---|")
    for name, order, word in [
        ("receiver", by_receiver, "key=gx"),
        ("shot", by_shot, "sort=receiver"),
    ]:
        with tempfile.TemporaryDirectory() as folder:
            write_line(source := Path(folder, "line.sgy"), order, shot)
            os.sync()  # Or the system would be writing it out during the timing.
            results.append(measured([*command, word], source, len(order)))
        print(
            f"| By {name} | {word} |", " | ".join(f"{v:.2f}" for v in results[-1][0].values()), "|"
        )
    (plain, expected), (sorting, found) = results
    print(
        f"\n{shots} shots. Sorting is {sorting['seconds'] / plain['seconds']:.2f} times as slow, "
        f"with {sorting['cpu'] / plain['cpu']:.2f} times the CPU. "
        f"{np.count_nonzero(found != expected)} of {len(found)} traces differ."
    )


if __name__ == "__main__":
    main()
