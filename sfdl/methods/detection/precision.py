"""Average precision of detected boxes, as the COCO benchmark defines it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from sfdl.errors import SfdlError
from sfdl.methods.detection.anchors import overlaps
from sfdl.patches.boxes import Box

_RECALLS = np.arange(101) / 100
_THRESHOLDS = np.arange(50, 100, 5) / 100


@dataclass(frozen=True)
class Precision:
    """AP at an intersection over union of 0.5, and its mean over 0.5, 0.55, ... 0.95."""

    at_half: float
    averaged: float

    def __str__(self) -> str:
        return f"AP@0.5 {self.at_half:.3f}, AP@[0.5:0.95] {self.averaged:.3f}"


def average_precision(truth: Sequence[Box], found: Sequence[Box]) -> Precision:
    """Score `found` against `truth`. Every box needs its two stops, and a found one its score."""
    if not truth:
        raise SfdlError("average precision needs at least one true box; give some")
    by_gather = defaultdict(list)
    for box in truth:
        by_gather[box.gather].append(box)
    true = {gather: _corners(boxes) for gather, boxes in by_gather.items()}
    ranked = [
        (box.gather, overlaps(_corners([box]), true.get(box.gather, _corners([])))[0])
        for box in sorted(found, key=lambda box: -(box.score or 0))
    ]
    areas = [_area(_hits(ranked, threshold), len(truth)) for threshold in _THRESHOLDS]
    return Precision(areas[0], float(np.mean(areas)))


def _corners(boxes: Iterable[Box]) -> np.ndarray:
    rows = [(box.trace_start, box.sample_start, box.trace_stop, box.sample_stop) for box in boxes]
    corners = np.array(rows, np.float64).reshape(-1, 4)
    if np.isnan(corners).any():
        raise SfdlError("average precision needs boxes with both stops; fill them in")
    return corners


def _hits(ranked: Sequence[tuple[int, np.ndarray]], threshold: float) -> np.ndarray:
    """Best score first, each found box takes the true box left that it overlaps most."""
    taken: dict[int, list[int]] = defaultdict(list)
    hits = np.zeros(len(ranked), bool)
    for rank, (gather, overlap) in enumerate(ranked):
        free = overlap.copy()
        free[taken[gather]] = 0
        if free.max(initial=0) >= threshold:
            hits[rank] = True
            taken[gather].append(int(free.argmax()))
    return hits


def _area(hits: np.ndarray, true_boxes: int) -> float:
    """The mean, over 101 recalls, of the best precision at that recall or a higher one."""
    correct = np.cumsum(hits)
    precision = np.append(correct / np.arange(1, len(hits) + 1), 0)
    best_from_here = np.maximum.accumulate(precision[::-1])[::-1]
    return float(best_from_here[np.searchsorted(correct / true_boxes, _RECALLS)].mean())
