"""Madagascar's own kind of patching: evenly spread windows of an array of any dimension."""

import math
from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import product

import numpy as np

from sfdl.errors import SfdlError
from sfdl.io.descriptors import Location
from sfdl.io.header import Header
from sfdl.io.rsf.reader import RsfReader
from sfdl.io.rsf.writer import RsfWriter
from sfdl.numerics import hann

# Lengths in this file are in RSF's order, the fastest axis first; arrays are the other way round.
Lengths = Sequence[int]


def cut_windows(
    reader: RsfReader, target: Location, sizes: Lengths | None, counts: Lengths | None, taper: bool
) -> None:
    """Write windows of `sizes`, `counts` along each axis, as an array with twice the axes."""
    reader.make_seekable()
    whole = reader.header.shape[::-1]
    sizes = list(map(min, repeat_last(sizes or whole, len(whole)), whole))
    usual = [
        int(1 + 1.5 * n / size) if size < n else 1 for n, size in zip(whole, sizes, strict=True)
    ]
    counts = repeat_last(counts or usual, len(whole))
    starts = list(map(_starts, whole, sizes, counts))
    weights = _outer([hann(size) for size in sizes]) if taper else np.float32(1)
    header = reader.header.with_shape([*sizes, *counts][::-1])
    with RsfWriter(target, header.with_keys({"n0": ",".join(map(str, whole))})) as writer:
        for corner in product(*starts[:0:-1]):
            traces = _read_traces(reader, corner, sizes[:0:-1])
            for start in starts[0]:
                writer.write(traces[..., start : start + sizes[0]] * weights)


def join_windows(
    reader: RsfReader, target: Location, whole: Lengths | None, axes: int | None, taper: bool
) -> None:
    """Sum windows back into an array of lengths `whole`; with `taper`, take a weighted mean."""
    lengths = reader.header.shape[::-1]
    whole = whole or _recorded_lengths(reader.header)
    axes = axes or _count_axes(lengths, whole)
    whole, lengths = repeat_last(whole, axes), (*lengths, *[1] * (2 * axes - len(lengths)))
    sizes, counts, further = lengths[:axes], lengths[axes : 2 * axes], lengths[2 * axes :]
    if any(size > n for size, n in zip(sizes, whole, strict=True)):
        raise SfdlError(f"windows of {sizes} do not fit in n0={tuple(whole)}; check n0= and dim=")
    shape = [*whole, *[1] * axes, *further] if further else whole
    with RsfWriter(target, reader.header.with_shape(shape[::-1])) as writer:
        for _ in range(math.prod(further)):
            for part in _joined(reader, whole, sizes, counts, taper):
                writer.write(part)


def repeat_last(values: Sequence[int], count: int) -> list[int]:
    """Exactly `count` values: Madagascar repeats the last of a list that is too short."""
    return [*values, *[values[-1]] * count][:count]


def _starts(length: int, size: int, count: int) -> list[int]:
    return [number * (length - size) // max(count - 1, 1) for number in range(count)]


def _outer(factors: Sequence[np.ndarray]) -> np.ndarray:
    return reduce(np.multiply.outer, factors[::-1])


def _read_traces(reader: RsfReader, corner: Lengths, shape: Lengths) -> np.ndarray:
    """The whole traces of the block at `corner`; both are given slowest axis first."""
    if not corner:
        return reader.layout.decode(reader.read_at(0, 1))[0]
    rows = []
    for offsets in np.ndindex(*shape[:-1]):
        place = np.add(corner, (*offsets, 0))
        first = int(np.ravel_multi_index(tuple(place), reader.header.shape[:-1]))
        rows.append(reader.layout.decode(reader.read_at(first, shape[-1])))
    return np.reshape(rows, (*shape, -1))


def _recorded_lengths(header: Header) -> list[int]:
    words = header.get("n0").split(",")
    if not all(word.isdecimal() and int(word) for word in words):
        raise SfdlError("the input does not say what size it was cut from; give that as n0=")
    return [int(word) for word in words]


def _count_axes(lengths: Lengths, whole: Lengths) -> int:
    """Half the input's axes, unless the last are missing because one window spans them."""
    axes = len(whole)
    spanned = [*lengths, *[1] * axes][:axes]
    unlisted = slice(max(len(lengths) - axes, 0), None)
    if len(lengths) < 2 * axes and (len(lengths) % 2 or spanned[unlisted] == list(whole[unlisted])):
        return axes
    return max(len(lengths) // 2, 1)


def _joined(
    reader: RsfReader, whole: Lengths, sizes: Lengths, counts: Lengths, taper: bool
) -> Iterator[np.ndarray]:
    """The array in order, holding only one window's thickness of its slowest axis."""
    starts = list(map(_starts, whole, sizes, counts))
    tapers = [hann(size) for size in sizes]
    weights = _outer(tapers) if taper else np.float32(1)
    # The weights of all the windows add up to a product of one sum along each axis.
    sums = [np.zeros(length) for length in whole]
    for along, begins, ramp in zip(sums, starts, tapers, strict=True):
        for start in begins:
            along[start : start + len(ramp)] += ramp
        along[along == 0] = 1
    slab = np.zeros((sizes[-1], *whole[-2::-1]), np.float32)
    for start, following in zip(starts[-1], [*starts[-1][1:], whole[-1]], strict=True):
        for corner in product(*starts[-2::-1]):
            window = reader.layout.decode(reader.read(math.prod(sizes[1:]))).reshape(sizes[::-1])
            place = (slice(at, at + size) for at, size in zip(corner, sizes[-2::-1], strict=True))
            slab[(slice(None), *place)] += window * weights
        done = min(following - start, len(slab))
        divisor = _outer([*sums[:-1], sums[-1][start : start + done]]) if taper else 1
        yield slab[:done] / divisor
        slab = np.concatenate([slab[done:], np.zeros_like(slab[:done])])
        for _ in range(following - start - done):  # a gap that no window covers
            yield np.zeros_like(slab[0])
