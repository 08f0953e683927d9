"""List the bad traces of an input as CSV."""

from collections.abc import Iterator

import numpy as np

from sfdl.filtering.driver import run_lengths
from sfdl.filtering.selection import Selection
from sfdl.gathers.gather import Gather
from sfdl.gathers.panels import each_panel
from sfdl.gathers.reader import GatherReader
from sfdl.stages.edits.faults import UNITS, Fault, find_faults

_COLUMNS = "shot,channel,kind,size,unit,gather,trace"
_DEAD_CODE = 2


def edits_table(reader: GatherReader, selection: Selection) -> str:
    """The faults of the chosen traces, found in the file's own gathers.

    The reader stays where it was. A pipe is first copied to a temporary file.
    """
    parts = [f"{_COLUMNS}\n"]
    for span in reader.spans(*run_lengths(reader.samples)):
        if span.index >= selection.last_wanted:
            break
        gather = reader.gather_of(span, reader.traces.read_at(span.start, span.stop - span.start))
        chosen = selection.traces(gather).copy()
        chosen[: gather.margins[0]] = chosen[len(gather) - gather.margins[1] :] = False
        faults = (
            [each for each in gather_faults(gather) if chosen[each.row]] if chosen.any() else []
        )
        parts.append("".join(_lines(gather, faults)))
    return "".join(parts)


def gather_faults(gather: Gather) -> list[Fault]:
    """Those of every panel, and of the traces that are in none; by the gather's own rows."""
    codes, finite = gather.field("trid"), np.isfinite(gather.data)
    is_flat = (gather.data == gather.data[:, :1]).all(axis=1) | ~finite.any(axis=1)
    is_dead = (is_flat & ~gather.passive) | (False if codes is None else codes == _DEAD_CODE)
    is_broken = ~finite.all(axis=1) & ~is_dead & ~gather.passive
    faults = {
        (row, kind): Fault(row, kind, np.nan)
        for kind, rows in (("dead", is_dead), ("spiky", is_broken))
        for row in np.flatnonzero(rows).tolist()
    }
    for panel in each_panel(gather):
        for fault in find_faults(panel.data, panel.offsets):
            row = int(panel.rows[fault.row])
            faults.setdefault((row, fault.kind), Fault(row, fault.kind, fault.size))
    return [faults[key] for key in sorted(faults)]


def _lines(gather: Gather, faults: list[Fault]) -> Iterator[str]:
    """Where the headers have no shot or channel numbers, places in the file stand in for them."""
    shots, channels = gather.field("fldr"), gather.field("tracf")
    if shots is None or not shots.any():
        shots = np.full(len(gather), gather.index + 1)
    if channels is None or not channels.any():
        channels = gather.first_row + 1 + np.arange(len(gather))
    for fault in faults:
        size = f"{round(fault.size, 1):g},{UNITS[fault.kind]}" if np.isfinite(fault.size) else ","
        place = f"{gather.index + 1},{gather.first_trace + fault.row + 1}"
        yield f"{shots[fault.row]},{channels[fault.row]},{fault.kind},{size},{place}\n"
