"""A noise estimator that can be sent to another process, and loads its network where it runs."""

import hashlib
import io
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from sfdl.inference.allocator import keep_freed_memory
from sfdl.io.descriptors import Location
from sfdl.io.header import Header
from sfdl.io.model import read_model, write_model
from sfdl.pretrained import locate_model

if TYPE_CHECKING:
    from sfdl.inference.estimator import NoiseEstimator

_loading = threading.Lock()


@dataclass(frozen=True)
class PortableEstimator:
    """A model file's bytes and how to run it. Making one does not import torch."""

    model: bytes = field(repr=False)
    digest: str
    device: str = field(default="auto", repr=False)
    precision: str = "auto"
    ortho: bool = False

    @classmethod
    def from_model(
        cls, source: Location, device: str = "auto", precision: str = "auto", *, ortho: bool = False
    ) -> "PortableEstimator":
        """From a model file or a shipped model's name."""
        stored = read_model(locate_model(source) if isinstance(source, str) else source)
        write_model(packed := io.BytesIO(), replace(stored, history=Header()))
        model = packed.getvalue()
        return cls(model, hashlib.sha256(model).hexdigest(), device, precision, ortho)

    def load(self) -> "NoiseEstimator":
        """The network, built once in each process."""
        with _loading:
            return _load(self)

    @contextmanager
    def sharing_cores(self) -> Iterator[int]:
        """Load the network, split its cores into lanes for this block, and say how many.

        A core that waits for the others at the end of each layer is idle, above all while one of
        them reads or writes. With two gathers under way there is always work; more would cost
        more memory than they save time.
        """
        import torch

        on_cpu, cores = self.load().device.type == "cpu", torch.get_num_threads()
        lanes = 2 if on_cpu and cores % 2 == 0 else 1
        torch.set_num_threads(cores // lanes)
        try:
            yield lanes
        finally:
            torch.set_num_threads(cores)

    def __call__(self, data: np.ndarray, dt: float) -> np.ndarray:
        """The noise in finite (trace, time) data."""
        return self.load()(data, dt)


@lru_cache(maxsize=4)
def _load(portable: PortableEstimator) -> "NoiseEstimator":
    from sfdl.inference.estimator import NoiseEstimator
    from sfdl.nets.model import load_model

    keep_freed_memory()
    model = load_model(io.BytesIO(portable.model))
    return NoiseEstimator(model, portable.device, portable.precision, ortho=portable.ortho)
