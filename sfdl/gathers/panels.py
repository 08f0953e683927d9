"""The one step between the reader and a method: a gather as panels, and their noise put back."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from sfdl.errors import SfdlError
from sfdl.gathers.arranging import geometry
from sfdl.gathers.arranging.alignment import Alignment
from sfdl.gathers.arranging.levels import (
    block_means,
    find_levels,
    flat_ends,
    is_envelope,
    without_levels,
)
from sfdl.gathers.arranging.likeness import is_clearly_worse, neighbour_pairs
from sfdl.gathers.arranging.weights import are_pending, weights_of
from sfdl.gathers.columns import Headers
from sfdl.gathers.gather import Gather

Label = tuple[int, int, int]
"""A sensor's code, the number of its cable, and that of a window of start times."""


@dataclass(frozen=True, eq=False)
class Panel:
    """The live traces of one sensor on one cable or line, as a method should see them.

    `data` is finite float32 (trace, time): in ground order, on one time axis, at true amplitude
    and with no constant level. It must not be changed. `label` is the same for that sensor and
    cable in the next gather. `channels` numbers the traces along the cable, dead ones counted.
    `rows` are their places in the gather; `levels`, `weights` and `alignment` were applied in
    that order, and the `muted` samples lay flat on their level.
    `is_whole` says that `data` is the gather's own, and `put_back` a plain copy.
    """

    data: np.ndarray
    label: Label
    channels: np.ndarray
    offsets: np.ndarray | None
    rows: np.ndarray
    levels: np.ndarray | None = None
    muted: np.ndarray | None = None
    weights: np.ndarray | None = None
    alignment: Alignment | None = None
    is_whole: bool = False

    dt: float = 0.0
    """The sample interval, in seconds."""
    gather: Gather | None = None
    """The whole gather's headers and place in the input, without its samples."""
    notes: list[dict[str, Any]] = field(default_factory=list)
    """A stage may add what it finds here, in plain JSON values. The run's tally collects them."""
    neighbours: Sequence["Panel"] = ()
    """The same sensor and cable in the gathers around, for a stage that has a `reach`."""
    step: int = 0
    """For a neighbour, how many gathers later it comes, or earlier if negative."""
    noise: Any = None
    """For a stage that `revises`, the (component, trace, time) noise found in `data`."""
    found_by: Any = None
    """The stage that found it."""

    @classmethod
    def of(cls, data: np.ndarray, dt: float) -> "Panel":
        """A finite (trace, time) array as it is, with no headers."""
        rows = np.arange(len(data))
        return cls(data, (1, 0, 0), rows, None, rows, is_whole=True, dt=dt)

    @property
    def headers(self) -> Mapping[str, np.ndarray]:
        """The headers of these traces, as named columns; empty if the input has none."""
        return {} if self.gather is None else Headers(self.gather.take(self.rows))

    @property
    def shifts(self) -> np.ndarray:
        """The whole samples by which each trace was delayed."""
        if self.alignment is None:
            return np.zeros_like(self.rows)
        return np.rint(self.alignment.shifts).astype(int)

    def put_back(self, noise: np.ndarray, into: np.ndarray) -> None:
        """Write (component, trace, time) noise into the gather's own order, times and units.

        `into` is (component, traces of the gather, samples). Other panels' rows are not touched.
        """
        if self.alignment is not None:
            noise = self.alignment.undo(noise)
        if self.weights is not None:
            noise = noise / self.weights[:, None]
        into[..., self.rows, :] = noise if self.muted is None else noise * ~self.muted

    def view_of(self, values: np.ndarray) -> np.ndarray:
        """Other samples in the gather's layout, such as its filtered ones, arranged as `data`."""
        values = values if self.is_whole else values[self.rows]
        if self.levels is not None:
            values = without_levels(values, self.levels)
        if self.weights is not None:
            values = values * self.weights[:, None]
        return values if self.alignment is None else self.alignment.apply(values)


def split_panels(gather: Gather) -> list[Panel]:
    """A gather's panels. Traces that are dead, auxiliary or no waveforms are in none."""
    return list(each_panel(gather))


def each_panel(gather: Gather) -> Iterator[Panel]:
    """`split_panels`, one at a time."""
    if gather.conventions.refusal:
        raise SfdlError(gather.conventions.refusal)
    headers = gather.without_samples()
    for label, rows in _lines(gather):
        if (panel := _panel(gather, label, rows)) is not None:
            yield replace(panel, dt=gather.dt, gather=headers)


def lies_plainly(gather: Gather) -> bool:
    """Whether the headers alone show one panel, in order, with one start time and one weight."""
    rows = np.flatnonzero(~gather.passive)
    if not _can_arrange(gather) or gather.conventions.refusal or not len(rows):
        return True
    if np.ptp(gather.start_times[rows]) or np.ptp(weights_of(_fields(gather, rows)("trwf"))):
        return False
    first, *others = header_lines(gather)
    return not others and np.array_equal(first, rows)


def is_one_line(gather: Gather) -> bool:
    """Whether the live traces are one sensor's on one cable, and in order."""
    lines = [rows for _, rows in _lines(gather)]
    return len(lines) < 2 and all((np.diff(rows) > 0).all() for rows in lines)


