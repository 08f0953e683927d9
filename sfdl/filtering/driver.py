"""The one driver behind every program that removes noise from a file."""

import logging
from collections import Counter, deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from sfdl.errors import SfdlError
from sfdl.filtering.cluster import Cluster
from sfdl.filtering.journal import Journal
from sfdl.filtering.limits import Limits
from sfdl.filtering.outputs import open_writers
from sfdl.filtering.passes.chaining import piped
from sfdl.filtering.passes.one_pass import Feed, Means, Pass, Write, run_pass
from sfdl.filtering.passes.unsorting import unsorting
from sfdl.filtering.selection import Selection
from sfdl.filtering.subtraction import Subtraction
from sfdl.filtering.tally import Tally
from sfdl.gathers.gather import Gather
from sfdl.gathers.reader import GatherReader
from sfdl.gathers.sorting.plan import Plan, headers_of, plan_gathers, read_scattered
from sfdl.gathers.store import GatherStore
from sfdl.io.descriptors import Location
from sfdl.patches.layout import is_patch_file
from sfdl.pipeline.runner import Method

logger = logging.getLogger(__name__)

RUN_SAMPLES = 2**22
"""A gather with more samples than this is filtered in overlapping runs, to bound memory."""
RUN_MARGIN = 64
"""Traces of context on each side of a run: as far as any network sees."""


