"""Take out spikes: a few samples that tower over their own trace and over the traces beside it."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sfdl.numerics import block_energies
from sfdl.stages import Panel, Stage

_BLOCK = 16  # samples; the quick look compares the energies of blocks
_REACH = 40  # samples on each side of a block's middle, that a spike must tower over
# The most samples, and the least ratio between the smallest of them and the largest of the rest.
# A wavelet has more large samples than a spike, and they grade into its small ones.
_SPIKE, _GARBAGE = (4, 3.0), (24, 100.0)
_OVER_OTHER_TRACES = 3.0
# A filtered spike is so many times anything on the traces beside it, within so many samples. Its
# second difference exceeds its peak, as in no wave of under a third of Nyquist's frequency.
_RINGING, _WIDE, _SHARP = 8.0, 96, 1.0
_BY_FAR = 8.0  # A sample 10 times its trace's large ones lifts a block 3 times this, or more.
# For 1 to 4 samples, of a glitch on many channels at once. The sharpest wavelets have 3 or 4.
_OVER_ITS_TRACE = (10.0, 10.0, 1000.0, 1000.0)


@dataclass(frozen=True)
class Despike(Stage):
    """Bridges spikes from the samples around them. It goes first, before anything sets a scale."""

    def noise(self, panel: Panel) -> np.ndarray | None:
        """The spikes, if there are any."""
        return find_spikes(panel.data)


def find_spikes(data: np.ndarray) -> np.ndarray | None:
    """What to subtract from finite (trace, time) data to bridge their spikes; None if nothing."""
    rows, columns = spike_places(data)
    if not len(rows):
        return None
    noise = np.zeros_like(data)
    for start, stop in pairwise([*np.flatnonzero(np.diff(rows, prepend=-1)), len(rows)]):
        row, places = rows[start], columns[start:stop]
        noise[row, places] = data[row, places] - _bridged(data[row], places)
    return noise


def spike_places(data: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The trace and the sample of every spike, in order."""
    traces, length = data.shape
    if length < 2 * _REACH or not traces:
        return np.zeros(0, int), np.zeros(0, int)
    energy = block_energies(data, _BLOCK)
    rows, blocks = _suspect_blocks(energy)
    places = [_bare_spikes(data, rows, blocks), *_filtered_spikes(data, energy, rows, blocks)]
    return np.divmod(np.unique(np.concatenate(places)), length)


