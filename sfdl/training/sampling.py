"""A bounded sample of the user's data, so that training costs the same on any size of survey."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from sfdl.errors import SfdlError
from sfdl.gathers.lazy import spread_indices
from sfdl.gathers.panels import each_panel
from sfdl.gathers.store import SAMPLE_BUDGET, GatherStore
from sfdl.inference.resampling import resample
from sfdl.numerics import rms
from sfdl.patches.boxes import Box
from sfdl.patches.placing import into_panel
from sfdl.training.mixing import window_slices

BUDGET = 2**22
"""About how many samples, at the model's interval, training holds of each input."""
_MOST_GATHERS = 96
_PIECE = (128, 1024)
_NARROWEST_STRIP = 24


def sample_gathers(store: GatherStore) -> list[np.ndarray]:
    """The panels of whole gathers from all along the input, found without reading the rest."""
    return store.sample_panels(_MOST_GATHERS)


def sample_by_boxes(
    store: GatherStore, boxes: Sequence[Box]
) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Some of the gathers that have boxes; and clean data, from gathers or strips without.

    The boxes must have been checked against `store.gather_shapes()`.
    """
    by_gather: dict[int, list[Box]] = {}
    for box in boxes:
        by_gather.setdefault(box.gather, []).append(box)
    if store.gather(-1).index != len(store) - 1:
        raise SfdlError(f"the gathers of {store.name} are too long for boxes=; give clean= instead")
    count = min(_MOST_GATHERS, max(SAMPLE_BUDGET // store[0].size, 1))
    boxed, free = sorted(by_gather), sorted(set(range(len(store))) - by_gather.keys())
    noisy, clean = list[np.ndarray](), list[np.ndarray]()
    for chosen in (free, boxed):
        for index in (chosen[at] for at in spread_indices(len(chosen), count)):
            for panel in each_panel(store.gather(index)):
                inside = into_panel(by_gather.get(index, ()), panel.rows, panel.shifts)
                noisy += [panel.data] if inside else []
                clean += _unboxed_strips(panel.data, inside)
    return noisy, clean


def sample_pieces(
    gathers: Sequence[np.ndarray],
    dt: float,
    model_dt: float,
    rng: np.random.Generator,
    budget: int = BUDGET,
) -> list[np.ndarray]:
    """Gathers, or pieces of large ones, at the model's interval and with gather RMS scaled to 1."""
    chosen = spread_indices(len(gathers), _MOST_GATHERS)
    pieces = []
    for index in chosen:
        gather = gathers[index]
        gather = gather[gather.any(axis=1)]  # as a filter sees it, without its dead traces
        if not gather.size:
            continue
        gather = resample((gather / np.float64(rms(gather))).astype(np.float32), dt, model_dt)
        if gather.size <= 2 * math.prod(_PIECE):
            pieces.append(gather)
            continue
        count = -(-min(gather.size, budget // len(chosen)) // math.prod(_PIECE))
        pieces += [gather[window_slices(rng, gather.shape, _PIECE)].copy() for _ in range(count)]
    pieces = [piece for piece in pieces if piece.any()]  # one may lie wholly in a mute
    return [pieces[index] for index in spread_indices(len(pieces), affordable(pieces, budget))]


def affordable(pieces: Sequence[np.ndarray], budget: int = BUDGET) -> int:
    """How many pieces of this average size fit in a budget of samples."""
    total = sum(piece.size for piece in pieces)
    return len(pieces) if total <= budget else max(len(pieces) * budget // total, 1)


def split_held_out(
    count: int, rng: np.random.Generator, share: float = 0.1, least: int = 0, most: int = 64
) -> tuple[np.ndarray, np.ndarray]:
    """Shuffled indices to train on, and a `share` of them, within bounds, to hold out."""
    order = rng.permutation(count)
    held_out = min(max(int(share * count + 0.5), least), most)
    return order[held_out:], order[:held_out]


def _unboxed_strips(gather: np.ndarray, boxes: Iterable[Box]) -> list[np.ndarray]:
    """The runs of traces that meet no box, and are wide enough to learn from."""
    free = np.ones(len(gather), bool)
    for box in boxes:
        free[box.region[0]] = False
    edges = np.flatnonzero(np.diff(free, prepend=False, append=False)).reshape(-1, 2)
    narrowest = min(_NARROWEST_STRIP, len(gather))
    return [gather[start:stop] for start, stop in edges if stop - start >= narrowest]


def sample_patches(
    patches: Sequence[np.ndarray], dt: float, model_dt: float, like: Sequence[np.ndarray] = ()
) -> list[np.ndarray]:
    """Patches at the model's interval, all scaled by the one factor that gives them unit RMS.

    One factor keeps a quiet patch quiet. With `like`, it is the factor of those patches.
    """

    def pick(source: Sequence[np.ndarray]) -> list[np.ndarray]:
        count = max(BUDGET // source[0].size, 1)
        return [source[index] for index in spread_indices(len(source), count)]

    if not len(patches):
        return []
    picked = pick(patches)
    level = np.float64(rms(np.concatenate(pick(like) if len(like) else picked, axis=None)) or 1)
    return [resample((patch / level).astype(np.float32), dt, model_dt) for patch in picked]
