"""A noise estimator that can be sent to another process, and loads its network where it runs."""

import hashlib
import io
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from sfdl.inference.allocator import keep_freed_memory
from sfdl.inference.engine import sharing_cores
from sfdl.io.descriptors import Location
from sfdl.io.header import Header
from sfdl.io.model import read_model, write_model
from sfdl.legacy.choices import Choices
from sfdl.legacy.estimators import Estimated
from sfdl.pipeline.runner import Pipeline
from sfdl.pretrained import locate_model
from sfdl.stages.listing import model_pipeline, network_of

if TYPE_CHECKING:
    from sfdl.legacy.estimator import NoiseEstimator

_loading = threading.Lock()


@dataclass(frozen=True)
class PortableEstimator:
    """A model file's bytes and how to run it. Making one does not import torch."""

    model: bytes = field(repr=False)
    digest: str
    device: str = field(default="auto", repr=False)
    precision: str = "auto"
    ortho: bool = False
    choices: Choices = field(default_factory=Choices)

    @classmethod
    def from_model(
        cls,
        source: Location,
        device: str = "auto",
        precision: str = "auto",
        *,
        ortho: bool = False,
        mode: str | None = None,
        neighbours: int | None = None,
        netdt: float | None = None,
    ) -> "PortableEstimator":
        """From a model file or a shipped model's name. `Choices` explains the last three."""
        stored = read_model(locate_model(source) if isinstance(source, str) else source)
        write_model(packed := io.BytesIO(), replace(stored, history=Header()))
        model = packed.getvalue()
        pipeline = model_pipeline(stored, mode=mode, neighbours=neighbours, netdt=netdt)
        choices = Choices(network_of(pipeline).engine.mode, pipeline.reach, netdt)
        return cls(model, hashlib.sha256(model).hexdigest(), device, precision, ortho, choices)

    @property
    def pipeline(self) -> Pipeline:
        """The stages that the driver runs for it."""
        stored, choices = read_model(io.BytesIO(self.model)), asdict(self.choices)
        return model_pipeline(stored, self.device, self.precision, ortho=self.ortho, **choices)

    def load(self) -> "NoiseEstimator":
        """The network, built once in each process."""
        with _loading:
            loaded = _load(replace(self, choices=replace(self.choices, netdt=None)))
        return loaded.taking(self.choices.netdt)

    @contextmanager
    def sharing_cores(self) -> Iterator[int]:
        """Load the network, split its cores into lanes for this block, and say how many."""
        self.load()
        with sharing_cores(self.device) as lanes:
            yield lanes

    def __call__(self, data: np.ndarray, dt: float) -> np.ndarray:
        """The noise in finite (trace, time) data."""
        return self.load()(data, dt)

    @property
    def reach(self) -> int:
        """How many gathers on each side `with_neighbours` should be given."""
        return self.choices.neighbours or 0

    def with_neighbours(
        self, panel: Estimated, neighbours: Sequence[Estimated], dt: float
    ) -> np.ndarray:
        """As `NoiseEstimator.with_neighbours`."""
        return self.load().with_neighbours(panel, neighbours, dt)

    def settled(
        self, panels: Sequence[np.ndarray], dt: float, in_depth: bool
    ) -> "PortableEstimator":
        """With the time scale that suits a file that starts with these panels."""
        model_dt = read_model(io.BytesIO(self.model)).dt
        return replace(self, choices=self.choices.for_data(panels, dt, in_depth, model_dt))

    def facts(self) -> dict[str, object]:
        """The choices that were made, for the record of a run."""
        return self.choices.facts()


@lru_cache(maxsize=4)
def _load(portable: PortableEstimator) -> "NoiseEstimator":
    from sfdl.legacy.estimator import NoiseEstimator
    from sfdl.nets.model import load_model

    keep_freed_memory()
    model = load_model(io.BytesIO(portable.model))
    settings = {"ortho": portable.ortho, **asdict(portable.choices)}
    return NoiseEstimator(model, portable.device, portable.precision, **settings)
