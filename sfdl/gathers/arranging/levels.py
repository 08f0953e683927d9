"""Find the constant level that a recorder or an unsigned format adds to a waveform."""

import numpy as np

from sfdl.numerics import hann

_BLOCKS = 32
# Nine overlapping tapers, under which waves in the seismic band cancel and a level does not.
_WINDOWS = np.stack([np.roll(np.r_[hann(8) / 4.5, [0] * 24], 3 * k) for k in range(9)])
_FEWEST_SAMPLES, _SHORTEST_MUTE = 64, 8
# A trace's mean over the scatter of its windows' means is about 0.3 in white noise, and less in
# a band. These are the ratios that show a level: in most traces of a panel, and in one alone.
_MOST_TRACES, _ONE_TRACE = 0.8, 4.0
_NEGLIGIBLE, _ONE_TRACE_SIZE = 0.01, 0.2  # Of the RMS.


def block_means(data: np.ndarray) -> np.ndarray:
    """The means of equal parts of each trace. They are finite only if every sample is."""
    blocks = min(_BLOCKS, data.shape[1])
    edges = np.arange(blocks + 1) * data.shape[1] // blocks
    with np.errstate(over="ignore", invalid="ignore"):
        return np.add.reduceat(data, edges[:-1], axis=1) / (edges[1:] - edges[:-1])


def find_levels(data: np.ndarray, means: np.ndarray) -> np.ndarray | None:
    """Each trace's level, or None if there is none. `means` is `block_means(data)`.

    Swell also gives a trace a mean, and that one is noise. A level differs in that it holds from
    the start of a trace to its end, or is the same on all traces.
    """
    if data.shape[1] < _FEWEST_SAMPLES or not np.isfinite(means).all():
        return None
    parts, centres, scatter = _windows(means)
    # Each window has one vote, so that a strong one-sided event is no level.
    if not (_is_shared(np.sign(parts).sum(axis=1)) or _stand_out(centres, scatter).any()):
        return None
    levels = _trace_means(data)
    shared = np.median(levels) if _is_shared(levels) else 0.0
    sizes = np.sqrt(np.einsum("ij,ij->i", data, data, dtype=np.float64) / data.shape[1])
    is_own = _stand_out(levels - shared, scatter)
    if not is_own.all():
        is_own &= np.abs(levels - shared) > _ONE_TRACE_SIZE * np.sqrt(np.abs(sizes**2 - levels**2))
    levels = np.where(is_own, levels, shared)
    if not (np.abs(levels) > _NEGLIGIBLE * sizes).any() or _comes_and_goes(data, levels):
        return None
    return levels.astype(np.float32)


def _comes_and_goes(data: np.ndarray, levels: np.ndarray) -> bool:
    """Whether many traces have a recorded stretch far below their level, as before a first break.

    Taking such a level off would put a step there.
    """
    peaks = np.maximum.reduceat(np.abs(data), np.arange(_BLOCKS) * data.shape[1] // _BLOCKS, axis=1)
    quiet = (peaks > 0) & (peaks < 0.05 * np.abs(levels)[:, None])
    return bool(np.count_nonzero(quiet.any(axis=1)) > np.count_nonzero(levels) / 4)


def without_levels(data: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """The level is taken from what was recorded, and a mute stays zero."""
    return np.where(data != 0, data - levels[:, None], np.float32(0))


def flat_ends(data: np.ndarray) -> np.ndarray:
    """Which samples lie in a long run of one value at either end of their trace."""
    flat = np.zeros(data.shape, bool)
    for way in (slice(None), slice(None, None, -1)):
        run = np.logical_and.accumulate(data[:, way] == data[:, way][:, :1], axis=1)
        flat[:, way] |= run & run[:, _SHORTEST_MUTE - 1, None]
    return flat


def is_envelope(data: np.ndarray) -> bool:
    """Whether the samples rise from a floor of zero, where a waveform swings about its level."""
    if data.shape[1] < _FEWEST_SAMPLES or not data.size or not data.min() >= 0:
        return False
    values = data[:: max(1, len(data) // 64)]
    if not (values := values[values > 0]).size:
        return False
    ranks = (len(values) * np.array([0.002, 0.5, 0.9, 0.998])).astype(int)
    low, middle, upper, high = np.sort(values)[ranks]
    # Signed samples that were cast to unsigned also start at zero, but crowd at the top.
    thins_out = upper - middle < 0.8 * (high - middle)
    return bool(low < 0.25 * middle and middle - low < 0.6 * (high - middle) and thins_out)


def _trace_means(data: np.ndarray) -> np.ndarray:
    """Each trace's mean, without its mutes, and with as little of its noise as may be.

    A plain mean is best in white noise, but takes in the cut ends of slow waves, which a taper
    keeps out. The two are blended by how much of their difference white noise explains.
    """
    phases = 2 * np.pi * (np.arange(data.shape[1]) + 0.5) / data.shape[1]
    taper = 1 - np.cos(phases)
    windows = np.stack([np.ones_like(taper), taper, taper * np.sin(phases)])
    sums, counts = (np.einsum("ij,kj->ki", each, windows) for each in (data, data != 0))
    plain, tapered = sums[:2] / counts[:2].clip(1e-30)
    # In white noise, this odd window's mean has 5/4 of the variance of the two means' difference.
    odd = (sums[2] - tapered * counts[2]) / counts[1].clip(1e-30)
    explained, found = 0.8 * np.median(odd**2), np.median((plain - tapered) ** 2)
    return tapered + (plain - tapered) * (min(explained / found, 1) if found else 0)


def _windows(means: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The means in each trace's windows, 0 where muted, and the mean and scatter of those."""
    if means.all():
        parts = np.einsum("ij,kj->ik", means, _WINDOWS)
        centres = parts.sum(axis=1) / len(_WINDOWS)
        spread = parts - centres[:, None]
        return parts, centres, np.sqrt(np.einsum("ij,ij->i", spread, spread) / len(_WINDOWS))
    sums, weights = (np.einsum("ij,kj->ik", each, _WINDOWS) for each in (means, means != 0))
    recorded = weights > 0.9
    parts, counts = sums / weights.clip(0.9) * recorded, recorded.sum(axis=1)
    centres = parts.sum(axis=1) / counts.clip(1)
    squares = np.square((parts - centres[:, None]) * recorded).sum(axis=1)
    return parts, centres, np.where(counts >= 4, np.sqrt(squares / counts.clip(1)), np.inf)


def _is_shared(levels: np.ndarray) -> bool:
    """Whether more traces lie on one side of zero than chance allows."""
    return bool(abs(np.sign(levels).sum()) > max(4 * np.sqrt(len(levels)), len(levels) / 2))


def _stand_out(levels: np.ndarray, scatter: np.ndarray) -> np.ndarray:
    sizes = np.abs(levels)
    if len(levels) >= 8 and np.count_nonzero(sizes > _MOST_TRACES * scatter) > len(levels) / 2:
        return np.ones(len(levels), bool)
    return sizes > _ONE_TRACE * scatter
