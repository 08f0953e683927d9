"""Find the lines that points on the ground lie along. A point is a complex number, x + iy."""

import numpy as np

SHORTEST_LINE = 6
"""Fewer traces than this are not a line of their own."""
_LONG_STEP = 3.0  # Times the usual one.
_NEIGHBOURS = 12


def follow(points: np.ndarray) -> list[np.ndarray] | None:
    """The lines that the points trace in the order given; None if they jump about."""
    moves = np.flatnonzero(np.diff(points))
    steps = np.diff(points)[moves]
    if len(steps) < 2:
        return [np.arange(len(points))]
    lengths = np.abs(steps)
    turns = np.abs(np.angle(steps[1:] / steps[:-1]))
    if turns.max() < np.pi / 4:
        return [np.arange(len(points))]
    if np.count_nonzero(turns > 0.55 * np.pi) > 2 * len(points) / SHORTEST_LINE:
        return None
    # The step to the next line leaves the direction of both; a gap or a bend keeps one of them.
    aside = np.minimum(np.r_[0, turns], np.r_[turns, 0]) > np.pi / 4
    folds_back = np.abs(np.angle(steps[2:] / steps[:-2])) > 0.85 * np.pi
    is_long = lengths > _LONG_STEP * np.median(lengths)
    is_break = aside & (is_long | np.r_[False, folds_back, False])
    lines = np.split(np.arange(len(points)), moves[is_break] + 1)
    return _without_stubs(lines)


def trace_out(points: np.ndarray) -> list[np.ndarray] | None:
    """The lines that distinct points in any order lie along; None if they are scattered."""
    from scipy.spatial import KDTree

    plane = np.c_[points.real, points.imag]
    near = KDTree(plane).query(plane, min(_NEIGHBOURS + 1, len(points)))[1][:, 1:]
    heading = _heading(points[near[:, 0]] - points)
    turned = points / heading
    ahead = turned[near] - turned[:, None]
    after, before = _nearest_ahead(near, ahead), _nearest_ahead(near, -ahead)
    # Only points that choose each other are joined, so the end of a line joins no other line.
    after[(after < 0) | (before[after] != np.arange(len(points)))] = -1
    lines, following = [], after.tolist()
    for first in np.setdiff1d(np.arange(len(points)), after).tolist():
        line = [first]
        while following[line[-1]] >= 0:
            line.append(following[line[-1]])
        lines.append(np.array(line))
    lines.sort(key=lambda line: turned[line].imag.mean())
    steps = np.concatenate([np.diff(turned[line]) for line in lines])
    if not len(steps) or np.median(np.abs(np.angle(steps))) > np.pi / 10:
        return None
    return _without_stubs(lines)


def _heading(steps: np.ndarray) -> complex:
    """The commonest direction of these steps, either way along it."""
    doubled = np.exp(2j * np.angle(steps))
    trials = np.exp(2j * np.pi * np.arange(36) / 36)
    agree = (doubled[:, None] / trials).real > 0.9
    return complex(np.sqrt(doubled[agree[:, agree.sum(axis=0).argmax()]].mean() + 1e-9j))


def _nearest_ahead(near: np.ndarray, ahead: np.ndarray) -> np.ndarray:
    """Of each point's neighbours, the nearest one straight ahead; -1 if there is none."""
    aside = np.abs(ahead.imag)
    costs = np.where(aside < 1.5 * ahead.real, ahead.real + 3 * aside, np.inf)
    chosen = np.take_along_axis(near, costs.argmin(axis=1)[:, None], axis=1)[:, 0]
    return np.where(np.isfinite(costs.min(axis=1)), chosen, -1)


def _without_stubs(lines: list[np.ndarray]) -> list[np.ndarray] | None:
    """Join each stub to the line before it; None if stubs hold many of the points."""
    lengths = np.array([len(line) for line in lines])
    if len(lines) > 1 and lengths[lengths < SHORTEST_LINE].sum() > lengths.sum() / 4:
        return None
    starts = (np.cumsum(lengths) - lengths)[lengths >= SHORTEST_LINE]
    return np.split(np.concatenate(lines), starts[1:])
