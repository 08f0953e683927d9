"""Filter gathers that are in memory, by the passes that a file goes through."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from sfdl.errors import SfdlError
from sfdl.filtering import driver
from sfdl.filtering.limits import Limits
from sfdl.filtering.passes.one_pass import Feed, Means, Pass, run_pass
from sfdl.filtering.selection import Selection
from sfdl.filtering.subtraction import Subtraction
from sfdl.filtering.tally import Tally
from sfdl.gathers.columns import with_headers
from sfdl.gathers.gather import Conventions, Gather
from sfdl.gathers.long_gathers import joined
from sfdl.gathers.sorting.plan import Plan, plan_from
from sfdl.io.samples import SampleFormat
from sfdl.io.segy.timing import Clock
from sfdl.io.traces import Layout


def as_gathers(
    arrays: Sequence[np.ndarray],
    dt: float,
    start_time: float = 0.0,
    headers: Sequence[Mapping[str, np.ndarray]] | None = None,
    offsets: Sequence[np.ndarray] | None = None,
) -> list[Gather]:
    """(trace, time) arrays as gathers, which share their memory if it is plain float32."""
    gathers, conventions = [], Conventions(Clock(start_time))
    for index, array in enumerate(arrays):
        records = np.ascontiguousarray(array, "<f4").view(np.uint8)
        layout = Layout(array.shape[1], SampleFormat("float32"))
        gather = Gather(records, layout, dt, index, conventions=conventions)
        gather = with_headers(gather, headers[index]) if headers else gather
        if offsets is not None:
            gather = replace(gather, columns={**(gather.columns or {}), "offset": offsets[index]})
        gathers.append(gather)
    return gathers


def filter_in_memory(
    gathers: Sequence[Gather],
    passes: Sequence[Pass],
    strength: float,
    limits: Limits,
    selection: Selection,
) -> tuple[list[np.ndarray], Tally]:
    """The samples of gathers from `as_gathers`, less their noise. They may differ in size."""
    subtraction = Subtraction(gathers[0].layout, strength, (), limits, selection)
    plans = [_plan(gathers, step) for step in passes]
    tallies, results = [Tally(sort=plan.label) for plan in plans], gathers
    for step, plan, tally in zip(passes, plans, tallies, strict=True):
        results = _pass(results, step, plan, subtraction, tally)
    arrays = [result.records.view("<f4") for result in results]
    if len(passes) > 1:
        tally = Tally(passes=tallies, notes=[note for each in tallies for note in each.notes])
        for gather, array in zip(gathers, arrays, strict=True):
            tally.add(subtraction.replaced(replace(gather), array))
    tally.warn("the data", subtraction)
    return arrays, tally


def _plan(gathers: Sequence[Gather], step: Pass) -> Plan:
    numbers = (gather.field("fldr") for gather in gathers)
    are_shots = all(
        each is None or len(set(each[~gather.passive].tolist())) < 2
        for each, gather in zip(numbers, gathers, strict=True)
    )
    if step.sort is None or (step.sort.kind == "shot" and are_shots):
        edges = np.cumsum([0, *map(len, gathers)])
        return Plan(np.arange(edges[-1]), edges, edges, "")
    if len({gather.layout for gather in gathers}) > 1:
        raise SfdlError("sort= needs traces of one length; pad the shorter gathers with zeros")
    return plan_from(gathers, step.sort, "the data")


def _pass(
    gathers: Sequence[Gather], step: Pass, plan: Plan, subtraction: Subtraction, tally: Tally
) -> list[Gather]:
    results = [replace(each, records=np.empty_like(each.records)) for each in gathers]
    owners, done = np.repeat(np.arange(len(gathers)), np.diff(plan.own_edges)), 0

    def stretches(rows: np.ndarray) -> list[tuple[int, np.ndarray]]:
        """These traces as rows of one gather after another."""
        parts = np.split(rows, np.flatnonzero(np.diff(owners[rows])) + 1)
        return [(owners[part[0]], part - plan.own_edges[owners[part[0]]]) for part in parts]

    def fetch(rows: np.ndarray) -> Gather:
        return joined([gathers[owner].take(part) for owner, part in stretches(rows)])

    def write(outputs: Sequence[np.ndarray]) -> None:
        nonlocal done
        records = outputs[0]
        for owner, part in stretches(plan.order[done : (done := done + len(records))]):
            results[owner].records[part], records = records[: len(part)], records[len(part) :]

    lengths = driver.run_lengths(max(gather.layout.samples for gather in gathers))
    run_pass(
        Feed(partial(plan.runs, fetch), lengths), step.method, subtraction, write, tally, Means()
    )
    return results