def header_lines(gather: Gather) -> list[np.ndarray]:
    """The rows of each sensor's cables in ground order, by the headers alone."""
    rows = np.flatnonzero(~gather.passive)
    if not _can_arrange(gather) or not len(rows):
        return [rows]
    return [
        sensor[line]
        for _, sensor in _sensors(gather, rows)
        for line in geometry.ground_lines(_fields(gather, sensor))
    ]


def _can_arrange(gather: Gather) -> bool:
    return gather.conventions.arrange and (
        gather.table is not None or gather.layout.header_bytes > 0
    )


def _sensors(gather: Gather, rows: np.ndarray) -> list[tuple[int, np.ndarray]]:
    codes = geometry.sensor_codes(_fields(gather, rows))
    return [(code, rows[codes == code]) for code in sorted(set(codes.tolist()))]


def _fields(gather: Gather, rows: np.ndarray) -> geometry.Fields:
    def values(name: str) -> np.ndarray:
        found = gather.field(name)
        return np.zeros(len(rows), np.int64) if found is None else found[rows]

    return values


def _lines(gather: Gather) -> Iterator[tuple[Label, np.ndarray]]:
    """The label and the rows of each panel."""
    live = np.flatnonzero(gather.live)
    if not len(live):
        return
    if not _can_arrange(gather):
        yield (1, 0, 0), live
        return
    for code, rows in _sensors(gather, live):
        for number, line in enumerate(_believed_lines(gather, rows)):
            for window, part in enumerate(_time_windows(gather, line)):
                yield (code, number, window), part


def _time_windows(gather: Gather, line: np.ndarray) -> list[np.ndarray]:
    """A line's traces by their start. Those that share no time would make a panel of padding."""
    starts = gather.start_times[line]
    if (starts == starts[0]).all():
        return [line]
    windows = (starts - starts.min()) // (gather.dt * gather.layout.samples)
    parts = [line[windows == window] for window in sorted(set(windows.tolist()))]
    return parts if len(parts) * geometry.SHORTEST_LINE <= len(line) else [line]


def _believed_lines(gather: Gather, rows: np.ndarray) -> list[np.ndarray]:
    """The lines that the headers give, unless the samples fit the file's order far better."""
    lines = [rows[line] for line in geometry.ground_lines(_fields(gather, rows))]
    if np.array_equal(np.concatenate(lines), rows) or np.ptp(gather.start_times[rows]):
        return lines
    proposed, present = (gather.data[neighbour_pairs(each)] for each in (lines, [rows]))
    return [rows] if is_clearly_worse(proposed, present) else lines


def _panel(gather: Gather, label: Label, rows: np.ndarray) -> Panel | None:
    in_place = len(rows) == len(gather) and bool((np.diff(rows) == 1).all())
    data = gather.data if in_place else gather.data[rows]
    means = block_means(data)
    if not np.isfinite(means).all():
        data = np.where(np.isfinite(data), data, np.float32(0))
        means = block_means(data)
    levels = weights = alignment = muted = None
    if gather.conventions.arrange:
        if (means >= 0).all() and is_envelope(data):
            return None
        if (levels := find_levels(data, means)) is not None:
            # With a level, dead traces and mutes are flat where they would be zero.
            muted = flat_ends(data)
            if (is_dead := muted.all(axis=1)).any() and not is_dead.all():
                return _panel(gather, label, rows[~is_dead])
            data = without_levels(data, levels) * ~muted
        if (weights := _weights(gather, rows)) is not None:
            data = data * weights[:, None]
        if (alignment := _alignment(gather, rows, data)) is not None:
            data = alignment.filled(data)
    fields = _fields(gather, rows)
    channels = geometry.channel_numbers(fields, rows + gather.first_row)
    offsets = fields("offset")
    steps = (levels, muted, weights, alignment)
    return Panel(
        data, label, channels, offsets if offsets.any() else None, rows, *steps, data is gather.data
    )


def _weights(gather: Gather, rows: np.ndarray) -> np.ndarray | None:
    """The factors that give true amplitudes, if they differ between the traces."""
    powers = _fields(gather, rows)("trwf")
    if not powers.any() or not np.ptp(weights := weights_of(powers)):
        return None
    is_pending = gather.layout.format.is_integer or are_pending(weights, gather.data[rows])
    return weights if is_pending else None


def _alignment(gather: Gather, rows: np.ndarray, data: np.ndarray) -> Alignment | None:
    """How to align the start times, unless the samples show that it has been done."""
    starts, samples = gather.start_times[rows], data.shape[1]
    if (starts == starts[0]).all():
        return None
    shifts = (starts - starts.min()) / gather.dt
    if shifts.max() > samples:
        return None
    steps = np.flatnonzero(np.diff(shifts))
    pairs = neighbour_pairs([np.array([step, step + 1]) for step in steps.tolist()])
    aligned = Alignment(shifts[pairs.ravel()], samples).apply(data[pairs.ravel()])
    if is_clearly_worse(aligned.reshape(len(pairs), 2, -1), data[pairs]):
        return None
    return Alignment(shifts, samples)
