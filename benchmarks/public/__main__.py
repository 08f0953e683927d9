"""Score filters on public records, and print the figures as a Markdown table.

A filter is a shell command that reads SU on stdin and writes it on stdout. docs/benchmark.md gives
the method.
"""

import argparse
import json
import logging
import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from benchmarks.public import line, records, speed, viking
from benchmarks.public.cache import MANIFEST, default_cache, fetch, read_manifest
from benchmarks.public.shots import Shot, filter_shots
from benchmarks.public.table import markdown
from sfdl.errors import SfdlError
from sfdl.io.output import write_file

SECTIONS = {"records": records, "line": line, "viking": viking, "speed": speed}
# Each at its best single setting, as `python -m benchmarks.public.tuning` finds it. The notch
# is left out, as these records have no hum.
CLASSICAL = [
    "sfbaseline method=fan fmin=7 dx=25",  # The raw records' headers give no spacing.
    "sfbaseline method=tfd fmax=125 traces=11 fmin=7",
    "sfbaseline method=fxdecon traces=6 order=2 fmin=5",
    "sfbaseline method=fk spectrum=streaks threshold=3 window=0.256 fmin=7",
    "sfbaseline method=curvelet fmin=7",
    "sfbaseline method=nlm fmin=7",
    "sfbaseline method=lowcut fmin=12",
]
USUAL_ON_LAND = "sfbaseline method=tfd fmax=125"
FILTERS = ["cat", *CLASSICAL, USUAL_ON_LAND, "sfdenoise", "sfdenoise mode=strong", "sfautodenoise"]


def parse(words: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks.public", description=__doc__)
    add = parser.add_argument
    add("filters", nargs="*", default=FILTERS, metavar="FILTER", help=f"default: {FILTERS}")
    add("--results", type=Path, metavar="FILE", help="add the figures to this JSON; print them all")
    add("--sections", type=sections, default=list(SECTIONS), help=f"of {','.join(SECTIONS)}")
    add("--cache", type=Path, default=default_cache(), help="default: %(default)s")
    add("--from", type=Path, dest="copies", metavar="FOLDER", help="copy from here; no download")
    add("--manifest", type=Path, default=MANIFEST, help="another list of addresses, for a mirror")
    add("--verbose", action="store_true", help="show filters' messages and each record's figures")
    return parser.parse_args(words)


def sections(text: str) -> list[str]:
    if unknown := set(text.split(",")) - set(SECTIONS):
        raise argparse.ArgumentTypeError(f"{min(unknown)!r} is not one of {', '.join(SECTIONS)}")
    return text.split(",")


def load(settings: argparse.Namespace) -> dict[str, list[Shot]]:
    """Every section's shots, before any filter runs: a failed download should not come last."""
    manifest, shots = read_manifest(settings.manifest), {}
    for name in settings.sections:
        files = manifest["viking" if name == "speed" else name]
        shots[name] = SECTIONS[name].load(fetch(files, settings.cache, settings.copies))
        print(f"- {name}: {files[0].credit}")
    return shots


def measure(
    filters: Sequence[str], shots: dict[str, list[Shot]], results: Path | None
) -> dict[str, dict[str, float]]:
    """The figures of these filters, added to any that `results` holds from earlier runs."""
    rows = json.loads(results.read_text()) if results and results.exists() else {}
    if "speed" in shots and (yardstick := speed.madagascars_fxdecon()):
        rows["sffxdecon"] = speed.score(shots["speed"], yardstick)
    for command in filters:
        print(f"scoring {command}", file=sys.stderr)
        for name in shots:
            figures = SECTIONS[name].score(shots[name], partial(filter_shots, command))
            rows.setdefault(command, {}).update({c: float(v) for c, v in figures.items()})
        if results:
            write_file(results, json.dumps(rows, indent=1))
    return rows


def main(words: Sequence[str] | None = None) -> None:
    settings = parse(words)
    # The files are known by their checksums, so warnings of their headers' quirks are no news.
    logging.basicConfig(format="%(message)s", level=logging.ERROR)
    logging.getLogger(__package__).setLevel("INFO" if settings.verbose else "ERROR")
    try:
        print("", markdown(measure(settings.filters, load(settings), settings.results)), sep="\n")
    except (SfdlError, OSError, json.JSONDecodeError) as error:
        sys.exit(f"benchmark: {error}")


if __name__ == "__main__":
    main()
