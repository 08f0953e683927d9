"""Check what a Python caller gave, and give results back in the same kind."""

import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from sfdl.errors import SfdlError

if TYPE_CHECKING:
    import torch

FileName = str | os.PathLike[str]
Gathers: TypeAlias = "np.ndarray | torch.Tensor | Sequence[np.ndarray | torch.Tensor]"


class GatherList(list[np.ndarray]):
    """A list of gathers, with their trace headers: ``gathers.headers[0]["offset"]``."""

    headers: Sequence[Mapping[str, np.ndarray]] = ()


def listed(gathers: Gathers) -> list[np.ndarray]:
    """Float32 (trace, time) arrays, which may share memory with the caller's."""
    given = as_array(gathers) if _is_tensor(gathers) else gathers
    if isinstance(given, np.ndarray) and given.ndim < 3:
        given = [np.atleast_2d(given)]
    found = [as_array(gather) for gather in given] if np.iterable(given) else []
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
    found = [
        like_given([result], gather) if _is_tensor(gather) else result
        for result, gather in zip(results, given, strict=True)
    ]
    if isinstance(given, GatherList):
        (found := GatherList(found)).headers = given.headers
    return found


def number(name: str, value: Any) -> Any:
    """A float from any kind of number, such as a tensor of one element. None stays None."""
    try:
        return None if value is None else float(as_array(value).item())
    except (TypeError, ValueError):
        raise SfdlError(f"{name}={value!r} is not one number") from None


@contextmanager
def usual_torch() -> Iterator[None]:
    """Within this, torch has the settings that it starts with. The caller's come back after it."""
    with ExitStack() as stack:
        if torch := sys.modules.get("torch"):  # Nobody else can have changed them.
            stack.callback(torch.set_default_dtype, torch.get_default_dtype())
            torch.set_default_dtype(torch.float32)
            stack.enter_context(torch.inference_mode(False))  # This also turns gradients on.
            if torch.get_default_device().type != "cpu":
                stack.enter_context(torch.device("cpu"))
            for device in ("cpu", "cuda", "mps"):
                if torch.amp.is_autocast_available(device) and torch.is_autocast_enabled(device):
                    stack.enter_context(torch.autocast(device, enabled=False))
        yield


def interval(dt: float | None) -> float:
    """A sample interval in seconds; one in milliseconds is refused."""
    if (dt := number("dt", dt)) is None or not 0 < dt < 1:
        raise SfdlError(f"dt={dt} is not a sample interval in seconds; 4 ms is dt=0.004")
    return float(dt)


def _is_tensor(values: object) -> bool:
    # Whoever holds a tensor has imported torch, and nobody else should have to wait for it.
    return "torch" in sys.modules and isinstance(values, sys.modules["torch"].Tensor)
