"""Which traces form each gather of another sort order."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from sfdl.errors import SfdlError
from sfdl.gathers.gather import Gather
from sfdl.gathers.lazy import spread_indices
from sfdl.gathers.panels import each_panel
from sfdl.gathers.reader import GatherReader
from sfdl.gathers.sorting.keys import (
    FEWEST_TRACES,
    needed_fields,
    sort_keys,
    typical_fold,
    usual_step,
)
from sfdl.gathers.sorting.sorts import Sort
from sfdl.gathers.store import SAMPLE_BUDGET, GatherStore
from sfdl.io.segy.fields import table_to_headers
from sfdl.io.traces import TraceReader

_SHOT_FIELDS = ((), ("fldr",), ("sx", "sy"), ("ep",))
_HEADERS_AT_ONCE = 2**15


@dataclass(frozen=True, eq=False)
class Plan:
    """Gather i is the traces `order[edges[i]:edges[i + 1]]` of the input, counted from 0.

    Those of a gather keep the input's order. The input's own gathers start at `own_edges`.
    """

    order: np.ndarray
    edges: np.ndarray
    own_edges: np.ndarray
    label: str

    def __len__(self) -> int:
        return len(self.edges) - 1

    def rows(self, index: int) -> np.ndarray:
        """The traces of one gather."""
        return self.order[self.edges[index] : self.edges[index + 1]]

    def sample_panels(self, store: GatherStore, count: int) -> list[np.ndarray]:
        """As `GatherStore.sample_panels`, of these gathers."""
        most = max(SAMPLE_BUDGET // store.samples, 1)
        picks = spread_indices(len(self), min(count, most * len(self) // len(self.order)))
        gathers = (store.at(self.rows(index)[: most // len(picks) + 1]) for index in picks)
        return [panel.data for gather in gathers for panel in each_panel(gather)]

    def runs(
        self, fetch: Callable[[np.ndarray], Gather], longest: int, margin: int = 0
    ) -> Iterator[Gather]:
        """What `GatherReader.runs` would give of a sorted copy. `fetch` reads any traces."""
        for index, (first, last) in enumerate(pairwise(self.edges.tolist())):
            for start, stop, margins in _cuts(last - first, longest, margin):
                rows = self.order[first + start : first + stop]
                run, places = fetch(rows), np.searchsorted(self.own_edges, rows, "right") - 1
                columns = {**(run.columns or {}), "trace": rows, "gather": places}
                place = {
                    "index": index,
                    "key": index,
                    "first_trace": first + start,
                    "offset": start,
                }
                yield replace(run, **place, margins=margins, columns=columns)


def plan_gathers(reader: GatherReader, sort: Sort | None) -> Plan | None:
    """The gathers that `sort` asks for, or None for the input's own. It spools a pipe."""
    if is_own_order(reader, sort):
        return None
    assert sort is not None
    if reader.header.get("patch_version", "0") != "0":
        raise SfdlError(
            "patches cannot be sorted; use sort= on the gathers that they were cut from"
        )
    shape = reader.header.shape
    return plan_from(headers_of(reader), sort, reader.name, shape[-3] if len(shape) > 3 else 0)


def read_scattered(reader: GatherReader, rows: np.ndarray) -> Gather:
    """`reader.gather_at`, but quicker on lone traces, as the plan has checked their headers."""
    records, table = _records(reader.traces, rows), None
    if (heads := reader.grouping.table) is not None:
        table = table_to_headers(heads.layout.decode(_records(heads, rows), None), ">", False)
    layout, conventions = reader.traces.layout, reader.conventions
    return Gather(records, layout, reader.dt, table=table, conventions=conventions)


def _records(traces: TraceReader, rows: np.ndarray) -> np.ndarray:
    size, start = traces.layout.size, traces.offset_of(0)
    records = np.empty((len(rows), size), np.uint8)
    for record, row in zip(records, rows.tolist(), strict=True):
        record[:] = traces.source.read_at(start + row * size, size)
    return records


def headers_of(reader: GatherReader) -> Iterator[Gather]:
    """The input's own gathers, or runs of long ones, without their samples."""
    for span in reader.spans(_HEADERS_AT_ONCE):
        yield reader.gather_of(span, reader.traces.headers_at(span.start, span.stop - span.start))


