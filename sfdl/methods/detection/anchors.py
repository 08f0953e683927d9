"""The default boxes of the SSD head, and the arithmetic of boxes as arrays of corners.

Corners are rows of (first trace, first time, trace stop, time stop).
"""

from functools import lru_cache

import numpy as np

from sfdl.nets.detector import LENGTHS, LEVELS

IGNORED, NOISE = -1, 1  # background is 0

_MATCH, _NEAR_MATCH = 0.5, 0.4
# SSD's usual scaling, which brings the offsets of centres and of sizes to about unit spread.
_OFFSET_UNITS = np.array([0.1, 0.1, 0.2, 0.2], np.float32)
_SAME_REGION, _VOTING = 0.5, 0.55


@lru_cache(maxsize=16)
def default_boxes(traces: int, cells: int) -> np.ndarray:
    """The corners of every default box, cut to the gather, in the detector's order."""
    extent, levels = np.array([traces, cells]), []
    for level in LEVELS:
        across, down = (
            np.minimum(np.arange(0, size, stride) + stride / 2, size - 0.5)
            for size, stride in zip(extent, level.stride, strict=True)
        )
        grid = np.stack(np.meshgrid(across, down, level.widths, LENGTHS, indexing="ij"), axis=-1)
        centres, sizes = np.hsplit(grid.reshape(-1, 4), 2)
        ends = np.maximum(centres - sizes / 2, 0), np.minimum(centres + sizes / 2, extent)
        levels.append(np.hstack(ends))
    return np.asfortranarray(np.concatenate(levels), np.float32)


def overlaps(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Intersection over union of every box in `first` with every one in `second`."""
    shared = _shared_areas(first, second)
    return shared / (_areas(first)[:, None] + _areas(second) - shared)


def encode(boxes: np.ndarray, defaults: np.ndarray) -> np.ndarray:
    """The offsets of equation B-3, from each default box to the box in the same row."""
    (centres, sizes), (default_centres, default_sizes) = _centred(boxes), _centred(defaults)
    shifts = (centres - default_centres) / default_sizes
    return np.hstack([shifts, np.log(sizes / default_sizes)]) / _OFFSET_UNITS


def decode(offsets: np.ndarray, defaults: np.ndarray) -> np.ndarray:
    """The inverse of `encode`."""
    centres, sizes = _centred(defaults)
    shifts, growth = np.hsplit(offsets * _OFFSET_UNITS, 2)
    centres, sizes = centres + shifts * sizes, sizes * np.exp(np.clip(growth, -6, 6))
    return np.hstack([centres - sizes / 2, centres + sizes / 2])


def match(boxes: np.ndarray, defaults: np.ndarray) -> np.ndarray:
    """The detector's target for each default box: its class, then its four offsets.

    A default box is noise if it overlaps a true box by half, or is the best that a true box has.
    Those that nearly match are ignored.
    """
    targets = np.zeros((len(defaults), 5), np.float32)
    if not len(boxes):
        return targets
    overlap = overlaps(boxes, defaults)
    targets[overlap.max(axis=0) > _NEAR_MATCH, 0] = IGNORED
    overlap[overlap >= overlap.max(axis=1, keepdims=True) * 0.999] += 1
    matched = np.flatnonzero(overlap.max(axis=0) > _MATCH)
    targets[matched, 0] = NOISE
    targets[matched, 1:] = encode(boxes[overlap[:, matched].argmax(axis=0)], defaults[matched])
    return targets


def suppress(boxes: np.ndarray, scores: np.ndarray) -> list[tuple[np.ndarray, float]]:
    """Greedy non-maximum suppression. A box that stays is averaged with those most like it.

    Regions of noise do not nest, so two boxes are one region if half of the smaller is shared.
    """
    order = np.argsort(-scores, kind="stable")
    boxes, scores, kept = boxes[order], scores[order], []
    while len(boxes):
        votes = scores**2 * (overlaps(boxes[:1], boxes)[0] > _VOTING)
        kept.append((votes @ boxes / votes.sum(), float(scores[0])))
        smaller = np.minimum(_areas(boxes[:1]), _areas(boxes))
        apart = _shared_areas(boxes[:1], boxes)[0] < _SAME_REGION * smaller
        boxes, scores = boxes[apart], scores[apart]
    return kept


def _areas(boxes: np.ndarray) -> np.ndarray:
    return (boxes[:, 2] - boxes[:, 0]) * (boxes[:, 3] - boxes[:, 1])


def _shared_areas(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    ours, theirs = first.T[:, :, None], second.T[:, None, :]
    sides = np.maximum(np.minimum(ours[2:], theirs[2:]) - np.maximum(ours[:2], theirs[:2]), 0)
    return sides[0] * sides[1]


def _centred(boxes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return (boxes[:, :2] + boxes[:, 2:]) / 2, boxes[:, 2:] - boxes[:, :2]
