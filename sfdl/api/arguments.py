"""Check what a Python caller gave, and give results back in the same kind."""

import os
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from sfdl.errors import SfdlError

if TYPE_CHECKING:
    import torch

FileName = str | os.PathLike[str]
Gathers: TypeAlias = "np.ndarray | torch.Tensor | Sequence[np.ndarray | torch.Tensor]"


def listed(gathers: Gathers) -> list[np.ndarray]:
    """Float32 (trace, time) arrays, which may share memory with the caller's."""
    given = as_array(gathers) if _is_tensor(gathers) else gathers
    if isinstance(given, np.ndarray) and given.ndim < 3:
        given = [np.atleast_2d(given)]
    found = [as_array(gather) for gather in given]
    if not found or any(g.ndim != 2 or not g.size or g.dtype.kind not in "iuf" for g in found):
        raise SfdlError("give a (trace, time) array of real numbers, or several of them")
    return [gather.astype(np.float32, copy=False) for gather in found]


def as_array(values: Any) -> np.ndarray:
    """An array, even from a tensor that is on a GPU, has gradients or is of half precision."""
    if not _is_tensor(values):
        return np.asarray(values)
    return np.asarray((values.float() if values.is_floating_point() else values).numpy(force=True))


def like_given(results: list[np.ndarray], given: Any) -> Any:
    """An array or a tensor of the given shape and device, or else a list of those."""
    if isinstance(given, np.ndarray):
        return np.reshape(results, given.shape)
    if _is_tensor(given):
        stacked = np.reshape(results, tuple(given.shape))
        return sys.modules["torch"].from_numpy(stacked).to(given.device)
    return [
        like_given([result], gather) if _is_tensor(gather) else result
        for result, gather in zip(results, given, strict=True)
    ]


def interval(dt: float | None) -> float:
    """A sample interval in seconds; one in milliseconds is refused."""
    if dt is None or not 0 < dt < 1:
        raise SfdlError(f"dt={dt} is not a sample interval in seconds; 4 ms is dt=0.004")
    return float(dt)


def _is_tensor(values: object) -> bool:
    # Whoever holds a tensor has imported torch, and nobody else should have to wait for it.
    return "torch" in sys.modules and isinstance(values, sys.modules["torch"].Tensor)
