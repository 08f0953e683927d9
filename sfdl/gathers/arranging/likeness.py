"""Ask the samples whether a header is true. Headers go stale when data are processed."""

import numpy as np

_PAIRS = 128
_CLEARLY = 1.25


def neighbour_pairs(lines: list[np.ndarray]) -> np.ndarray:
    """The (pair, 2) rows that lie side by side in these lines."""
    return np.concatenate([np.c_[line[:-1], line[1:]] for line in lines])


def likeness(data: np.ndarray, pairs: np.ndarray) -> float:
    """How alike the two traces of a pair typically are, from 0 to 1."""
    if not len(pairs):
        return 0.0
    # Signs give loud noise no more say than quiet signal, and slopes are blind to a level.
    with np.errstate(over="ignore", invalid="ignore"):
        slopes = np.diff(data[pairs[:: -(-len(pairs) // _PAIRS)]])
    signs = np.sign(np.nan_to_num(slopes))
    agreement = signs[:, 0] * signs[:, 1]
    return float(np.mean(np.abs(agreement.sum(axis=1)) / np.abs(agreement).sum(axis=1).clip(1)))


def is_clearly_worse(proposed: float, present: float, samples: int) -> bool:
    """Whether one `likeness` falls short of another by more than chance."""
    return _CLEARLY * proposed + 0.5 / np.sqrt(samples) < present
