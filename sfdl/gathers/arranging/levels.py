"""Find the constant level that a recorder or an unsigned format adds to a waveform."""

import numpy as np

from sfdl.numerics import hann

_BLOCKS = 8
_FEWEST_SAMPLES = 64
# A trace's mean over the scatter of its blocks' means is about 0.25 in white noise, and less in
# a band. These are the ratios that show a level: in most traces of a panel, and in one alone.
_MOST_TRACES, _ONE_TRACE = 0.6, 4.0
_NEGLIGIBLE = 0.01  # Of the RMS.


def block_means(data: np.ndarray) -> np.ndarray:
    """The means of equal parts of each trace. They are finite only if every sample is."""
    edges = np.linspace(0, data.shape[1], min(_BLOCKS, data.shape[1]) + 1).astype(int)
    with np.errstate(over="ignore", invalid="ignore"):
        return np.add.reduceat(data, edges[:-1], axis=1) / np.diff(edges)


def find_levels(data: np.ndarray, means: np.ndarray) -> np.ndarray | None:
    """Each trace's level, or None if there is none. `means` is `block_means(data)`.

    Swell also gives a trace a mean, and that one is noise. A level differs in that it holds from
    the start of a trace to its end, or is the same on all traces.
    """
    if data.shape[1] < _FEWEST_SAMPLES or not np.isfinite(means).all():
        return None
    centres, scatter = _centres(means)
    if not (_is_shared(centres) or _stand_out(centres, scatter).any()):
        return None
    # A taper keeps the ends of slow waves out of the mean. Mutes carry no level.
    taper = hann(data.shape[1])
    recorded = data != 0
    levels = np.einsum("ij,j->i", data, taper) / np.einsum("ij,j->i", recorded, taper).clip(1e-30)
    shared = np.median(levels) if _is_shared(levels) else 0.0
    levels = np.where(_stand_out(levels - shared, scatter), levels, shared)
    sizes = np.sqrt(np.einsum("ij,ij->i", data, data, dtype=np.float64) / data.shape[1])
    return levels.astype(np.float32) if (np.abs(levels) > _NEGLIGIBLE * sizes).any() else None


def is_envelope(data: np.ndarray) -> bool:
    """Whether the samples rise from a floor of zero, where a waveform swings about its level."""
    if data.shape[1] < _FEWEST_SAMPLES or not data.size or data.min() < 0:
        return False
    values = data[:: max(1, len(data) // 64)]
    if not (values := values[values > 0]).size:
        return False
    low, middle, high = np.quantile(values, [0.002, 0.5, 0.998])
    return bool(low < 0.25 * middle and middle - low < 0.6 * (high - middle))


def _centres(means: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the scatter of each trace's blocks, without the muted ones."""
    recorded = means != 0
    counts = recorded.sum(axis=1)
    centres = means.sum(axis=1) / counts.clip(1)
    squares = np.square((means - centres[:, None]) * recorded).sum(axis=1)
    return centres, np.where(counts >= _BLOCKS // 2, np.sqrt(squares / counts.clip(1)), np.inf)


def _is_shared(levels: np.ndarray) -> bool:
    """Whether more traces lie on one side of zero than chance allows."""
    return bool(abs(np.sign(levels).sum()) > max(4 * np.sqrt(len(levels)), len(levels) / 2))


def _stand_out(levels: np.ndarray, scatter: np.ndarray) -> np.ndarray:
    sizes = np.abs(levels)
    if len(levels) >= 8 and np.count_nonzero(sizes > _MOST_TRACES * scatter) > len(levels) / 2:
        return np.ones(len(levels), bool)
    return sizes > _ONE_TRACE * scatter
