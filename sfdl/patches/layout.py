"""Where each patch came from, and the RSF header keys that record it (see docs/patches.md)."""

import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import groupby

import numpy as np

from sfdl.errors import SfdlError
from sfdl.io.header import Axis, Header, Value
from sfdl.patches.arrangement import Arrangement
from sfdl.patches.boxes import Box
from sfdl.patches.grid import Grid, Shape
from sfdl.patches.placing import into_panel, out_of_panel

FORMAT_VERSION = 2
"""Version 2 adds the arrangement. Patches that need none are still written as version 1."""
OVERRIDES_KEY = "patch_overrides"

_VERSION_KEY = "patch_version"
_CHECKED_KEYS = ("size", "overlap", "samples", "gathers", "kept", "source")
# The patch axis replaces axis 3, so these are put aside until the merge.
_THIRD_AXIS_KEYS = {"o3": "0", "d3": "1", "label3": "", "unit3": ""}


@dataclass(frozen=True, eq=False)
class PatchLayout:
    """Gathers `widths` traces wide and `samples` long, a grid, and which patches are `kept`.

    The grid's patches are numbered from 0 through all the gathers, and `kept` ascends. With an
    `arrangement`, the gathers here are the panels that it makes; boxes are always the file's.
    """

    grid: Grid
    samples: int
    widths: np.ndarray
    kept: np.ndarray
    arrangement: Arrangement | None = None

    @classmethod
    def covering(
        cls, grid: Grid, samples: int, widths: np.ndarray, arrangement: Arrangement | None = None
    ) -> "PatchLayout":
        """The layout that keeps every patch."""
        empty = cls(grid, samples, widths, np.arange(0), arrangement)
        return replace(empty, kept=np.arange(empty.first_patches[-1]))

    def __len__(self) -> int:
        return len(self.kept)

    @cached_property
    def first_patches(self) -> np.ndarray:
        """The number of each gather's first patch, then the total."""
        counts = self.grid.count_along(0, self.widths) * self.grid.count_along(1, self.samples)
        return np.r_[0, np.cumsum(counts)]

    @cached_property
    def first_traces(self) -> np.ndarray:
        """The place in the file of each gather's first trace, then the total."""
        return np.r_[0, np.cumsum(self.widths)]

    @cached_property
    def restricted(self) -> np.ndarray:
        """For each kept patch, whether it is padded."""
        padded = cache(lambda width: self.grid.padded((width, self.samples)))
        return np.concatenate([padded(width) for width in self.widths.tolist()])[self.kept]

    def gather_shape(self, gather: int) -> Shape:
        """A gather's (trace, time) shape."""
        return int(self.widths[gather]), self.samples

    @property
    def source_samples(self) -> int:
        """The length of a trace in the file."""
        return self.samples if self.arrangement is None else self.arrangement.samples

    @property
    def source_widths(self) -> np.ndarray:
        """The traces in each gather of the file."""
        return self.widths if self.arrangement is None else self.arrangement.widths

    def origin(self, patch: int) -> Box:
        """The gather of the file, and the least part of it, that holds a kept patch."""
        place = self.place(patch)
        if self.arrangement is None:
            return place
        gather, rows, shifts = self._in_file(place.gather)
        return out_of_panel(replace(place, gather=gather), rows, shifts, self.source_samples)[0]

    def place(self, patch: int) -> Box:
        """The panel, and the part of it, that a kept patch holds."""
        number = int(self.kept[patch])
        gather = int(np.searchsorted(self.first_patches, number, side="right")) - 1
        within = number - int(self.first_patches[gather])
        traces, times = self.grid.region(self.gather_shape(gather), within)
        return Box(gather, traces.start, traces.stop, times.start, times.stop)

    def touched(self, boxes: Iterable[Box]) -> np.ndarray:
        """For each kept patch, whether it meets a box: the thesis's class "noisy"."""
        noisy = np.zeros(self.first_patches[-1], bool)
        for box in boxes if self.arrangement is None else self._in_panels(boxes):
            first, stop = self.first_patches[box.gather : box.gather + 2]
            noisy[first:stop] |= self.grid.touched(self.gather_shape(box.gather), box)
        return noisy[self.kept]

    def select(self, chosen: np.ndarray) -> "PatchLayout":
        """The layout of some of the kept patches."""
        return replace(self, kept=self.kept[chosen])

    def _in_file(self, panel: int) -> tuple[int, np.ndarray, np.ndarray]:
        """A panel's gather, its rows there, and their shifts."""
        assert self.arrangement is not None
        firsts, places = self.arrangement.first_traces, slice(*self.first_traces[panel : panel + 2])
        gather = int(np.searchsorted(firsts, places.start, side="right")) - 1
        rows = self.arrangement.rows[places] - firsts[gather]
        return gather, rows, self.arrangement.shifts[places]

    def _in_panels(self, boxes: Iterable[Box]) -> Iterator[Box]:
        assert self.arrangement is not None
        first_panels = np.searchsorted(self.first_traces, self.arrangement.first_traces)
        for box in boxes:
            for panel in range(*first_panels[box.gather : box.gather + 2]):
                yield from into_panel([replace(box, gather=panel)], *self._in_file(panel)[1:])


