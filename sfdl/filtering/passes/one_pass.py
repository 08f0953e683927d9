"""One pass of a filter: gathers go through the stages, and their records are handed on."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from itertools import islice, takewhile
from typing import Any, cast

import numpy as np

from sfdl.filtering.cluster import Cluster
from sfdl.filtering.jobs import divide, in_jobs
from sfdl.filtering.journal import Journal, input_checksum
from sfdl.filtering.neighbours import Estimate, Neighbourhood, context_runs, neighbourhoods
from sfdl.filtering.settling import held_then_rest, settled
from sfdl.filtering.subtraction import Filtered, Subtraction
from sfdl.filtering.tally import Tally
from sfdl.filtering.threads import in_lanes, read_ahead, write_behind
from sfdl.gathers.gather import Gather
from sfdl.gathers.long_gathers import LineSorter
from sfdl.gathers.reader import GatherReader
from sfdl.gathers.sorting.sorts import Sort
from sfdl.pipeline.runner import Method, Pipeline

Write = Callable[[Sequence[np.ndarray]], None]
"""Takes the next records of each output."""


@dataclass(frozen=True)
class Pass:
    """A method, and the gathers that it works on if those are not the input's own."""

    method: Method
    sort: Sort | None = None


@dataclass(frozen=True)
class Feed:
    """The gathers of a pass, as `runs(longest, margin)` with those `lengths`.

    `file` is their reader, if they lie in this order in a file that others could read too.
    """

    runs: Callable[[int, int], Iterator[Gather]]
    lengths: tuple[int, int]
    in_depth: bool = False
    file: GatherReader | None = None


@dataclass(frozen=True)
class Means:
    """How the work is done, which changes no byte. `journal` opens one for these settings."""

    lanes: int = 1
    cluster: Cluster | None = None
    journal: Callable[[str, Subtraction], Journal] | None = None
    progress: Callable[[int], object] | None = None


def run_pass(
    feed: Feed, method: Method, subtraction: Subtraction, write: Write, tally: Tally, means: Means
) -> None:
    """Filter every gather, and write the results in the feed's order. `tally` keeps count."""
    keep = subtraction.selection.traces if subtraction.selection.drop else None
    sorter = LineSorter(feed.file or cast(Any, feed), *feed.lengths, keep)
    pipeline, runs = settled(Pipeline.of(method), sorter.runs(), feed.in_depth)
    tally.begin(pipeline)
    if feed.file and not means.cluster:  # Leaving a pipe would fail its writer.
        last = subtraction.selection.last_wanted + pipeline.reach
        runs = takewhile(lambda run: run.index < last, runs)
    journal = means.journal and means.journal(repr(pipeline), subtraction)
    with ExitStack() as stack:
        in_order = stack.enter_context(sorter.restoring(write))

        def deliver(result: Filtered, is_new: bool = True) -> None:
            if journal and is_new:
                journal.append(result)
            tally.add(result)
            in_order(result.index, result.traces, result.records)
            if means.progress:
                means.progress(result.traces)

        def finish(estimate: Estimate) -> None:
            checksum = input_checksum(estimate.run) if journal else 0
            deliver(replace(estimate.subtracted(subtraction), input_checksum=checksum))

        # The last runs that were finished are the neighbours of the first that were not.
        context, resumed = context_runs(pipeline.reach), 0
        finished = deque[Gather](maxlen=context)
        for result in journal.replay(_copied_to(runs, finished)) if journal else ():
            deliver(result, is_new=False)
            resumed += 1
        runs = held_then_rest(finished, runs)
        if means.cluster:
            jobs = in_jobs(runs, len(finished), pipeline.reach, context)
            if feed.file:
                jobs = divide(
                    feed.file, feed.lengths, runs, resumed, pipeline.reach, sorter, context
                )
            for result in means.cluster.filter(jobs, subtraction, pipeline):
                deliver(result)
            return
        submit = stack.enter_context(write_behind(finish))
        left = islice(neighbourhoods(runs, subtraction, pipeline), len(finished), None)
        ready = stack.enter_context(closing(read_ahead(map(Neighbourhood.prepared, left))))
        estimates = in_lanes(Neighbourhood.estimate, ready, means.lanes)
        for estimate in stack.enter_context(closing(estimates)):
            submit(estimate)


def _copied_to(runs: Iterator[Gather], notes: deque[Gather]) -> Iterator[Gather]:
    for run in runs:
        notes.append(run)
        yield run
