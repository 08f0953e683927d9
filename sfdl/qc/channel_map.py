"""The share removed from each trace, by shot and channel, in bounded memory."""

from typing import TYPE_CHECKING

import numpy as np

from sfdl.gathers.gather import Gather
from sfdl.qc.axis import trace_numbers
from sfdl.qc.gains import balanced_energies
from sfdl.qc.panels import new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_CELLS = (512, 2048)  # shots, channels; beyond these, neighbours share a cell
_DRAWN_CHANNELS = 256  # each then has a pixel at least


class ChannelMap:
    """A bad channel shows as a line along the shots, and a bad shot as one across them."""

    def __init__(self) -> None:
        self._sums = np.zeros((2, *MOST_CELLS), np.float32)  # of shares, and of traces
        self._strides = [1, 1]
        self._records: dict[int, int] = {}
        self._is_numbered: bool | None = None

    def add(self, gather: Gather, noisy: np.ndarray, output: np.ndarray) -> None:
        """Count the next gather, whose samples are in the order of its headers."""
        whole, removed = balanced_energies(noisy, noisy - output)
        if not (live := whole > 0).any():
            return
        places = [each[live] for each in self._places(gather, live)]
        for axis, own in enumerate(places):
            while own.max() >= self._strides[axis] * MOST_CELLS[axis]:
                self._coarsen(axis)
        cells = tuple(own // stride for own, stride in zip(places, self._strides, strict=True))
        np.add.at(self._sums[0], cells, removed[live] / whole[live])
        np.add.at(self._sums[1], cells, 1)

    @property
    def shares(self) -> np.ndarray:
        """(shot, channel) from the first of each, and NaN where there was no live trace."""
        shots, channels = (used.max(initial=-1) + 1 for used in np.nonzero(self._sums[1]))
        shares, counts = self._sums[:, :shots, :channels]
        return np.divide(shares, counts, out=np.full_like(shares, np.nan), where=counts > 0)

    def draw(self, figure: "Figure", place: tuple[int, int, int], title: str) -> None:
        """Draw it as one of the figure's subplots."""
        shares, axes = self.shares, figure.add_subplot(*place)
        right, bottom = (0.5 + n * by for n, by in zip(shares.shape, self._strides, strict=True))
        # The greatest of neighbouring channels, as their mean would hide a bad one.
        starts = np.arange(0, shares.shape[1], -(-shares.shape[1] // _DRAWN_CHANNELS))
        image = axes.imshow(
            100 * np.fmax.reduceat(shares, starts, axis=1).T,
            cmap="viridis",
            vmin=0,
            vmax=100,
            aspect="auto",
            interpolation="nearest",
            extent=(0.5, right, bottom, 0.5),
        )
        axes.set(xlabel="Gather", ylabel="Trace")
        if self._is_numbered:
            records = dict(enumerate(map(str, self._records), 1))
            axes.xaxis.set_major_formatter(lambda place, _: records.get(round(place), ""))
            axes.set(xlabel="Shot (fldr)", ylabel="Channel")
        axes.set_title(title, parse_math=False)
        axes.locator_params(integer=True, min_n_ticks=1)
        figure.colorbar(image, ax=axes, label="Removed after balancing (%)")

    def _places(self, gather: Gather, live: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each trace's shot and channel from 0: by the headers, if those tell traces apart."""
        records, channels = gather.field("fldr"), gather.field("tracf")
        if records is not None and channels is not None:
            if self._is_numbered is None:
                pairs = set(zip(records[live].tolist(), channels[live].tolist(), strict=True))
                self._is_numbered = len(pairs) == live.sum() and bool(records.any())
            if self._is_numbered:
                known, shots = self._records, np.zeros(len(gather), np.int64)
                shots[live] = [known.setdefault(n, len(known)) for n in records[live].tolist()]
                return shots, (channels - 1).clip(min=0)
        return np.full(len(gather), gather.index), trace_numbers(gather).astype(np.int64) - 1

    def _coarsen(self, axis: int) -> None:
        sums = np.moveaxis(self._sums, axis + 1, 0)
        half = len(sums) // 2
        sums[:half] = sums[::2] + sums[1::2]
        sums[half:] = 0
        self._strides[axis] *= 2


def maps_figure(maps: list[tuple[str, ChannelMap]]) -> "Figure | None":
    """Titled maps, three to a row; None for a lone gather, which makes no map."""
    if len(maps[0][1].shares) < 2:
        return None
    columns, rows = min(len(maps), 3), -(-len(maps) // 3)
    figure = new_figure(13, 3.8 * rows)
    for number, (title, each) in enumerate(maps, 1):
        each.draw(figure, (rows, columns, number), title)
    return figure
