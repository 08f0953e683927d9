"""A model that can be sent to another process, and loads its network where it first runs."""

import hashlib
import io
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any, cast

from sfdl.inference.allocator import import_torch_for_good, keep_freed_memory
from sfdl.io.header import Header
from sfdl.io.model import ModelFile, write_model

if TYPE_CHECKING:
    from sfdl.inference.bands import PlacedNetwork
    from sfdl.nets.model import Model

_loading = threading.Lock()


class Engine:
    """A model in one of its modes, with a device and a precision. Making one needs no torch."""

    def __init__(
        self, model: "ModelFile | Model", mode: str | None, device: str, precision: str
    ) -> None:
        self.model, self.mode, self.device, self.precision = model, mode, device, precision
        self._network: PlacedNetwork | None = None
        self._was_sent = False

    def load(self) -> "PlacedNetwork":
        """The network on its device, built once in each process."""
        from sfdl.inference.bands import PlacedNetwork

        how = self.mode, self.device, self.precision
        with _loading:
            if self._network is None and isinstance(self.model, ModelFile):
                self._network = (_kept if self._was_sent else _built)(self.packed(), *how)
            elif self._network is None:
                self._network = PlacedNetwork(cast("Model", self.model), *how)
        return self._network

    def packed(self) -> bytes:
        """The model as one file, without its history."""
        model, file = replace(self.model, history=Header()), io.BytesIO()
        write_model(file, model) if isinstance(model, ModelFile) else model.save(file)
        return file.getvalue()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_network": None, "_was_sent": True}

    def __repr__(self) -> str:
        """All that shapes the output. A checkpoint may be resumed on another device."""
        return f"Engine({hashlib.sha256(self.packed()).hexdigest()}, {self.mode}, {self.precision})"


def _built(packed: bytes, mode: str | None, device: str, precision: str) -> "PlacedNetwork":
    from sfdl.inference.bands import PlacedNetwork
    from sfdl.nets.model import load_model

    keep_freed_memory()
    return PlacedNetwork(load_model(io.BytesIO(packed)), mode, device, precision)


# Dask may drop a worker's copy of an engine between jobs, and send it again.
_kept = lru_cache(maxsize=4)(_built)


@contextmanager
def sharing_cores(device: str) -> Iterator[int]:
    """Split torch's cores into lanes for this block, and say how many.

    A core that waits for the others at the end of each layer is idle, above all while one of them
    reads or writes. With two gathers under way there is always work; more would cost more memory
    than they save time.
    """
    import_torch_for_good()
    import torch
    from threadpoolctl import ThreadpoolController

    from sfdl.inference.devices import choose_device

    on_cpu, cores = choose_device(device).type == "cpu", torch.get_num_threads()
    lanes = 2 if on_cpu and cores % 2 == 0 else 1
    torch.set_num_threads(cores // lanes)
    try:
        # After each of its small products, numpy's BLAS would spin on the other lane's core.
        with ThreadpoolController().select(internal_api="openblas").limit(limits=1):
            yield lanes
    finally:
        torch.set_num_threads(cores)
