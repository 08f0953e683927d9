"""Any input as a lazy sequence of patches, and patch files."""

import logging
import math
from collections.abc import Callable, Iterable, Iterator
from copy import copy
from functools import cached_property, lru_cache

import numpy as np

from sfdl.errors import SfdlError
from sfdl.gathers.arranging.levels import block_means, find_levels, without_levels
from sfdl.gathers.lazy import LazyArrays
from sfdl.gathers.store import GatherStore
from sfdl.io.descriptors import Location
from sfdl.io.header import Header
from sfdl.io.rsf.writer import RsfWriter
from sfdl.patches.arrangement import arrange
from sfdl.patches.boxes import Box
from sfdl.patches.grid import Grid, Shape
from sfdl.patches.layout import OVERRIDES_KEY, PatchLayout, is_patch_file, patch_header, read_layout

DEFAULT_SHAPE = (48, 192)

_NONE_NOISY = (
    "no patch is noisy, as there are no boxes; if you can see noise, write boxes for it or find "
    "more with a lower threshold= of sfnoisedetect, or use sfautodenoise, which needs none"
)
_NONE_CLEAN = (
    "no patch is clean, as every one meets a box; try a smaller size= or fewer boxes (a higher "
    "threshold= of sfnoisedetect), or use sfautodenoise, which needs no clean patches"
)
_log = logging.getLogger(__name__)


