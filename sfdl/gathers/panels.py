"""The one step between the reader and a method: a gather as panels, and their noise put back."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass

import numpy as np

from sfdl.errors import SfdlError
from sfdl.gathers.arranging import geometry
from sfdl.gathers.arranging.alignment import Alignment
from sfdl.gathers.arranging.levels import block_means, find_levels, is_envelope
from sfdl.gathers.arranging.likeness import is_clearly_worse, likeness, neighbour_pairs
from sfdl.gathers.arranging.weights import are_pending, weights_of
from sfdl.gathers.gather import Gather


@dataclass(frozen=True, eq=False)
class Panel:
    """The live traces of one sensor on one cable or line, as a method should see them.

    `data` is finite float32 (trace, time): in ground order, on one time axis, at true amplitude
    and with no constant level. It must not be changed. `label` is the same for that sensor and
    cable in the next gather. `channels` numbers the traces along the cable, dead ones counted.
    `rows` are their places in the gather; `levels`, `weights` and `alignment` were applied in
    that order. `is_whole` says that `data` is the gather's own, and `put_back` a plain copy.
    """

    data: np.ndarray
    label: Hashable
    channels: np.ndarray
    offsets: np.ndarray | None
    rows: np.ndarray
    levels: np.ndarray | None = None
    weights: np.ndarray | None = None
    alignment: Alignment | None = None
    is_whole: bool = False

    def put_back(self, noise: np.ndarray, into: np.ndarray) -> None:
        """Write (component, trace, time) noise into the gather's own order, times and units.

        `into` is (component, traces of the gather, samples). Other panels' rows are not touched.
        """
        if self.alignment is not None:
            noise = self.alignment.undo(noise)
        if self.weights is not None:
            noise = noise / self.weights[:, None]
        into[..., self.rows, :] = noise

    def view_of(self, values: np.ndarray, has_level: bool = True) -> np.ndarray:
        """Other samples in the gather's layout, such as its filtered ones, arranged as `data`."""
        values = values if len(values) == len(self.rows) and self.is_whole else values[self.rows]
        if has_level and self.levels is not None:
            values = _without(values, self.levels)
        if self.weights is not None:
            values = values * self.weights[:, None]
        return values if self.alignment is None else self.alignment.apply(values)


def split_panels(gather: Gather) -> list[Panel]:
    """A gather's panels. Traces that are dead, auxiliary or no waveforms are in none."""
    if gather.conventions.refusal:
        raise SfdlError(gather.conventions.refusal)
    return [
        panel
        for label, rows in _lines(gather)
        if (panel := _panel(gather, label, rows)) is not None
    ]


def _fields(gather: Gather, rows: np.ndarray) -> geometry.Fields:
    def values(name: str) -> np.ndarray:
        found = gather.field(name)
        return np.zeros(len(rows), np.int64) if found is None else found[rows]

    return values


def _lines(gather: Gather) -> Iterator[tuple[Hashable, np.ndarray]]:
    """The label and the rows of each panel."""
    live = np.flatnonzero(gather.live)
    if not len(live):
        return
    if not gather.conventions.arrange or gather.field("trid") is None:
        yield (1, 0, 0), live
        return
    codes = geometry.sensor_codes(_fields(gather, live))
    for code in sorted(set(codes.tolist())):
        rows = live[codes == code]
        for number, line in enumerate(_believed_lines(gather, rows)):
            # Traces that share no time at all would only make a panel of padding.
            starts = gather.start_times[line]
            windows = ((starts - starts.min()) // (gather.dt * gather.layout.samples)).astype(int)
            kinds = sorted(set(windows.tolist()))
            if len(kinds) * geometry.SHORTEST_LINE > len(line):
                kinds, windows = [0], np.zeros_like(windows)
            yield from (((code, number, kind), line[windows == kind]) for kind in kinds)


def _believed_lines(gather: Gather, rows: np.ndarray) -> list[np.ndarray]:
    """The lines that the headers give, unless the samples fit the file's order far better."""
    lines = [rows[line] for line in geometry.ground_lines(_fields(gather, rows))]
    if np.array_equal(np.concatenate(lines), rows) or np.ptp(gather.start_times[rows]):
        return lines
    proposed, present = (likeness(gather.data, neighbour_pairs(each)) for each in (lines, [rows]))
    return [rows] if is_clearly_worse(proposed, present, gather.layout.samples) else lines


def _panel(gather: Gather, label: Hashable, rows: np.ndarray) -> Panel | None:
    in_place = len(rows) == len(gather) and bool((np.diff(rows) == 1).all())
    data = gather.data if in_place else gather.data[rows]
    means = block_means(data)
    if not np.isfinite(means).all():
        data = np.where(np.isfinite(data), data, np.float32(0))
        means = block_means(data)
    levels = weights = alignment = None
    if gather.conventions.arrange:
        if (means >= 0).all() and is_envelope(data):
            return None
        if (levels := find_levels(data, means)) is not None:
            data = _without(data, levels)
        if (weights := _weights(gather, rows)) is not None:
            data = data * weights[:, None]
        if (alignment := _alignment(gather, rows, data)) is not None:
            data = alignment.apply(data)
    fields = _fields(gather, rows)
    channels = geometry.channel_numbers(fields, rows + gather.offset)
    offsets = fields("offset")
    steps = (levels, weights, alignment)
    return Panel(
        data, label, channels, offsets if offsets.any() else None, rows, *steps, data is gather.data
    )


def _without(data: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """The level is taken from what was recorded, and a mute stays zero."""
    return np.where(data != 0, data - levels[:, None], np.float32(0))


def _weights(gather: Gather, rows: np.ndarray) -> np.ndarray | None:
    """The factors that give true amplitudes, if they differ between the traces."""
    weights = weights_of(_fields(gather, rows)("trwf"))
    if not np.ptp(weights):
        return None
    is_pending = gather.layout.format.is_integer or are_pending(weights, gather.data[rows])
    return weights if is_pending else None


def _alignment(gather: Gather, rows: np.ndarray, data: np.ndarray) -> Alignment | None:
    """How to align the start times, unless the samples show that it has been done."""
    starts, samples = gather.start_times[rows], data.shape[1]
    shifts = (starts - starts.min()) / gather.dt
    if not 0 < shifts.max() <= samples:
        return None
    steps = np.flatnonzero(np.diff(shifts))
    steps = steps[:: -(-len(steps) // 64)]
    chosen = np.c_[steps, steps + 1].ravel()
    pairs = np.arange(len(chosen)).reshape(-1, 2)
    proposed = likeness(Alignment(shifts[chosen], samples).apply(data[chosen]), pairs)
    if is_clearly_worse(proposed, likeness(data[chosen], pairs), samples):
        return None
    return Alignment(shifts, samples)
