"""Put traces that start at different times on one time axis, and take them off it again."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

_NEGLIGIBLE = 0.05  # Of a sample.


@dataclass(frozen=True, eq=False)
class Alignment:
    """Each trace of `samples` starts `shifts` samples after the earliest."""

    shifts: np.ndarray
    samples: int

    def apply(self, data: np.ndarray) -> np.ndarray:
        """(trace, time) on the common axis, with zeros where a trace was not recorded."""
        whole = np.rint(self.shifts).astype(int)
        moved = _delayed(data, self.shifts - whole)
        aligned = np.zeros((len(data), self.samples + whole.max()), np.float32)
        for shift in np.unique(whole).tolist():
            rows = whole == shift
            aligned[rows, shift : shift + self.samples] = np.where(data[rows], moved[rows], 0)
        return aligned

    def filled(self, data: np.ndarray) -> np.ndarray:
        """As `apply`, but the nearest recorded trace stands in for the zeros.

        Events that ended in a ragged edge would look like noise.
        """
        aligned, whole = self.apply(data), np.rint(self.shifts).astype(int)
        edges = np.unique(np.r_[whole, whole + self.samples]).tolist()
        for first, stop in pairwise(edges):
            is_recorded = (whole <= first) & (stop <= whole + self.samples)
            have, lack = np.flatnonzero(is_recorded), np.flatnonzero(~is_recorded)
            if len(have):
                nearest = have[np.searchsorted((have[1:] + have[:-1]) / 2, lack)]
                aligned[lack, first:stop] = aligned[nearest, first:stop]
        return aligned

    def undo(self, aligned: np.ndarray) -> np.ndarray:
        """(..., trace, time) on each trace's own axis."""
        whole = np.rint(self.shifts).astype(int)
        data = np.empty((*aligned.shape[:-1], self.samples), np.float32)
        for shift in np.unique(whole).tolist():
            rows = whole == shift
            data[..., rows, :] = aligned[..., rows, shift : shift + self.samples]
        return _delayed(data, whole - self.shifts)


def _delayed(data: np.ndarray, fractions: np.ndarray) -> np.ndarray:
    """Traces later by a fraction of a sample. A mirror image keeps their ends from ringing."""
    rows = np.abs(fractions) > _NEGLIGIBLE
    if not rows.any():
        return data
    samples, moved = data.shape[-1], data.copy()
    mirrored = np.concatenate([data[..., rows, :], data[..., rows, ::-1]], axis=-1)
    phases = np.exp(-2j * np.pi * fractions[rows, None] * np.fft.rfftfreq(2 * samples))
    moved[..., rows, :] = np.fft.irfft(np.fft.rfft(mirrored) * phases)[..., :samples]
    return moved
