"""A stack in two halves that share no shot. What they have in common is signal."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sfdl.qc.axis import SampleAxis

# Of the greatest. The line's ends and the top of the mute hold only the noise around the source.
_LEAST_FOLD = 1 / 3
_BLOCK_SAMPLES = 100  # several periods, so that blocks are nearly independent
_STANDARD_ERRORS = 4  # one more than is usual, as the velocities were picked to fit


@dataclass(frozen=True, eq=False)
class Stack:
    """The `sums` of some versions of a line, as (version, half, midpoint, time). 0 is the input.

    `fold` is (half, midpoint, time), and `midpoints` are their numbers.
    """

    sums: np.ndarray
    fold: np.ndarray
    midpoints: np.ndarray
    axis: SampleAxis

    def section(self, version: int) -> np.ndarray:
        """The stack of all shots, as (midpoint, time)."""
        return self.sums[version].sum(axis=0) / self.fold.sum(axis=0).clip(min=1e-3)

    def snr_db(self, version: int) -> float:
        """The whole stack's signal-to-noise ratio; NaN if the halves share no signal."""
        first, second = self._halves(version)
        if not _share_signal(first, second):
            return math.nan
        alike = np.vdot(first, second) / (np.linalg.norm(first) * np.linalg.norm(second))
        # Each half has a power ratio of alike / (1 − alike), and their sum twice that.
        return 10 * math.log10(2 * alike / max(1 - alike, 1e-10))

    def kept(self, version: int) -> float:
        """The share of the input's stacked signal that is in this version, or NaN.

        Each half is matched with the input's other half, whose noise it cannot have kept.
        """
        raw, new = self._halves(0), self._halves(version)
        if not _share_signal(*raw):
            return math.nan
        return float((np.vdot(new[0], raw[1]) + np.vdot(new[1], raw[0])) / (2 * np.vdot(*raw)))

    def _halves(self, version: int) -> np.ndarray:
        return self.sums[version] * self._weights

    @cached_property
    def _weights(self) -> np.ndarray:
        """They turn sums into means, and let a place count by the lesser of its two folds."""
        lesser = self.fold.min(axis=0).astype(np.float64)
        return lesser * (lesser > _LEAST_FOLD * lesser.max()) / self.fold.clip(min=1e-3)


def _share_signal(first: np.ndarray, second: np.ndarray) -> bool:
    starts = np.arange(0, first.shape[1], _BLOCK_SAMPLES)
    blocks = np.add.reduceat(first * second, starts, axis=1)
    return bool(blocks.sum() > _STANDARD_ERRORS * np.linalg.norm(blocks))