def is_own_order(reader: GatherReader, sort: Sort | None) -> bool:
    """Whether the input's own gathers are those that are asked for."""
    return sort is None or (sort.kind == "shot" and reader.grouping.fields in _SHOT_FIELDS)


def plan_from(gathers: Iterable[Gather], sort: Sort, name: str, cube: int = 0) -> Plan:
    """A plan from the headers of an input's own gathers. Each `cube` of them stays apart."""
    fields, parts = needed_fields(sort), list[dict[str, np.ndarray]]()
    for gather in gathers:
        found = {name: gather.field(name) for name in fields}
        parts.append({key: _narrowed(each) for key, each in found.items() if each is not None})
        parts[-1] |= {"gather": np.full(len(gather), gather.index, np.int32)}
        parts[-1] |= {"seismic": ~gather.passive}
    columns = {key: np.concatenate([part.pop(key) for part in parts]) for key in list(parts[0])}
    own_edges, seismic = _edges(columns["gather"]), columns.pop("seismic")
    try:
        if not set(fields) <= set(columns):
            keys = _swapped_axes(sort, own_edges, cube)
        else:
            # Dead and auxiliary traces often have blank headers. They make a last gather.
            seismic |= not seismic.any()
            columns = {key: columns.pop(key)[seismic] for key in list(columns)}
            sorted_keys = sort_keys(sort, columns)
            keys = np.full(len(seismic), sorted_keys.max() + 1)
            keys[seismic] = sorted_keys
        if (fold := typical_fold(keys[seismic])) < FEWEST_TRACES:
            raise SfdlError(
                f"that leaves gathers of only {fold} trace{'s' * (fold > 1)}, too few to tell "
                f"signal from noise; {_advice(sort, columns, len(own_edges) - 1)}"
            )
    except SfdlError as error:
        raise SfdlError(f"cannot sort {name} by {sort}: {error}") from None
    order = np.argsort(keys, kind="stable")
    return Plan(order, _edges(keys[order]), own_edges, str(sort))


def _swapped_axes(sort: Sort, edges: np.ndarray, cube: int) -> np.ndarray:
    """With no headers, a trace's place in its gather is all that there is to go by."""
    widths = np.diff(edges)
    if sort.kind not in ("receiver", "offset") or sort.width or np.ptp(widths):
        raise SfdlError(
            "it has no trace headers, so only sort=receiver or sort=offset can work, on gathers "
            "of one width, by swapping axes 2 and 3"
        )
    gathers, places = np.divmod(np.arange(edges[-1]), widths[0])
    return gathers // (cube or len(widths)) * widths[0] + places


def _advice(sort: Sort, columns: dict[str, np.ndarray], gathers: int) -> str:
    if gathers < FEWEST_TRACES:
        return f"give more than its {gathers} gather{'s' * (gathers > 1)}, or leave sort= out"
    if sort.kind == "offset" and "offset" in columns:
        step = usual_step(columns["offset"], columns["gather"])
        return f"give a bin width, as in sort=offset:{max(step, 2 * (sort.width or 0)):g}"
    if sort.fields:
        return "name only the fields that the traces of a gather share"
    return f"give a bin width after a colon, as in sort={sort.kind}:25, or sort by offset"


def _narrowed(values: np.ndarray) -> np.ndarray:
    """Headers hold 32 bits at most, and ten million traces must fit in memory."""
    return values.astype(np.int32) if values.dtype.kind == "i" else values


def _edges(keys: np.ndarray) -> np.ndarray:
    return np.flatnonzero(np.r_[True, keys[1:] != keys[:-1], True])


def _cuts(length: int, longest: int, margin: int) -> Iterator[tuple[int, int, tuple[int, int]]]:
    """Where `GatherReader.runs` cuts a gather, with the margins."""
    done = 0
    while done < length:
        stop = length if length - done <= longest else done + max(longest * 3 // 4, 1)
        margins = min(margin, done), min(margin, longest // 4) if stop < length else 0
        yield done - margins[0], stop + margins[1], margins
        done = stop
