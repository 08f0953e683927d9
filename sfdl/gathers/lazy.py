"""Sequences of arrays that are read as they are asked for, and even samples of them."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import overload

import numpy as np


class LazyArrays(Sequence[np.ndarray]):
    """Subclasses write `__len__` and `_item`."""

    @abstractmethod
    def _item(self, number: int) -> np.ndarray: ...

    @overload
    def __getitem__(self, item: int) -> np.ndarray: ...
    @overload
    def __getitem__(self, item: slice) -> list[np.ndarray]: ...
    def __getitem__(self, item: int | slice) -> np.ndarray | list[np.ndarray]:
        if isinstance(item, slice):
            return [self._item(number) for number in range(len(self))[item]]
        return self._item(item)


def spread_indices(total: int, count: int) -> list[int]:
    """The middles of `count` equal parts of `total` items: at least one, and none twice."""
    count = min(max(count, 1), total)
    return [(2 * part + 1) * total // (2 * count) for part in range(count)]