def filter_gathers(
    reader: GatherReader,
    target: Location,
    estimate_noise: Method | Sequence[Pass],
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
    """Write the input less `strength` times its noise, in its own format, order and headers.

    `estimate_noise` is a stage, a pipeline, a function from `(data, dt)` to noise, or a list of
    passes. `noise` receives all that is removed, and `components` its parts. `floats` writes IEEE
    floats whatever the input holds. `progress` is called with each number of traces finished.

    `limits` and `selection` say where noise may be removed. `facts` about the run go, with the
    stages' own, into the history of RSF, and with `stamp` into the text header of SEG-Y.

    With `checkpoint`, the same call after a kill does not redo finished gathers; the stages' `repr`
    must then identify them. With `cluster`, they must be small to pickle. `lanes` threads call them
    at once, each with a gather of its own.
    """
    passes = estimate_noise if isinstance(estimate_noise, Sequence) else [Pass(estimate_noise)]
    if len(passes) > 1 and any(components):
        raise SfdlError("components= is for one model; give removed= for all that a chain removes")
    wanted = [(None, noise), *enumerate(components)]
    sides = {side: place for side, place in wanted if place is not None}
    layout = reader.traces.layout.as_float() if floats else reader.traces.layout
    chosen = selection or Selection()
    subtraction = _with_rsf_axes(
        Subtraction(layout, strength, tuple(sides), limits or Limits(), chosen), reader
    )
    tally = Tally(dict(facts or {}))
    with ExitStack() as journals:  # They are removed only once the outputs are safe.

        def journal(at: int, stages: str, subtraction: Subtraction) -> Journal:
            sorts = [each.sort for each in passes]
            read_as = reader.dt, reader.traces.layout, reader.conventions, sorts
            path = Path(f"{checkpoint}.{at + 1}" if at else f"{checkpoint}")
            return journals.enter_context(Journal(path, f"{stages} {read_as}", subtraction))

        count = _progress_per_pass(progress, len(passes)) if progress else None
        means = [
            Means(lanes, cluster, partial(journal, at) if checkpoint else None, count)
            for at in range(len(passes))
        ]
        plans = [plan_gathers(reader, each.sort) for each in passes]
        targets = [target, *sides.values()]
        with open_writers(reader, subtraction, targets, tally, stamp) as write:
            if len(passes) > 1:
                _chain(reader, passes, plans, subtraction, write, tally, means)
            else:
                _pass(
                    _feed(reader), reader, plans[0], passes[0], subtraction, tally, means[0], write
                )
    tally.warn(reader.name, subtraction)
    return tally


def check_limits(store: GatherStore, limits: Limits, selection: Selection) -> None:
    """Raise now what `filter_gathers` would, if these do not suit the input's first gather."""
    first = store.gather(0)
    subtraction = _with_rsf_axes(
        Subtraction(first.layout, 0, (), limits, selection), store.reader()
    )
    subtraction.finish(first, subtraction.no_noise(first.data.shape))


def run_lengths(samples: int) -> tuple[int, int]:
    """The most traces of this length to filter at once, and the margin of a run."""
    longest = max(RUN_SAMPLES // samples, min(8 * RUN_MARGIN, 2**23 // samples), 1)
    return longest, min(RUN_MARGIN, longest // 4)


def _feed(reader: GatherReader) -> Feed:
    file = reader if reader.traces.records_path else None
    return Feed(reader.runs, run_lengths(reader.samples), reader.in_depth, file)


def _pass(
    feed: Feed,
    reader: GatherReader,
    plan: Plan | None,
    step: Pass,
    subtraction: Subtraction,
    tally: Tally,
    means: Means,
    write: Write,
) -> None:
    """One pass, whose records reach `write` in the input's order."""
    if plan is None:
        run_pass(feed, step.method, subtraction, write, tally, means)
        return
    tally.sort = plan.label
    reader.traces.make_seekable()
    feed = replace(feed, runs=partial(plan.runs, partial(read_scattered, reader)), file=None)
    selection = subtraction.selection
    masks = (
        [(run.index, selection.traces(run)) for run in headers_of(reader)] if selection.drop else []
    )
    write = _writing_only(np.concatenate([mask for _, mask in masks]), write) if masks else write
    with unsorting(plan, subtraction.layouts, write) as scatter:
        run_pass(feed, step.method, _without_dropping(subtraction), scatter, tally, means)
    tally.kept = Counter()  # Of the input's own gathers, and not the sorted ones.
    for index, mask in masks:
        tally.kept.update({index: int(mask.sum())} if mask.any() else {})


def _chain(
    reader: GatherReader,
    passes: Sequence[Pass],
    plans: Sequence[Plan | None],
    subtraction: Subtraction,
    write: Write,
    tally: Tally,
    means: Sequence[Means],
) -> None:
    """Each pass filters the float32 result of the one before. The last result is encoded once."""
    feed, held = _feed(reader), deque[Gather]()

    def holding(longest: int, margin: int) -> Iterator[Gather]:
        for run in reader.runs(longest, margin):
            held.append(replace(run))  # Without the samples that will be decoded from it.
            yield run

    def originals() -> Iterator[Gather]:
        # A result has been held before it comes; or, if a pass sorts, all has been read by then.
        runs = (
            reader.gather_of(span, reader.traces.read_at(span.start, span.stop - span.start))
            for span in (reader.spans(feed.lengths[0]) if any(plans) else ())
        )
        while source.traces.source.peek(1):
            yield next(runs) if any(plans) else held.popleft().without_margins()

    if not any(plans):
        feed = replace(feed, runs=holding, file=None)
    floats = replace(_without_dropping(subtraction), layout=subtraction.layout.as_float(), sides=())
    tally.passes, source = [Tally() for _ in passes], reader
    with ExitStack() as stack:
        for plan, step, own, how in zip(plans, passes, tally.passes, means, strict=True):
            work = partial(_pass, feed, source, plan, step, floats, own, how)
            source = stack.enter_context(piped(work, reader))
            feed = _feed(source)
        for run in originals():
            result = subtraction.replaced(run, floats.layout.decode(source.traces.read(len(run))))
            tally.add(result)
            write(result.records)
    tally.notes = [note for each in tally.passes for note in each.notes]


def _without_dropping(subtraction: Subtraction) -> Subtraction:
    return replace(subtraction, selection=replace(subtraction.selection, drop=False))


def _writing_only(kept: np.ndarray, write: Write) -> Write:
    """Passes on the `kept` of all the records that come."""
    done = 0

    def drop(outputs: Sequence[np.ndarray]) -> None:
        nonlocal done
        rows = kept[done : (done := done + len(outputs[0]))]
        write([records[rows] for records in outputs])

    return drop


def _progress_per_pass(progress: Callable[[int], object], passes: int) -> Callable[[int], None]:
    """Every pass goes over all the traces, and so counts for a share of each."""
    done = 0

    def count(traces: int) -> None:
        nonlocal done
        before, done = done, done + traces
        progress(done // passes - before // passes)

    return count


def _with_rsf_axes(subtraction: Subtraction, reader: GatherReader) -> Subtraction:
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
            logger.warning(
                "taking axis 2 of %s for offsets, from %g to %g; if they are not, correct "
                "o2= and d2= with sfput",
                reader.name,
                *ends,
            )
    cube_traces = header.axis(2).n * header.axis(3).n if len(header.shape) > 3 else 0
    return replace(subtraction, cube_traces=cube_traces)
