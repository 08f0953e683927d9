"""Training state on disk, so that a killed run can go on. Plain arrays: loading runs no code."""

import dataclasses
import hashlib
import inspect
import logging
import zipfile
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache, partial
from pathlib import Path

import numpy as np
import torch
from torch import nn

from sfdl.errors import SfdlError

log = logging.getLogger(__name__)

State = dict[str, torch.Tensor]


def copy_state(module: nn.Module) -> State:
    """A module's weights, safe from further training."""
    return {key: value.clone() for key, value in module.state_dict().items()}


def fingerprint(start: nn.Module, settings: object, data: Iterable[np.ndarray]) -> str:
    """Tells a run from one on other weights, settings or data, whose checkpoint it must not use."""
    digest = hashlib.sha256(repr(_described(settings)).encode())
    for array in (*(weight.detach().cpu().numpy() for weight in start.parameters()), *data):
        digest.update(array.tobytes())
    return digest.hexdigest()


def _described(value: object) -> object:
    """Plain values that tell settings and losses apart, and are the same in every process."""
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, np.ndarray | np.generic | torch.Tensor):
        return value.tolist()
    if isinstance(value, Mapping):
        return sorted((str(key), _described(item)) for key, item in value.items())
    if isinstance(value, list | tuple):
        return [_described(item) for item in value]
    if isinstance(value, partial):
        return _described((value.func, value.args, value.keywords))
    if inspect.ismethod(value):
        return value.__qualname__, _described(value.__self__)
    name = getattr(value, "__qualname__", type(value).__qualname__)
    if dataclasses.is_dataclass(value):
        fields = dataclasses.fields(value)
        return name, _described({field.name: getattr(value, field.name) for field in fields})
    return name


def stage_of(path: Path | None) -> Path | None:
    """The checkpoint of one stage, in a run of several whose own checkpoint is `path`."""
    return path and path.with_name(f"{path.name}.stage")


def write_checkpoint(path: Path, run: str, parts: dict[str, State]) -> None:
    """Replace the checkpoint in one step. `run` is a `fingerprint`.

    A failure only warns: stopping would lose the very work that the checkpoint is there to keep.
    """
    arrays = {
        f"{part}/{name}": tensor.detach().cpu().numpy()
        for part, state in parts.items()
        for name, tensor in state.items()
    }
    unfinished = path.with_name(f".{path.name}.unfinished")
    try:
        with unfinished.open("wb") as stream:
            np.savez(stream, sfdl_run=np.array(run), **arrays)  # type: ignore[arg-type]
        unfinished.replace(path)
    except OSError as error:
        _warn_once(f"cannot write {path}: {error.strerror}; training goes on, but is not kept")
    finally:
        with suppress(OSError):
            unfinished.unlink()


@cache
def _warn_once(message: str) -> None:
    log.warning("%s", message)


def read_checkpoint(path: Path | None, run: str) -> dict[str, State]:
    """The parts that `write_checkpoint` stored, or none when there is no checkpoint yet."""
    if path is None or not path.exists():
        return {}
    parts: dict[str, State] = {}
    try:
        with np.load(path, allow_pickle=False) as stored:
            if str(stored["sfdl_run"]) != run:
                raise SfdlError(
                    f"the checkpoint {path} is from other data or settings, or another "
                    "starting model; remove it, or name another file"
                )
            for key in set(stored.files) - {"sfdl_run"}:
                part, _, name = key.partition("/")
                parts.setdefault(part, {})[name] = torch.from_numpy(stored[key])
    except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
        raise SfdlError(f"{path} is not an sfdl checkpoint; name another file") from None
    log.info("resuming from %s", path)
    return parts


def optimizer_state(optimizer: torch.optim.Optimizer) -> State:
    """An optimizer's running averages, flattened."""
    state = optimizer.state_dict()["state"]
    return {f"{index}.{name}": value for index in state for name, value in state[index].items()}


def restore_optimizer(optimizer: torch.optim.Optimizer, flat: State) -> None:
    """Undo `optimizer_state`."""
    state: dict[int, State] = {}
    for key, value in flat.items():
        index, _, name = key.partition(".")
        state.setdefault(int(index), {})[name] = value
    optimizer.load_state_dict(optimizer.state_dict() | {"state": state})