class Patches(LazyArrays):
    """Float32 patches of one (trace, time) `shape`, read from disk as they are asked for.

    A patch file is taken as it is. Whole gathers are cut panel by panel on `grid`, made smaller if
    none can hold it. Dead and auxiliary traces, NaN and Inf read as zero, and a constant level
    is taken off; `blanked` lists such traces met so far.
    `layout` is None only for a patch file that was later windowed or joined.
    """

    def __init__(self, store: GatherStore, grid: Grid | None = None) -> None:
        self.name, self.dt, self._source = store.name, store.dt, store.header
        self._store, self._arrangement = store, None
        # Patches in file order come from the same traces many times running.
        self._read = lru_cache(maxsize=1)(self._read_traces)
        self._levelled = lru_cache(maxsize=1)(self._read_levelled)
        self.blanked: set[int] = set()
        self._planes: np.ndarray | None = None
        self.layout: PatchLayout | None
        if is_patch_file(store.header):
            self.layout = read_layout(store.header, store.name)
            self.shape = store.header.integer("n2", 1), store.samples
            self._planes = np.arange(store.traces // self.shape[0])
        else:
            if not store.traces:
                raise SfdlError(f"{store.name} has no traces; check the command that made it")
            panel_widths, self._arrangement = arrange(store)
            samples = self._arrangement.panel_samples if self._arrangement else store.samples
            largest = int(panel_widths.max()), store.samples
            grid = _fitted(grid or Grid(DEFAULT_SHAPE), largest, store.name)
            self.layout = PatchLayout.covering(grid, samples, panel_widths, self._arrangement)
            self.shape, widths = grid.shape, self.layout.source_widths
            overrides = (name for name in ("key", "dt") if getattr(store.options, name))
            self._source = self._source.with_keys({OVERRIDES_KEY: ",".join(overrides)})
            if store.format != "rsf":
                alike = widths.min() == widths.max()
                across = (len(widths), int(widths[0])) if alike else (store.traces,)
                self._source = self._source.with_shape((*across, store.samples))
        if store.options.dt:
            unit = "km" if store.in_depth else "s"
            self._source = self._source.with_keys({"d1": self.dt, "unit1": unit})

    def __len__(self) -> int:
        return len(self._planes) if self._planes is not None else len(self.layout or ())

    def _item(self, number: int) -> np.ndarray:
        if refusal := self._store.conventions.refusal:
            raise SfdlError(refusal)
        return self._cut(number, self._levelled)

    def unrepaired(self, item: int) -> np.ndarray:
        """A patch with its NaN, Inf and constant level left in."""
        return self._cut(item, self._read)

    def _cut(self, item: int, read: Callable[[int, int], np.ndarray]) -> np.ndarray:
        if self._planes is not None:
            return read(int(self._planes[item]) * self.shape[0], self.shape[0]).copy()
        place = self._placed().place(item)
        traces, times = place.region
        first = int(self._placed().first_traces[place.gather]) + traces.start
        part = read(first, traces.stop - traces.start)[:, times]
        patch = np.zeros(self.shape, np.float32)
        patch[: len(part), : part.shape[1]] = part
        return patch

    @cached_property
    def restricted(self) -> np.ndarray:
        """For each patch, whether it crosses its gather's edge and is padded with zeros."""
        if self.layout is not None:
            return self.layout.restricted
        return np.array([not (patch[-1].any() and patch[:, -1].any()) for patch in self])

    @property
    def header(self) -> Header:
        """The RSF header of these patches as a file, after the input's history."""
        if self.layout is None:
            return self._source.with_shape((len(self), *self.shape))
        return patch_header(self.layout, self._source)

    def select(self, chosen: np.ndarray) -> "Patches":
        """The patches for which a boolean array is true."""
        subset = copy(self)
        subset.restricted = self.restricted[chosen]
        subset.layout = None if self.layout is None else self.layout.select(chosen)
        subset._planes = None if self._planes is None else self._planes[chosen]
        return subset

    def unrestricted(self) -> "Patches":
        """The patches with no padding: the only ones that may be a source of noise."""
        if self.restricted.all():
            advice = "run sfpatch with a smaller size="
            if self.layout is not None:
                regions = (self.layout.place(item).region for item in range(len(self)))
                held = ([span.stop - span.start for span in region] for region in regions)
                traces, times = max(held, key=math.prod)
                advice += f", such as {times},{traces}"
            raise SfdlError(
                f"every patch of {self.name} is restricted (padded at an edge); {advice}"
            )
        return self.select(~self.restricted)

    def of_class(self, boxes: Iterable[Box], *, noisy: bool) -> "Patches":
        """The patches that meet a box, or those that meet none."""
        chosen = self._placed().touched(boxes) == noisy
        if not chosen.any():
            raise SfdlError(_NONE_NOISY if noisy else _NONE_CLEAN)
        return self.select(chosen)

    def origins(self) -> Iterator[Box]:
        """The gather, and the part of it, that each patch holds."""
        return map(self._placed().origin, range(len(self)))

    def _placed(self) -> PatchLayout:
        if self.layout is None:
            raise SfdlError(f"{self.name} no longer says where its patches came from; cut it again")
        return self.layout

    def _read_traces(self, first: int, count: int) -> np.ndarray:
        places, arrangement = slice(first, first + count), self._arrangement
        rows = arrangement.rows[places] if arrangement else np.arange(first, first + count)
        gather = self._store.at(rows)
        data, passive = gather.data, np.flatnonzero(gather.passive)
        blanked = passive[data[passive].any(axis=1)]
        self.blanked.update(rows[blanked].tolist())
        data[blanked] = 0
        return arrangement.apply(data, places) if arrangement else data

    def _read_levelled(self, first: int, count: int) -> np.ndarray:
        data = self._read(first, count)
        data = np.where(np.isfinite(data), data, np.float32(0))
        levels = find_levels(data, block_means(data)) if self._store.conventions.arrange else None
        return data if levels is None else without_levels(data, levels)


def write_patches(target: Location, like: Patches, samples: Iterable[np.ndarray]) -> None:
    """Write a patch file with the layout of `like`. `samples` yields patches or batches."""
    with RsfWriter(target, like.header) as writer:
        for patch in samples:
            writer.write(patch)


def _fitted(grid: Grid, largest: Shape, name: str) -> Grid:
    """Were the patch larger than every gather, all patches would be restricted."""
    traces, times = map(min, grid.shape, largest)
    if (traces, times) == grid.shape:
        return grid
    _log.warning(
        "no gather of %s can hold a patch of %d,%d; using size=%d,%d",
        *(name, *grid.shape[::-1], times, traces),
    )
    overlap = grid.overlap[0] * traces // grid.shape[0], grid.overlap[1] * times // grid.shape[1]
    return Grid((traces, times), overlap)
