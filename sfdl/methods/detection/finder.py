"""Run a trained detector on gathers."""

import copy
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import torch

from sfdl.errors import SfdlError
from sfdl.gathers.gather import Gather
from sfdl.gathers.panels import each_panel
from sfdl.gathers.reader import GatherReader
from sfdl.inference.devices import Placed
from sfdl.methods.detection.anchors import decode, default_boxes, suppress
from sfdl.methods.detection.features import View, mirrored, view_gather
from sfdl.methods.detection.scores import LOWEST_SCORE
from sfdl.nets.detector import Detector
from sfdl.nets.model import Model
from sfdl.patches.boxes import Box
from sfdl.patches.placing import out_of_panel

_RUN_SAMPLES = 2**23
_RUN_TRACES = 4096


class NoiseFinder:
    """Finds boxes around the noise in gathers of any size, amplitude and sample interval."""

    def __init__(self, model: Model, device: str = "auto") -> None:
        require_detector(model)
        self.dt = model.dt
        self._placed = Placed(device, lambda place: copy.deepcopy(model.module).to(place).eval())

    @property
    def device(self) -> torch.device:
        return self._placed.device

    @property
    def module(self) -> torch.nn.Module:
        return self._placed.built

    def __call__(self, gather: np.ndarray, dt: float, index: int = 0) -> list[Box]:
        """The boxes in a (trace, time) gather whose number is `index`, best score first."""
        view = view_gather(gather, dt, self.dt)
        return self.in_view(view, index) if view else []

    def scan(self, reader: GatherReader) -> Iterator[tuple[Gather, list[Box]]]:
        """Each gather with its boxes. A very long one comes as several runs of traces."""
        for run in reader.runs(max(1, min(_RUN_SAMPLES // reader.samples, _RUN_TRACES))):
            boxes = [
                _moved(part, run.first_row)
                for panel in each_panel(run)
                for box in self(panel.data, run.dt, run.index)
                for part in out_of_panel(box, panel.rows, panel.shifts, reader.samples, run.live)
            ]
            yield run, sorted(boxes, key=lambda box: -(box.score or 0))

    @torch.no_grad()
    def in_view(self, view: View, index: int) -> list[Box]:
        """The boxes in a gather's view. It and its mirror image both vote on them."""
        both = np.stack([view.features, mirrored(view.features)]).astype(np.float32)
        features = torch.from_numpy(both)
        outputs = self._placed.run(lambda: self.module(features.to(self.device)).cpu())
        traces, cells = view.features.shape[1:]
        scores = outputs[..., 0].sigmoid().numpy()
        side, number = np.nonzero(scores >= LOWEST_SCORE)
        corners = decode(outputs.numpy()[side, number, 1:], default_boxes(traces, cells)[number])
        corners[side == 1, ::2] = traces - corners[side == 1, 2::-2]
        corners = np.clip(corners, 0, [traces, cells] * 2)
        inside = (corners[:, 2:] > corners[:, :2]).all(axis=1)
        kept = suppress(corners[inside], scores[side, number][inside])
        return [view.box(box, index, score) for box, score in kept]


def require_detector(model: Model) -> None:
    """Refuse any other kind of model."""
    if not isinstance(model.module, Detector):
        raise SfdlError(f"the model is a {model.net}, not a detector; give one from sfdetecttrain")


def _moved(box: Box, traces: int) -> Box:
    assert box.trace_stop is not None
    return replace(box, trace_start=box.trace_start + traces, trace_stop=box.trace_stop + traces)