def _bare_spikes(data: np.ndarray, rows: np.ndarray, blocks: np.ndarray) -> np.ndarray:
    """The flat indices of the spikes near these blocks that stand clear of all other samples."""
    traces, length = data.shape
    starts = np.clip(blocks * _BLOCK + _BLOCK // 2 - _REACH, 0, length - 2 * _REACH)
    windows = sliding_window_view(data, 2 * _REACH, axis=1)
    sizes = np.abs(windows[rows, starts])
    ranked = np.sort(sizes, axis=1)[:, : -_GARBAGE[0] - 2 : -1].astype(np.float64)
    ranks = np.arange(1, _GARBAGE[0] + 1)
    least, rest = ranked[:, ranks - 1], ranked[:, ranks]
    stands = least > np.where(ranks <= _SPIKE[0], _SPIKE[1], _GARBAGE[1]) * rest
    if not (kept := stands.any(axis=1)).any():
        return rows[kept]
    rows, starts, sizes = rows[kept], starts[kept], sizes[kept]
    least, rest, stands = least[kept], rest[kept], stands[kept]

    others = _rows_beside(rows, traces)
    nearby = _second_largest(*np.abs(windows[others, starts]).max(axis=2))
    # Whole traces are read only for the few candidates that need them.
    anywhere, long = np.full(len(rows), np.inf), stands[:, _SPIKE[0] :].any(axis=1)
    anywhere[long] = _second_largest(*(np.abs(data[each[long]]).max(axis=1) for each in others))
    witness = np.where(ranks <= _SPIKE[0], nearby[:, None], anywhere[:, None])
    is_alone = least / _OVER_OTHER_TRACES > witness
    # Where the traces beside it are no witnesses, a spike must dwarf all but 2% of its own trace.
    # A spike series with nothing between its spikes is a model of the earth, and stays.
    contrast = np.r_[_OVER_ITS_TRACE, np.full(len(ranks) - len(_OVER_ITS_TRACE), np.inf)]
    towers = stands & (least / contrast > rest) & (rest > 0)
    usual, sharp = np.zeros((len(rows), 1)), towers.any(axis=1)
    usual[sharp, 0] = np.quantile(np.abs(data[rows[sharp]]), 0.98, axis=1)
    is_alone |= towers & (least / contrast > usual)
    lowest = np.where(stands & is_alone, least, np.inf).min(axis=1)
    found, within = np.nonzero(sizes >= lowest[:, None])
    # A sample at a window's edge may be the start of an arrival that the window cut off.
    columns = starts[found] + within
    inside = (within >= np.minimum(columns, _BLOCK)) & (
        2 * _REACH - within > np.minimum(length - 1 - columns, _BLOCK)
    )
    return np.asarray((rows[found] * length + columns)[inside])


def _filtered_spikes(
    data: np.ndarray, energy: np.ndarray, rows: np.ndarray, blocks: np.ndarray
) -> Iterator[np.ndarray]:
    """The flat indices of each spike that the recorder's filters have given a tail.

    It has a wavelet's shape, so it must be where no wavelet can: on one trace alone, after the
    strongest arrival has passed those beside it.
    """
    length, others = data.shape[1], _rows_beside(rows, len(data))
    outside = (blocks + np.array([[-5], [-4], [4], [5]])).clip(0, energy.shape[1] - 1)
    around = _second_largest(*energy[others, blocks]), _second_largest(*energy[rows, outside])
    kept = energy[rows, blocks] / _RINGING**2 > np.maximum(*around)
    for row, block, beside in zip(rows[kept], blocks[kept], others.T[kept], strict=True):
        start = block * _BLOCK
        if start < _WIDE + _BLOCK * energy[beside].argmax(axis=1).max():
            continue
        witness = _second_largest(*np.abs(data[beside, start - _WIDE : start + _WIDE]).max(axis=1))
        own = data[row, start - _WIDE : start + _WIDE].astype(float)
        large = np.flatnonzero(np.abs(own) > _OVER_OTHER_TRACES * witness)
        peak, bend = np.abs(own).max(), np.abs(np.diff(own, 2)).max()
        if len(large) <= _GARBAGE[0] and peak > _RINGING * witness and bend > _SHARP * peak:
            yield row * length + start - _WIDE + large


def _suspect_blocks(energy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The blocks whose energy stands out along their trace, and across the traces or by far."""
    traces, count = energy.shape
    padded = np.pad(energy, ((0, 0), (2, 2)))
    across = _second_largest(*energy[_rows_beside(np.arange(traces), traces)])
    along = _second_largest(padded[:, :-4], padded[:, 1:-3], padded[:, 3:-1], padded[:, 4:])
    # Garbage may fill three blocks in a row.
    np.minimum(along, _GARBAGE[1] * np.maximum(padded[:, :-4], padded[:, 4:]), out=along)
    # A lone reflection stands far out along its trace too, but not over the trace's other events.
    events = np.sort(energy)[:, -2 - count // 8, None]
    least = np.maximum(along, np.minimum(across, _BY_FAR * np.maximum(along, events)))
    return np.divmod(np.flatnonzero(energy / 3 > least), count)


def _rows_beside(rows: np.ndarray, traces: int) -> np.ndarray:
    """For each row, as a column, the two on each side; mirrored about it where the panel ends."""
    steps = np.array([[-2], [-1], [1], [2]])
    outside = (rows + steps < 0) | (rows + steps >= traces)
    return np.clip(np.where(outside, rows - steps, rows + steps), 0, traces - 1)


def _second_largest(a: np.ndarray, b: np.ndarray, c: np.ndarray, d: np.ndarray) -> np.ndarray:
    """Of four, so that one other spike hides nothing."""
    larger = np.minimum(np.maximum(a, b), np.maximum(c, d))
    return np.asarray(np.maximum(larger, np.maximum(np.minimum(a, b), np.minimum(c, d))))


def _bridged(trace: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Values for these samples: a cubic through the four around a lone one, and else a line."""
    sound = np.ones(len(trace), bool)
    sound[places] = False
    times = np.flatnonzero(sound)
    around = np.interp(places + np.array([[-2], [-1], [0], [1], [2]]), times, trace[times])
    is_lone = ~np.isin(places - 1, places) & ~np.isin(places + 1, places)
    return np.where(is_lone, np.array([-1, 4, 0, 4, -1]) @ around / 6, around[2])
