"""Some gathers of an input as a file of their own, in the input's format and with its headers."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from sfdl.gathers.gather import Gather
from sfdl.gathers.lazy import spread_indices
from sfdl.gathers.reader import GatherReader
from sfdl.gathers.writer import restore_samples
from sfdl.io.rsf.reader import RsfReader, write_array
from sfdl.io.rsf.writer import RsfWriter
from sfdl.io.segy.reader import SegyReader
from sfdl.io.segy.tape import TapeWriter
from sfdl.io.traces import TraceWriter

RUN = 5

Rows = Sequence[range | np.ndarray]
"""For each gather, its traces' places in the input."""


def choose_runs(total: int, count: int) -> list[int]:
    """`count` of `total` items, in runs of neighbours that are spread along the line.

    >>> choose_runs(100, 10)
    [22, 23, 24, 25, 26, 72, 73, 74, 75, 76]
    """
    if count >= total:
        return list(range(total))
    runs = np.array_split(np.arange(count), max(count // RUN, 1))
    gaps = total - count
    skipped = spread_indices(gaps, len(runs)) if gaps >= len(runs) else [0] * len(runs)
    return [int(item) + skip for run, skip in zip(runs, skipped, strict=True) for item in run]


def open_sample(path: Path, reader: GatherReader, rows: Rows) -> TraceWriter:
    """A writer for these of the input's traces, whose headers count only them."""
    like, total = reader.traces, sum(map(len, rows))
    if isinstance(like, RsfReader):
        header = like.header
        if total < like.traces or (np.diff(np.concatenate(rows)) != 1).any():
            is_even = len({len(run) for run in rows}) == 1
            shape = (len(rows), len(rows[0])) if is_even else (total,)
            header = header.with_shape((*shape, like.layout.samples))
        if reader.grouping.table is not None:
            _copy_rows(reader.grouping.table, rows, head := path.with_suffix(".head"))
            header = header.with_keys({"head": str(head)})
        return RsfWriter(path, header, like.layout.format.dtype, like.form, packed=True)
    if isinstance(like, SegyReader):
        counted = total if like.file_header["traces"] else 0
        preamble = like.file_header.with_fields(traces=counted, trailer_count=0).raw
        return TapeWriter(path, like.layout, preamble)
    return like.open_like(path)


def with_events(gather: Gather, events: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The gather's records with events added. Samples that they miss keep their bytes."""
    layout = gather.layout
    if layout.format.is_integer:
        # Plain rounding would erase events of under half a count. This is right on average.
        events = np.floor(events + rng.random(events.shape))
    exact = layout.decode(gather.records, np.float64)
    records, _ = layout.encode(exact + events, gather.records)
    restore_samples(records, gather, events == 0)
    return records


def _copy_rows(table: RsfReader, rows: Rows, path: Path) -> None:
    traces = np.concatenate(rows)
    runs = np.split(traces, np.flatnonzero(np.diff(traces) != 1) + 1)
    records = np.concatenate([table.read_at(int(run[0]), len(run)) for run in runs])
    chosen = table.layout.decode(records, None)
    write_array(path, chosen, keep_type=True, packed=True)
