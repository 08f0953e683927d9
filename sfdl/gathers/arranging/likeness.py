"""Ask the samples whether a header is true. Headers go stale when data are processed."""

import numpy as np

_PAIRS = 128
_CLEARLY = 1.25


def neighbour_pairs(lines: list[np.ndarray]) -> np.ndarray:
    """Enough of the (pair, 2) rows that lie side by side in these lines."""
    pairs = np.concatenate([np.c_[line[:-1], line[1:]] for line in lines])
    return pairs[:: len(pairs) // _PAIRS + 1]


def is_clearly_worse(proposed: np.ndarray, present: np.ndarray) -> bool:
    """Whether the traces of some pairs are less alike than those of others, beyond chance.

    Both are (pair, 2, time).
    """
    if not len(proposed) or not len(present):
        return False
    chance = (1 + 4 / np.sqrt(min(len(proposed), len(present)))) / np.sqrt(present.shape[-1])
    return bool(_CLEARLY * _likeness(proposed) + chance < _likeness(present))


def _likeness(pairs: np.ndarray) -> float:
    """From 0 to 1. Signs about the median are blind to DC bias, and to a trace's amplitude."""
    pairs = np.nan_to_num(pairs, posinf=0, neginf=0).astype(np.float64)
    signs = np.sign(pairs - np.median(pairs, axis=-1, keepdims=True)) * (pairs != 0)
    agreement = signs[:, 0] * signs[:, 1]
    return float(np.mean(np.abs(agreement.sum(axis=1)) / np.abs(agreement).sum(axis=1).clip(1)))
