"""Run a denoiser over a gather of any size, amplitude and sample interval."""

import copy
from itertools import product

import numpy as np
import torch

from sfdl.errors import SfdlError
from sfdl.inference.devices import choose_device, choose_dtype, mixed_precision, to_device
from sfdl.inference.noise_floor import spare_faint_noise
from sfdl.inference.orthogonalisation import orthogonalise
from sfdl.inference.resampling import Resampler, interval_ratio
from sfdl.nets.model import Model

_GPU_BATCH_SAMPLES = 2**23


class NoiseEstimator:
    """A model made ready to run: call it with `(data, dt)` for noise (component, trace, time).

    The noise is estimated at the model's sample interval and then resampled, so the signal is never
    resampled, and frequencies above the model's Nyquist pass unchanged.
    """

    def __init__(
        self, model: Model, device: str = "auto", precision: str = "auto", *, ortho: bool = False
    ) -> None:
        if ortho and len(model.denoiser.components) > 1:
            raise SfdlError("ortho=y needs a model with one noise component; leave it out")
        self.ortho = ortho
        self.device = choose_device(device)
        self.dtype = choose_dtype(self.device, precision)
        self.dt = model.dt
        self.network = copy.deepcopy(model.denoiser).eval().requires_grad_(False)
        self.network.to(self.device, memory_format=torch.channels_last)  # type: ignore[call-overload]
        if self.device.type == "cpu":
            self.network.tune_for_cpu(self.dtype)
        self._batch_samples = 0 if self.device.type == "cpu" else _GPU_BATCH_SAMPLES

    @torch.inference_mode()
    def __call__(self, data: np.ndarray, dt: float) -> np.ndarray:
        """The noise in finite (trace, time) data."""
        # A power of two scales exactly, so amplitude cannot change how anything rounds.
        exponent = int(np.frexp(max(data.max(), -data.min()))[1])
        gather = to_device(
            torch.from_numpy(np.ldexp(data, -exponent, dtype=np.float32)), self.device
        )
        resampler = Resampler(data.shape[1], interval_ratio(dt, self.dt))
        gather = resampler.forward(gather)
        estimate = self._blend_tiles(gather)
        if self.network.floor:
            estimate = spare_faint_noise(gather, estimate, self.network.floor)
        noise = resampler.back(estimate).cpu().numpy()
        np.ldexp(noise, exponent, out=noise)
        return orthogonalise(data - noise[0], noise[0])[None] if self.ortho else noise

    def _blend_tiles(self, gather: torch.Tensor) -> torch.Tensor:
        network = self.network
        rows, columns = (
            _tile_axis(*sizes, self.device)
            for sizes in zip(
                gather.shape, network.tile, network.halo, network.multiple, strict=True
            )
        )
        if len(rows) == len(columns) == 1:
            return self._run([gather])[0]
        noise = gather.new_zeros((len(network.components), *gather.shape))
        waiting = list(product(rows, columns))
        while waiting:
            tiles = self._next_batch([gather[row, column] for (row, _), (column, _) in waiting])
            estimates = self._run(tiles)
            for estimate, ((row, across), (column, along)) in zip(estimates, waiting, strict=False):
                noise[:, row, column].addcmul_(estimate.mul_(along), across[:, None])
            del waiting[: len(estimates)]
        return noise

    def _next_batch(self, tiles: list[torch.Tensor]) -> list[torch.Tensor]:
        """The leading tiles of one shape that the device should take at once."""
        most = max(self._batch_samples // tiles[0].numel(), 1)
        alike = next((at for at, tile in enumerate(tiles) if tile.shape != tiles[0].shape), most)
        return tiles[: min(alike, most)]

    def _run(self, tiles: list[torch.Tensor]) -> torch.Tensor:
        """The noise in the tiles, or in the leading ones when memory runs short."""
        try:
            with mixed_precision(self.device, self.dtype):
                return self.network(torch.stack(tiles)[:, None])
        except torch.OutOfMemoryError:
            if len(tiles) == 1:
                raise SfdlError(f"{self.device} has too little memory; use device=cpu") from None
        fewer = tiles[: len(tiles) // 2]
        self._batch_samples = len(fewer) * tiles[0].numel()
        return self._run(fewer)


def _tile_axis(
    length: int, largest: int, halo: int, multiple: int, device: torch.device
) -> list[tuple[slice, torch.Tensor]]:
    """Even, overlapping spans of an axis, with weights that add up to 1 everywhere.

    Spans start on the network's grid, so that each sees the data as one whole pass would. The
    weights fade across the middle half of an overlap, clear of both tiles' edges.
    """
    overlap = 2 * halo
    largest = max(largest, 2 * overlap + multiple)
    count = max(-(-(length - overlap) // (largest - overlap)), 1)
    stride = max(-(-(length - overlap) // (count * multiple)), 1) * multiple
    spans = []
    for start in range(0, max(length - overlap, 1), stride):
        stop = min(start + stride + overlap, length)
        position = torch.arange(stop - start, device=device) + 0.5
        weights = torch.ones_like(position)
        if start:
            weights *= (position / max(halo, 1) - 0.5).clamp(0, 1)
        if stop < length:
            weights *= (position.flip(0) / max(halo, 1) - 0.5).clamp(0, 1)
        spans.append((slice(start, stop), weights))
    return spans
