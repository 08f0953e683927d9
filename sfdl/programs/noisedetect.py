"""sfnoisedetect: find the noisy gathers and regions."""

import codecs
import logging
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import groupby
from pathlib import Path
from typing import BinaryIO, TextIO, cast

from sfdl.errors import SfdlError
from sfdl.io.output import open_output, write_file
from sfdl.methods.detection.scores import LOWEST_SCORE, THRESHOLD
from sfdl.patches.boxes import Box, write_boxes
from sfdl.programs.cli import options, streams
from sfdl.programs.cli.command import given, parameter, program
from sfdl.programs.cli.progress import trace_progress
from sfdl.programs.cli.values import OUTPUT_FILE, Integer, Many, Real
from sfdl.qc.box_sheet import BoxSheet
from sfdl.qc.forms import form_for

_log = logging.getLogger(__name__)


@program(
    "sfnoisedetect",
    usage="sfnoisedetect < gathers [model=file] > boxes.csv",
    example="""
        < shots.sgy sfnoisedetect picture=found.png > found.csv
        < shots.sgy sfnoisedetect report=gathers > classes.csv
    """,
    leading="model threshold picture",
)
@parameter(
    "model",
    str,
    "detector",
    metavar="file|name",
    help="A file from sfdetecttrain, or detector, the shipped one for swell and erratic noise.",
)
@parameter("threshold", Real(LOWEST_SCORE, 1), THRESHOLD, help="The least score that is noise.")
@parameter("report", ["boxes", "gathers"], "boxes", help="A row for each box, or for each gather.")
@parameter(
    "picture", OUTPUT_FILE, help="Draw the boxes on up to 12 gathers, as .png, .pdf, .svg or .jpg."
)
@parameter("show", Many(Integer(1)), help="Gathers to draw, from 1; an even spread if not given.")
@parameter("tpow", Real(0, 4), help="Display gain, as a power of time; fitted if not given.")
@options.device
@options.reading
def main(
    model: str,
    threshold: float,
    report: str,
    picture: Path | None,
    show: tuple[int, ...] | None,
    tpow: float | None,
    device: str,
) -> None:
    """Find the noisy gathers and regions.

    The output is a CSV file for the boxes= of sfpatch and sfdetecttrain, with a score from 0 to 1
    for each box. report=gathers gives each gather's class, clean or noisy, and its best score.
    Gathers may have any size, amplitude and sample interval, and are read one at a time.

    The boxes are model-labelled. Check some of them with picture=, and edit the file if need be.
    """
    from sfdl.methods.detection.finder import NoiseFinder
    from sfdl.nets.model import load_model

    if not picture and (unused := given().keys() & {"show", "tpow"}):
        raise SfdlError(f"{min(unused)}= is for the picture; give picture=file.png too")
    sheet = BoxSheet([number - 1 for number in show or ()], tpow) if picture else None
    finder, classes = NoiseFinder(load_model(model), device), Counter[bool]()

    with (
        streams.gathers() as reader,
        trace_progress(reader) as progress,
        open_output(streams.text_output()) as output,
    ):
        table = cast(TextIO, codecs.getwriter("utf-8")(cast(BinaryIO, output)))

        def gathers() -> Iterator[tuple[int, list[Box], float]]:
            for index, runs in groupby(finder.scan(reader), lambda found: found[0].index):
                boxes, best = [], 0.0
                for run, found in runs:
                    best = max([best, *(box.score or 0 for box in found)])
                    boxes += (kept := [box for box in found if (box.score or 0) >= threshold])
                    if sheet:
                        sheet.add(run, kept)
                    if progress:
                        progress(len(run))
                classes[bool(boxes)] += 1
                yield index, sorted(boxes, key=lambda box: box.trace_start), best

        if report == "boxes":
            write_boxes(table, (box for _, boxes, _ in gathers() for box in boxes))
        else:
            _write_classes(table, gathers())
    _log.info("%d of %d gathers are noisy", classes[True], classes.total())
    if picture and sheet:
        write_file(picture, sheet.drawn(form_for(picture, "png", ("pdf", "svg", "jpg"))))


def _write_classes(table: TextIO, gathers: Iterable[tuple[int, list[Box], float]]) -> None:
    table.write("gather,class,score\n")
    for index, boxes, best in gathers:
        table.write(f"{index + 1},{'noisy' if boxes else 'clean'},{best:.4f}\n")
