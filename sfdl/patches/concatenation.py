"""Madagascar's own kind of merging: RSF files of any type end to end along one axis."""

import logging
import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from sfdl.errors import SfdlError
from sfdl.io.descriptors import CHUNK_BYTES, Location
from sfdl.io.rsf.reader import RsfReader
from sfdl.io.rsf.writer import RsfWriter
from sfdl.patches.windows import repeat_last

_TOLERANCE = 1e-3
_log = logging.getLogger(__name__)


def concatenate(
    readers: Sequence[RsfReader],
    target: Location,
    axis: int = 3,
    *,
    gap: int | None = None,
    order: Sequence[int] | None = None,
    origin: float | None = None,
    spacing: float | None = None,
) -> None:
    """Join files along `axis` (0 is the last), in ascending `order`, with `gap` zeros between.

    The usual gap is a twentieth of the files' mean length, plus one.
    """
    axis = axis or len(readers[0].header.shape)
    shape = [
        readers[0].header.axis(n).n for n in range(1, max(len(readers[0].header.shape), axis) + 1)
    ]
    for reader in readers[1:]:
        _check_alike(readers[0], reader, axis)
    if order:
        readers = [
            readers[at] for at in np.argsort(repeat_last(order, len(readers)), kind="stable")
        ]
    lengths = [reader.header.axis(axis).n for reader in readers]
    gap = sum(lengths) // (20 * len(readers)) + 1 if gap is None else gap
    shape[axis - 1] = sum(lengths) + gap * (len(readers) - 1)
    keys = {f"n{axis}": shape[axis - 1], f"o{axis}": origin, f"d{axis}": spacing}
    header = readers[0].header.with_shape(shape[::-1])
    header = header.with_keys({key: value for key, value in keys.items() if value is not None})
    dtype, inner = readers[0].layout.format.dtype, math.prod(shape[: axis - 1])

    parts: list[tuple[Callable[[int], np.ndarray], int]] = []
    for reader, length in zip(readers, lengths, strict=True):
        parts += [(lambda count: np.zeros(count, dtype), gap * inner)] if parts and gap else []
        parts.append((_Samples(reader).take, length * inner))
    with RsfWriter(target, header, dtype, readers[0].form) as writer:
        for block in _interleave(parts, math.prod(shape[axis:])):
            writer.write(block)


class _Samples:
    """A file's samples in their own type, in pieces that need not be whole traces."""

    def __init__(self, reader: RsfReader) -> None:
        self._reader, self._left = reader, np.zeros(0, reader.layout.format.dtype)

    def take(self, count: int) -> np.ndarray:
        if count > len(self._left):
            layout = self._reader.layout
            records = self._reader.read(-((len(self._left) - count) // layout.samples))
            self._left = np.concatenate([self._left, layout.decode(records, None).ravel()])
        taken, self._left = self._left[:count], self._left[count:].copy()
        return taken


def _interleave(
    parts: Sequence[tuple[Callable[[int], np.ndarray], int]], repeats: int
) -> Iterator[np.ndarray]:
    """So many samples from each source in turn, over and over, in blocks of bounded size."""
    if batch := CHUNK_BYTES // sum(count for _, count in parts):
        for done in range(0, repeats, batch):
            rows = min(batch, repeats - done)
            yield np.hstack([take(rows * count).reshape(rows, count) for take, count in parts])
        return
    for _ in range(repeats):
        for take, count in parts:
            for done in range(0, count, CHUNK_BYTES):
                yield take(min(CHUNK_BYTES, count - done))


def _check_alike(first: RsfReader, other: RsfReader, axis: int) -> None:
    if first.layout.format.name != other.layout.format.name:
        raise SfdlError(
            f"{other.name} holds {other.layout.format.name} samples and {first.name} "
            f"{first.layout.format.name}; convert one with sfdd"
        )
    for number in range(1, max(len(first.header.shape), len(other.header.shape)) + 1):
        wanted, found = first.header.axis(number), other.header.axis(number)
        if number == axis:
            continue
        difference = f"{other.name} has n{number}={found.n} and {first.name} n{number}={wanted.n}"
        if found.n != wanted.n and number <= len(first.header.shape):
            raise SfdlError(f"{difference}; all axes but axis={axis} must be of one length")
        if found.n != wanted.n:
            _log.warning("%s; only its first part is merged", difference)
        elif max(abs(found.d - wanted.d), abs(found.o - wanted.o)) > _TOLERANCE * abs(wanted.d):
            _log.warning("%s and %s differ in d%d or o%d", other.name, first.name, number, number)
