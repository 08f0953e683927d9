"""Join patches into gathers again, holding one column of patches at a time."""

import logging
import math
from collections.abc import Iterator

import numpy as np

from sfdl.errors import SfdlError
from sfdl.gathers.reader import GatherReader
from sfdl.gathers.writer import LikeWriter
from sfdl.io.descriptors import Location
from sfdl.io.rsf.writer import RsfWriter
from sfdl.io.traces import TraceReader
from sfdl.patches.layout import (
    OVERRIDES_KEY,
    PatchLayout,
    is_patch_file,
    merged_header,
    read_layout,
)

_log = logging.getLogger(__name__)


def merge_patches(patches: TraceReader, target: Location, like: GatherReader | None = None) -> None:
    """Write the gathers that a patch file was cut from.

    `like`, the original, gives the format and headers, the dead and auxiliary traces, and what no
    patch covers. Without it the output is RSF, and those are zero.
    """
    layout = _layout_of(patches)
    if like is None:
        if missing := layout.first_patches[-1] - len(layout):
            _log.warning(
                "%d patches were left out, and what only they cover is zero; "
                "like= takes it from the original",
                missing,
            )
        with RsfWriter(target, merged_header(patches.header)) as writer:
            for values, _ in _file_traces(patches, layout):
                writer.write(values)
        return
    _check_original(like, layout, like.traces.traces)
    resemblance = _Resemblance(like, patches, layout)
    with LikeWriter(target, like) as rewriter:
        for values, covered in _file_traces(patches, layout):
            original = like.read(len(values))
            if len(original) < len(values):
                _check_original(like, layout, like.traces.position)
            resemblance.follow(original.records)
            covered[original.passive] = False
            rewriter.write(original, np.where(covered, values, original.data))
        # A pipe tells its length only at its end.
        for _ in like.traces.blocks():
            pass
        _check_original(like, layout, like.traces.position)
    resemblance.warn()


class _Resemblance:
    """Refuses an original with the right totals, but another interval or other gathers.

    It only warns where the two may be the same traces after all: one side is a plain section, or
    the patch file is too old to say whether sfpatch was given key= or dt=.
    """

    def __init__(self, like: GatherReader, patches: TraceReader, layout: PatchLayout) -> None:
        self._like, self._starts = like, np.cumsum(layout.source_widths)[:-1]
        self._is_sure = OVERRIDES_KEY in patches.header
        self._overrides = patches.header.get(OVERRIDES_KEY).split(",")
        self._doubts: dict[str, str] = {}
        self._seen, self._has_gathers = 0, False
        self._key: int | None = None
        # domain= changes the unit that only the original's interval is read in.
        if not like.traces.options.domain and not math.isclose(like.dt, patches.dt, rel_tol=1e-3):
            self._differs("dt", f"is sampled at {like.dt:g} s, and the patches at {patches.dt:g} s")

    def follow(self, records: np.ndarray) -> None:
        """Compare the gathers of the original's next traces with those that were cut."""
        first, self._seen = self._seen, self._seen + len(records)
        keys = self._like.grouping.keys(records, first, self._like.traces.layout, self._key)
        before = np.r_[keys[0] if self._key is None else self._key, keys[:-1]]
        starts, self._key = first + np.flatnonzero(keys != before), int(keys[-1])
        self._has_gathers |= bool(len(starts))
        expected = self._starts[slice(*np.searchsorted(self._starts, [first, self._seen]))]
        if len(odd := np.setxor1d(starts, expected)) or "key" in self._doubts:
            fault = self._doubts.get("key") or (
                f"has other gathers than those that were cut, from trace {odd[0] + 1} on"
            )
            self._differs("key", fault, self._has_gathers and bool(len(self._starts)))

    def warn(self) -> None:
        """Say what differed without being refused."""
        for fault in self._doubts.values():
            _log.warning("%s %s; is it the file that sfpatch read?", self._like.name, fault)

    def _differs(self, override: str, fault: str, is_telling: bool = True) -> None:
        if override in self._overrides:
            return
        if self._is_sure and is_telling:
            raise SfdlError(f"{self._like.name} {fault}; give like= the file that sfpatch read")
        self._doubts[override] = fault


def _layout_of(patches: TraceReader) -> PatchLayout:
    if not is_patch_file(patches.header):
        raise SfdlError(f"{patches.name} is not a patch file; make one with sfpatch size=")
    if (layout := read_layout(patches.header, patches.name)) is None:
        raise SfdlError(
            f"the axes of {patches.name} have changed since sfpatch, so its patches cannot be "
            "placed; do not window, reorder or resample between sfpatch and sfmerge"
        )
    return layout


def _check_original(like: GatherReader, layout: PatchLayout, traces: int | None) -> None:
    expected = int(layout.first_traces[-1])
    if like.samples != layout.source_samples or traces not in (None, expected):
        raise SfdlError(
            f"{like.name} has {'' if traces is None else f'{traces} '}traces of {like.samples} "
            f"samples, but the patches were cut from {expected} of {layout.source_samples}; "
            "give like= the file that sfpatch read"
        )


def _file_traces(
    patches: TraceReader, layout: PatchLayout
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """`_merged_traces`, with each panel's traces back where the file had them."""
    merged, arrangement = _merged_traces(patches, layout), layout.arrangement
    if arrangement is None:
        yield from merged
        return
    held, first, stop, furthest = [], 0, 0, -1
    for pair in merged:
        places = slice(stop, stop := stop + len(pair[0]))
        held.append([arrangement.undo(each, places) for each in pair])
        furthest = max(furthest, int(arrangement.rows[places].max()))
        if furthest == stop - 1:
            order = np.argsort(arrangement.rows[first:stop])
            values, covered = (np.concatenate(parts)[order] for parts in zip(*held, strict=True))
            yield values, covered
            held, first = [], stop


def _merged_traces(
    patches: TraceReader, layout: PatchLayout
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """All the gathers' traces, a few at a time, with the samples that some patch covers."""
    grid, taper = layout.grid, layout.grid.taper()
    width, step = grid.shape[0], grid.shape[0] - grid.overlap[0]
    for gather in range(len(layout.widths)):
        shape = layout.gather_shape(gather)
        columns, rows = grid.counts(shape)
        # In double precision a weighted mean of equal samples rounds back to that very sample,
        # and a sum that starts from -0 keeps the sign of a zero.
        total, weight = np.full((width, shape[1]), -0.0), np.zeros((width, shape[1]))
        for column in range(columns):
            first = layout.first_patches[gather] + column * rows
            numbers = layout.kept[slice(*np.searchsorted(layout.kept, [first, first + rows]))]
            with np.errstate(invalid="ignore"):
                for number in (numbers - layout.first_patches[gather]).tolist():
                    patch = patches.layout.decode(patches.read(width))
                    if len(patch) < width:
                        raise SfdlError(f"{patches.name} lacks patches; run sfpatch again")
                    times = grid.region(shape, number)[1]
                    inside = slice(times.stop - times.start)
                    total[:, times] += patch[:, inside] * taper[:, inside]
                    weight[:, times] += taper[:, inside]
                done = step if column < columns - 1 else shape[0] - column * step
                covered = weight[:done] > 0
                values = np.zeros(covered.shape, np.float32)
                np.divide(total[:done], weight[:done], out=values, where=covered)
            yield values, covered
            for running, start in ((total, -0.0), (weight, 0.0)):
                running[:-step] = running[step:]
                running[-step:] = start
