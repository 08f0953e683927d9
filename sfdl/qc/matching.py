"""Read several versions of the same traces side by side, whatever their formats."""

import logging
import math
from collections.abc import Iterator

import numpy as np

from sfdl.errors import SfdlError
from sfdl.gathers.gather import Gather
from sfdl.gathers.panels import split_panels
from sfdl.gathers.reader import GatherReader
from sfdl.gathers.sorting.plan import Plan
from sfdl.numerics import rms

logger = logging.getLogger(__name__)

# Holds a whole streamer shot, and bounds what a report keeps of each gather that it shows.
RUN_SAMPLES = 2**22


def matched_gathers(
    reference: GatherReader, *others: GatherReader, plan: Plan | None = None
) -> Iterator[tuple[Gather, list[np.ndarray]]]:
    """Each gather of `reference`, with its samples in every input, the reference's first.

    A long gather comes in runs. What the reference marks as dead or auxiliary, or holds as NaN
    or Inf, is zero in all of them. A `plan` gives the gathers of another sort order.
    """
    versions = [_Version(reference, other) for other in others]
    longest = max(1, RUN_SAMPLES // reference.samples)
    if plan is not None:
        for version in versions:
            version.make_seekable(len(plan.order))
    runs = reference.runs(longest) if plan is None else plan.runs(reference.gather_at, longest)
    for gather in runs:
        usable = np.isfinite(gather.data) & ~gather.passive[:, None]
        arrays = [np.where(usable, gather.data, np.float32(0))]
        yield gather, arrays + [version.read(gather, usable) for version in versions]
    for version in versions:
        version.finish()


def side_by_side(gather: Gather, arrays: list[np.ndarray]) -> list[np.ndarray]:
    """Versions of a gather as a method sees them: its panels in a row.

    Every sensor is scaled to the level of the first, so that a weak one counts as much.
    """
    panels = split_panels(gather)
    if not panels or (len(panels) == 1 and panels[0].is_whole):
        return arrays
    sensors = {panel.label[0] for panel in panels}
    levels = {
        sensor: np.mean([rms(panel.data) for panel in panels if panel.label[0] == sensor])
        for sensor in sensors
    }
    rows = np.concatenate([panel.rows for panel in panels])
    # In a gather that is in order, dead traces keep their places.
    places = rows if (np.diff(rows) > 0).all() else np.arange(len(rows))
    starts = np.cumsum([0, *(len(panel.rows) for panel in panels)])
    longest = max(panel.data.shape[1] for panel in panels)
    views = [np.zeros((len(gather), longest), np.float32) for _ in arrays]
    for panel, first, stop in zip(panels, starts, starts[1:], strict=False):
        own = levels[panel.label[0]]
        gain = np.float32(levels[panels[0].label[0]] / own if own else 1)
        for view, array in zip(views, arrays, strict=True):
            view[places[first:stop], : panel.data.shape[1]] = gain * panel.view_of(array)
    return views


def key_name(reader: GatherReader) -> str | None:
    """The header field that each gather's `key` is the value of, if there is just one."""
    return reader.grouping.fields[0] if len(reader.grouping.fields) == 1 else None


class _Version:
    """Another input that should hold the reference's traces, in the same order."""

    def __init__(self, reference: GatherReader, reader: GatherReader) -> None:
        self.reference, self.reader = reference, reader
        self.not_finite, self.misordered, self.is_seekable = 0, False, False
        if reader.samples != reference.samples:
            raise self._mismatch(f"{reader.samples} samples a trace", reference.samples)
        if not math.isclose(reader.dt, reference.dt, rel_tol=1e-3):
            raise self._mismatch(f"a sample interval of {reader.dt:g} s", f"{reference.dt:g} s")

    def make_seekable(self, expected: int) -> None:
        if (found := self.reader.traces.make_seekable()) != expected:
            raise self._mismatch(f"{found} traces", expected)
        self.is_seekable = True

    def read(self, like: Gather, usable: np.ndarray) -> np.ndarray:
        traces = self.reader.traces
        if self.is_seekable:
            gather = self.reader.gather_at(like.numbers)
        else:
            gather = Gather(traces.read(len(like)), traces.layout, traces.dt)
        if len(gather) < len(like):
            raise self._mismatch(f"{traces.position} traces", "more")
        for name in (*self.reference.grouping.fields, "offset"):
            ours, theirs = gather.field(name), like.field(name)
            if ours is not None and theirs is not None and ours.any() and theirs.any():
                self.misordered |= not np.array_equal(ours, theirs)
        finite = np.isfinite(gather.data)
        self.not_finite += int(np.count_nonzero(usable & ~finite))
        return np.where(usable & finite, gather.data, np.float32(0))

    def finish(self) -> None:
        name, reference = self.reader.name, self.reference
        if not self.is_seekable and len(self.reader.traces.read(1)):
            raise self._mismatch("more traces", reference.traces.position)
        if self.not_finite:
            logger.warning("%d NaN or Inf samples in %s count as zeros", self.not_finite, name)
        if self.misordered:
            logger.warning(
                "%s and %s differ in gather numbers or offsets; traces were paired in file "
                "order, so check that both are sorted alike",
                name,
                reference.name,
            )

    def _mismatch(self, found: str, expected: object) -> SfdlError:
        return SfdlError(
            f"{self.reader.name} has {found} and {self.reference.name} has {expected}; "
            "give versions of the same traces"
        )