def is_patch_file(header: Header) -> bool:
    """Whether a header has a patch layout in force."""
    return header.get(_VERSION_KEY, "0") != "0"


def patch_header(layout: PatchLayout, source: Header) -> Header:
    """The header of a patch file cut from `source`, which may itself be a patch file."""
    traces, times = layout.grid.shape
    keys: dict[str, Value] = {
        _VERSION_KEY: 1 if layout.arrangement is None else FORMAT_VERSION,
        "patch_size": f"{times},{traces}",
        "patch_overlap": f"{layout.grid.overlap[1]},{layout.grid.overlap[0]}",
        "patch_samples": layout.samples,
        "patch_gathers": _spell_repeats(layout.widths),
        "patch_kept": _spell_ranges(layout.kept + 1),
    }
    if layout.arrangement is not None:
        keys["patch_arrangement"] = layout.arrangement.spell()
    if not is_patch_file(source):
        keys["patch_source"] = ",".join(map(str, reversed(source.shape)))
        keys |= {f"patch_{key}": source.get(key, usual) for key, usual in _THIRD_AXIS_KEYS.items()}
    header = source.with_shape((len(layout), traces, times))
    header = header.with_keys({"o3": 1, "d3": 1, "label3": "Patch", "unit3": "", **keys})
    return header.with_keys({"patch_checksum": _checksum(header)})


def merged_header(patches: Header) -> Header:
    """The header of the gathers that a patch file was cut from."""
    third = Axis(1, patches.real("patch_d3", 1.0), patches.real("patch_o3", 0.0))
    names = {key: patches.get(f"patch_{key}") for key in ("label3", "unit3")}
    header = patches.with_shape(_numbers(patches, "source")[::-1])
    return header.with_keys({"o3": third.o, "d3": third.d, **names, _VERSION_KEY: 0})


def read_layout(header: Header, name: str) -> PatchLayout | None:
    """The layout of a patch file, or None if other programs have since changed its axes."""
    if (version := header.integer(_VERSION_KEY)) > FORMAT_VERSION:
        raise SfdlError(
            f"{name} holds patches of format version {version}, newer than this sfdl reads "
            f"({FORMAT_VERSION}); upgrade sfdl"
        )
    if header.get("patch_checksum") != _checksum(header):
        raise SfdlError(f"the patch layout in the header of {name} is damaged; run sfpatch again")
    (times, traces), (shared_times, shared_traces) = (
        _numbers(header, key) for key in ("size", "overlap")
    )
    ranges = [item.split("-") for item in header.get("patch_kept").split(",")]
    count = sum(int(ends[-1]) - int(ends[0]) + 1 for ends in ranges)
    third = header.axis(3)
    if (1, 1, *header.shape)[-3:] != (count, traces, times) or len(header.shape) > 3:
        return None
    if count > 1 and (third.o, third.d) != (1, 1):
        return None
    repeats = [item.rpartition("*") for item in header.get("patch_gathers").split(",")]
    widths = np.repeat([int(item[2]) for item in repeats], [int(item[0] or 1) for item in repeats])
    text = header.get("patch_arrangement") if version > 1 else ""
    return PatchLayout(
        Grid((traces, times), (shared_traces, shared_times)),
        header.integer("patch_samples"),
        widths,
        np.concatenate([np.arange(int(ends[0]) - 1, int(ends[-1])) for ends in ranges]),
        Arrangement.parse(text, int(widths.sum())) if text else None,
    )


def _numbers(header: Header, key: str) -> list[int]:
    return [int(word) for word in header.get(f"patch_{key}").split(",")]


def _checksum(header: Header) -> str:
    text = " ".join(header.get(f"patch_{key}") for key in _CHECKED_KEYS)
    if header.integer(_VERSION_KEY) > 1:
        text += " " + header.get("patch_arrangement")
    return f"{zlib.crc32(text.encode(errors='replace')):08x}"


def _spell_repeats(numbers: np.ndarray) -> str:
    """120,120,120,96 is 3*120,96."""
    runs = ((len(list(run)), number) for number, run in groupby(numbers.tolist()))
    return ",".join(f"{count}*{number}".removeprefix("1*") for count, number in runs)


def _spell_ranges(numbers: np.ndarray) -> str:
    """1,2,3,7 is 1-3,7."""
    gaps = np.diff(numbers) > 1
    firsts, lasts = numbers[np.r_[True, gaps]].tolist(), numbers[np.r_[gaps, True]].tolist()
    return ",".join(f"{a}-{b}" if a < b else str(a) for a, b in zip(firsts, lasts, strict=True))
