"""Score filters on public records, and print the figures as a Markdown table.

A filter is a shell command that reads SU on stdin and writes it on stdout. docs/benchmark.md gives
the method.
"""

import argparse
import logging
import sys
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path

from benchmarks.public import line, records, viking
from benchmarks.public.cache import MANIFEST, default_cache, fetch, read_manifest
from benchmarks.public.shots import Shot, filter_shots
from sfdl.errors import SfdlError

SECTIONS = {"records": records, "line": line, "viking": viking}
FILTERS = ["cat", "sfbaseline method=tfd", "sfdenoise", "sfdenoise mode=strong", "sfautodenoise"]


def parse(words: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks.public", description=__doc__)
    add = parser.add_argument
    add("filters", nargs="*", default=FILTERS, metavar="FILTER", help=f"default: {FILTERS}")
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
        shots[name] = SECTIONS[name].load(fetch(manifest[name], settings.cache, settings.copies))
        print(f"- {name}: {manifest[name][0].credit}")
    return shots


def print_row(cells: Iterable[str]) -> None:
    print("|", " | ".join(cell.replace("|", r"\|") for cell in cells), "|", flush=True)


def print_table(filters: Sequence[str], shots: dict[str, list[Shot]]) -> None:
    for number, command in enumerate(filters):
        figures = {}
        for name in shots:
            figures |= SECTIONS[name].score(shots[name], partial(filter_shots, command))
        if number == 0:
            print()
            print_row(["Filter", *figures])
            print_row(["---"] * (1 + len(figures)))
        label = "No filter" if command == "cat" else f"`{command}`"
        print_row([label, *(f"{value:.1f}" for value in figures.values())])


def main(words: Sequence[str] | None = None) -> None:
    settings = parse(words)
    # The files are known by their checksums, so warnings of their headers' quirks are no news.
    logging.basicConfig(format="%(message)s", level=logging.ERROR)
    logging.getLogger(__package__).setLevel("INFO" if settings.verbose else "ERROR")
    try:
        print_table(settings.filters, load(settings))
    except (SfdlError, OSError) as error:
        sys.exit(f"benchmark: {error}")


if __name__ == "__main__":
    main()
