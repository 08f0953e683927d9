"""Any input as a lazy sequence of patches, and patch files."""

import logging
import math
from collections.abc import Iterable, Iterator
from copy import copy
from functools import cached_property, lru_cache

import numpy as np

from sfdl.errors import SfdlError
from sfdl.gathers.gather import Gather
from sfdl.gathers.lazy import LazyArrays
from sfdl.gathers.store import GatherStore
from sfdl.io.descriptors import Location
from sfdl.io.header import Header
from sfdl.io.rsf.writer import RsfWriter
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

    A patch file is taken as it is. Whole gathers are cut on `grid`, made smaller if no gather
    can hold it. Dead and auxiliary traces, NaN and Inf read as zero; `blanked` lists such
    traces met so far. `layout` is None only for a patch file that was later windowed or joined.
    """

    def __init__(self, store: GatherStore, grid: Grid | None = None) -> None:
        self.name, self.dt, self._source = store.name, store.dt, store.header
        self._traces = store.reader().traces
        # Patches in file order come from the same traces many times running.
        self._read = lru_cache(maxsize=1)(self._read_traces)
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
            widths = store.gather_widths
            grid = _fitted(
                grid or Grid(DEFAULT_SHAPE), (int(widths.max()), store.samples), store.name
            )
            self.layout, self.shape = PatchLayout.covering(grid, store.samples, widths), grid.shape
            overrides = (name for name in ("key", "dt") if getattr(self._traces.options, name))
            self._source = self._source.with_keys({OVERRIDES_KEY: ",".join(overrides)})
            if store.format != "rsf":
                alike = widths.min() == widths.max()
                across = (len(widths), int(widths[0])) if alike else (store.traces,)
                self._source = self._source.with_shape((*across, store.samples))
        if self._traces.options.dt:
            self._source = self._source.with_keys({"d1": self.dt, "unit1": "s"})

    def __len__(self) -> int:
        return len(self._planes) if self._planes is not None else len(self.layout or ())

    def _item(self, number: int) -> np.ndarray:
        patch = self.unrepaired(number)
        patch[~np.isfinite(patch)] = 0
        return patch

    def unrepaired(self, item: int) -> np.ndarray:
        """A patch with its NaN and Inf left in."""
        if self._planes is not None:
            return self._read(int(self._planes[item]) * self.shape[0], self.shape[0]).copy()
        origin = self._placed().origin(item)
        traces, times = origin.region
        first = int(self._placed().first_traces[origin.gather]) + traces.start
        part = self._read(first, traces.stop - traces.start)[:, times]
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
                regions = (origin.region for origin in self.origins())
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
        gather = Gather(self._traces.read_at(first, count), self._traces.layout, self.dt)
        passive = np.flatnonzero(gather.passive)
        blanked = passive[gather.data[passive].any(axis=1)]
        if not len(blanked):
            return gather.data
        self.blanked.update((first + blanked).tolist())
        data = gather.data.copy()
        data[blanked] = 0
        return data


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
