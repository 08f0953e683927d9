"""The one streaming driver behind every program that removes noise."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from sfdl.filtering.cluster import Cluster
from sfdl.filtering.jobs import divide
from sfdl.filtering.journal import Journal, input_checksum
from sfdl.filtering.subtraction import EstimateNoise, Filtered, Subtraction
from sfdl.filtering.threads import in_lanes, read_ahead, write_behind
from sfdl.gathers.gather import Gather
from sfdl.gathers.reader import GatherReader
from sfdl.io.descriptors import Location
from sfdl.io.samples import warn_clipped

logger = logging.getLogger(__name__)

RUN_SAMPLES = 2**22
"""A gather with more samples than this is filtered in overlapping runs of traces."""
RUN_MARGIN = 64
"""Traces of context on each side of a run."""


def filter_gathers(
    reader: GatherReader,
    target: Location,
    estimate_noise: EstimateNoise,
    *,
    strength: float = 1.0,
    noise: Location | None = None,
    components: Sequence[Location | None] = (),
    floats: bool = False,
    progress: Callable[[int], object] | None = None,
    checkpoint: Path | None = None,
    cluster: Cluster | None = None,
    lanes: int = 1,
) -> None:
    """Write the input less `strength` times its noise, in its own format and headers.

    `estimate_noise(data, dt)` sees only live traces and finite samples, and must not change them.
    `noise` receives all that is removed, and `components` its parts. `floats` writes IEEE floats
    whatever the input holds. `progress` is called with each number of traces finished.

    With `checkpoint`, the same call after a kill does not redo finished gathers; the estimator's
    `repr` must then identify it. With `cluster`, it must be small to pickle. `lanes` threads
    call it at once, each with a gather of its own.
    """
    wanted = [(None, noise), *enumerate(components)]
    sides = {side: place for side, place in wanted if place is not None}
    layout = reader.traces.layout.as_float() if floats else reader.traces.layout
    subtraction = Subtraction(layout, strength, tuple(sides))
    limits = _run_limits(reader)
    runs, resumed = reader.runs(*limits), 0
    with ExitStack() as stack:
        journal = None
        if checkpoint is not None:
            settings = f"{estimate_noise!r} {reader.dt} {reader.traces.layout}"
            journal = stack.enter_context(Journal(checkpoint, settings, subtraction))
        write = stack.enter_context(
            _open_outputs(reader, subtraction, [target, *sides.values()], progress)
        )
        for result in journal.replay(runs) if journal else ():
            write(result)
            resumed += 1

        def deliver(result: Filtered) -> None:
            if journal:
                journal.append(result)
            write(result)

        def estimate(prepared: tuple[Gather, np.ndarray]) -> tuple[Gather, np.ndarray]:
            run, data = prepared
            return run, subtraction.estimate(estimate_noise, data, run.dt)

        def finish(estimated: tuple[Gather, np.ndarray]) -> None:
            result = subtraction.finish(*estimated)
            checksum = input_checksum(estimated[0]) if journal else 0
            deliver(replace(result, input_checksum=checksum))

        if cluster is not None:
            jobs = divide(reader, limits, runs, resumed)
            for result in cluster.filter(jobs, subtraction, estimate_noise):
                deliver(result)
            return
        submit = stack.enter_context(write_behind(finish))
        prepared = read_ahead((run, subtraction.prepare(run)) for run in runs)
        estimates = in_lanes(estimate, stack.enter_context(closing(prepared)), lanes)
        for estimated in stack.enter_context(closing(estimates)):
            submit(estimated)


def _run_limits(reader: GatherReader) -> tuple[int, int]:
    """The most traces to filter at once, and the margin of a run."""
    longest = max(RUN_SAMPLES // reader.samples, min(8 * RUN_MARGIN, 2**23 // reader.samples), 1)
    return longest, min(RUN_MARGIN, longest // 4)


@contextmanager
def _open_outputs(
    reader: GatherReader,
    subtraction: Subtraction,
    targets: Sequence[Location],
    progress: Callable[[int], object] | None,
) -> Iterator[Callable[[Filtered], None]]:
    """A function that writes each result in turn. Warnings are given once, at the end."""
    counts = np.zeros(3, np.int64)
    with ExitStack() as outputs:
        # Opened last, the main output is finished first: if that fails, no side output stays.
        writers = [
            outputs.enter_context(reader.traces.open_like(target, layout))
            for target, layout in reversed(list(zip(targets, subtraction.layouts, strict=True)))
        ][::-1]

        def write(result: Filtered) -> None:
            for writer, records in zip(writers, result.records, strict=True):
                writer.write_records(records)
            counts[:] += (result.clipped, result.not_finite, result.live_traces)
            if progress is not None:
                progress(len(result.records[0]))

        yield write
    clipped, not_finite, live_traces = counts.tolist()
    warn_clipped(clipped, subtraction.layout.format)
    if not_finite:
        logger.warning("%d NaN or Inf samples in %s were left as they are", not_finite, reader.name)
    if not live_traces:
        logger.warning("every trace of %s is dead, auxiliary or zero; none changed", reader.name)
