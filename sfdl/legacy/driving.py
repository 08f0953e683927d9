"""Parts of the driver as a release offered them."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, cast

from sfdl.filtering import driver
from sfdl.filtering.outputs import open_writers
from sfdl.filtering.settling import settled
from sfdl.filtering.subtraction import Filtered, Subtraction
from sfdl.filtering.tally import Tally
from sfdl.gathers.gather import Gather
from sfdl.gathers.long_gathers import LineSorter
from sfdl.gathers.reader import GatherReader
from sfdl.io.descriptors import Location
from sfdl.pipeline.functions import EstimateNoise, Function
from sfdl.pipeline.runner import Pipeline

_LATER_KEYWORDS = {"limits", "selection", "facts", "stamp"}


def filter_gathers(
    reader: GatherReader, target: Location, estimate_noise: EstimateNoise, **settings: Any
) -> Tally | None:
    """`sfdl.gathers.filtering.filter_gathers`, which shows a function the traces as they lie.

    It returns nothing. A call with a keyword that it then lacked is one of the later function.
    """
    if _LATER_KEYWORDS & set(settings):
        return driver.filter_gathers(reader, target, estimate_noise, **settings)
    before = reader.conventions
    if not hasattr(estimate_noise, "pipeline"):  # A model does better for the arranging.
        reader.conventions = replace(before, arrange=False)
    try:
        driver.filter_gathers(reader, target, estimate_noise, **settings)
    finally:
        reader.conventions = before
    return None


def settle(estimator: Any, runs: Iterator[Gather], in_depth: bool) -> tuple[Any, Iterator[Gather]]:
    """The method to use, and the runs again from their first."""
    pipeline, runs = settled(Pipeline((Function(estimator),)), runs, in_depth)
    return cast(Function, pipeline.stages[0]).function, runs


def reach_of(estimator: EstimateNoise) -> int:
    """How many gathers on each side a method would like to see."""
    return Pipeline.of(estimator).reach


@contextmanager
def open_outputs(
    reader: GatherReader,
    subtraction: Subtraction,
    targets: Sequence[Location],
    tally: Tally,
    stamp: bool,
    sorter: LineSorter,
) -> Iterator[Callable[[Filtered], None]]:
    """A function that writes each result in turn. Warnings are given once, at the end."""
    with (
        open_writers(reader, subtraction, targets, tally, stamp) as write_records,
        sorter.restoring(write_records) as in_file_order,
    ):

        def write(result: Filtered) -> None:
            in_file_order(result.index, result.traces, result.records)
            tally.add(result)

        yield write
    tally.warn(reader.name, subtraction)
