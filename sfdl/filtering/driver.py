"""The one streaming driver behind every program that removes noise."""

import logging
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from itertools import islice, takewhile
from pathlib import Path

import numpy as np

from sfdl.errors import SfdlError
from sfdl.filtering.cluster import Cluster
from sfdl.filtering.estimators import EstimateNoise, facts_of
from sfdl.filtering.jobs import divide
from sfdl.filtering.journal import Journal, input_checksum
from sfdl.filtering.limits import Limits
from sfdl.filtering.neighbours import Neighbourhood, neighbourhoods, reach_of
from sfdl.filtering.outputs import Tally, open_outputs
from sfdl.filtering.selection import Selection
from sfdl.filtering.settling import again, settle
from sfdl.filtering.subtraction import Filtered, Subtraction
from sfdl.filtering.threads import in_lanes, read_ahead, write_behind
from sfdl.gathers.gather import Gather
from sfdl.gathers.long_gathers import LineSorter
from sfdl.gathers.reader import GatherReader
from sfdl.gathers.store import GatherStore
from sfdl.io.descriptors import Location
from sfdl.patches.layout import is_patch_file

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
    limits: Limits | None = None,
    selection: Selection | None = None,
    facts: Mapping[str, object] | None = None,
    stamp: bool = False,
) -> Tally:
    """Write the input less `strength` times its noise, in its own format and headers.

    `estimate_noise(data, dt)` sees one panel of live traces and finite samples at a time, and must
    not change them. It may also follow the protocols in `estimators`. `noise` receives all that is
    removed, and `components` its parts. `floats` writes IEEE floats whatever the input holds.
    `progress` is called with each number of traces finished.

    `limits` and `selection` say where noise may be removed. `facts` about the run go, with the
    estimator's own, into the history of RSF, and with `stamp` into the text header of SEG-Y.

    With `checkpoint`, the same call after a kill does not redo finished gathers; the estimator's
    `repr` must then identify it. With `cluster`, it must be small to pickle. `lanes` threads
    call it at once, each with a gather of its own.
    """
    wanted = [(None, noise), *enumerate(components)]
    sides = {side: place for side, place in wanted if place is not None}
    layout = reader.traces.layout.as_float() if floats else reader.traces.layout
    plain = Subtraction(
        layout, strength, tuple(sides), limits or Limits(), selection or Selection()
    )
    subtraction, lengths = _fitted(plain, reader), run_lengths(reader.samples)
    keep = subtraction.selection.traces if subtraction.selection.drop else None
    sorter = LineSorter(reader, *lengths, keep)
    estimator, runs = settle(estimate_noise, sorter.runs(), reader.in_depth)
    tally, reach = Tally({**(facts or {}), **facts_of(estimator)}), reach_of(estimator)
    if reader.traces.records_path and not cluster:  # Leaving a pipe would fail its writer.
        last = subtraction.selection.last_wanted + reach
        runs = takewhile(lambda run: run.index < last, runs)
    with ExitStack() as stack:
        journal = None
        if checkpoint is not None:
            read_as = reader.dt, reader.traces.layout, reader.conventions
            settings = f"{estimator!r} {reach} {read_as}"
            journal = stack.enter_context(Journal(checkpoint, settings, subtraction))
        targets = [target, *sides.values()]
        put = stack.enter_context(open_outputs(reader, subtraction, targets, tally, stamp, sorter))

        def write(result: Filtered) -> None:
            put(result)
            if progress is not None:
                progress(result.traces)

        def deliver(result: Filtered) -> None:
            if journal:
                journal.append(result)
            write(result)

        def finish(estimated: tuple[Gather, np.ndarray]) -> None:
            result = subtraction.finish(*estimated)
            checksum = input_checksum(estimated[0]) if journal else 0
            deliver(replace(result, input_checksum=checksum))

        # The last runs that were finished are the neighbours of the first that were not.
        finished, resumed = deque[Gather](maxlen=reach), 0
        for result in journal.replay(_noted(runs, finished)) if journal else ():
            write(result)
            resumed += 1
        runs = again(finished, runs)
        if cluster is not None:
            jobs = divide(reader, lengths, runs, resumed, reach, sorter)
            for result in cluster.filter(jobs, subtraction, estimator):
                deliver(result)
            return tally
        submit = stack.enter_context(write_behind(finish))
        left = islice(neighbourhoods(runs, subtraction, estimator), len(finished), None)
        prepared = stack.enter_context(closing(read_ahead(map(Neighbourhood.prepared, left))))
        for estimated in stack.enter_context(closing(in_lanes(_estimate, prepared, lanes))):
            submit(estimated)
    return tally


def check_limits(store: GatherStore, limits: Limits, selection: Selection) -> None:
    """Raise now what `filter_gathers` would, if these do not suit the input's first gather."""
    first = store.gather(0)
    subtraction = _fitted(Subtraction(first.layout, 0, (), limits, selection), store.reader())
    subtraction.finish(first, subtraction.no_noise(first.data.shape))


def run_lengths(samples: int) -> tuple[int, int]:
    """The most traces of this length to filter at once, and the margin of a run."""
    longest = max(RUN_SAMPLES // samples, min(8 * RUN_MARGIN, 2**23 // samples), 1)
    return longest, min(RUN_MARGIN, longest // 4)


def _estimate(each: Neighbourhood) -> tuple[Gather, np.ndarray]:
    return each.run, each.noise()


def _noted(runs: Iterator[Gather], notes: deque[Gather]) -> Iterator[Gather]:
    for run in runs:
        notes.append(run)
        yield run


def _fitted(subtraction: Subtraction, reader: GatherReader) -> Subtraction:
    """The subtraction, with what RSF's axes say about offsets and neighbours."""
    header, limits = reader.header, subtraction.limits
    limits.check_units(reader.dt, reader.traces.start_time + reader.dt * reader.samples)
    if reader.format != "rsf":
        return subtraction
    if is_patch_file(header):
        if subtraction.selection.choices or limits != Limits(limits.fmin, limits.fmax):
            raise SfdlError(
                "patches have no times, offsets or gather numbers to limit a filter by; "
                "filter the gathers that they were cut from"
            )
        return replace(subtraction, cube_traces=header.axis(2).n)
    if limits.needs_offsets and reader.grouping.table is None:
        axis = header.axis(2)
        subtraction = replace(subtraction, offset_axis=axis)
        if "offset" not in axis.label.lower():
            ends = axis.o, axis.o + axis.d * (axis.n - 1)
            logger.warning("taking axis 2 of %s for offsets, from %g to %g", reader.name, *ends)
    cube_traces = header.axis(2).n * header.axis(3).n if len(header.shape) > 3 else 0
    return replace(subtraction, cube_traces=cube_traces)
