"""Carry boxes between a gather as it lies in the file and one of its panels.

`rows` are the panel's traces in the gather, and `shifts` the samples by which each was delayed.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from sfdl.patches.boxes import Box


def into_panel(boxes: Iterable[Box], rows: np.ndarray, shifts: np.ndarray) -> list[Box]:
    """The parts of these boxes that lie in the panel, in its own traces and samples."""
    parts = []
    for box in boxes:
        inside = (rows >= box.trace_start) & (box.trace_stop is None or rows < box.trace_stop)
        edges = np.flatnonzero(np.diff(inside, prepend=False, append=False)).reshape(-1, 2)
        for first, stop in edges.tolist():
            least, most = int(shifts[first:stop].min()), int(shifts[first:stop].max())
            end = None if box.sample_stop is None else box.sample_stop + most
            parts.append(Box(box.gather, first, stop, box.sample_start + least, end, box.score))
    return parts


def out_of_panel(
    box: Box, rows: np.ndarray, shifts: np.ndarray, samples: int, live: np.ndarray | None = None
) -> list[Box]:
    """Boxes in the gather that cover one in the panel.

    Given which of the gather's traces are `live`, they hold no other live trace; otherwise one
    box bounds them all.
    """
    order = np.argsort(rows[box.region[0]])
    rows, shifts = rows[box.region[0]][order], shifts[box.region[0]][order]
    ranks = np.arange(len(rows)) if live is None else np.cumsum(live)[rows]
    cuts = np.flatnonzero(np.diff(ranks) > 1) + 1
    parts = []
    for traces, moves in zip(np.split(rows, cuts), np.split(shifts, cuts), strict=True):
        start = int(np.clip(box.sample_start - moves.max(), 0, samples - 1))
        end = samples if box.sample_stop is None else box.sample_stop - int(moves.min())
        times = {"sample_start": start, "sample_stop": min(max(end, start + 1), samples)}
        parts.append(
            replace(box, trace_start=int(traces[0]), trace_stop=int(traces[-1]) + 1, **times)
        )
    return parts
