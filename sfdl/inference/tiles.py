"""Run a network over a gather of any size, in tiles that the device can hold."""

import copy
from itertools import product

import torch

from sfdl.inference.devices import is_out_of_memory, mixed_precision, move_network
from sfdl.nets.base import Denoiser

_GPU_BATCH_SAMPLES = 2**23


class TiledNetwork:
    """A copy of a network on a device: call it with (trace, time) for (component, trace, time)."""

    def __init__(self, network: Denoiser, device: torch.device, dtype: torch.dtype) -> None:
        self.device, self.dtype = device, dtype
        self.network = copy.deepcopy(network).eval().requires_grad_(False)
        move_network(self.network, device)
        if device.type == "cpu":
            self.network.tune_for_cpu(dtype)
        self._batch_samples = 0 if device.type == "cpu" else _GPU_BATCH_SAMPLES

    def __call__(self, gather: torch.Tensor) -> torch.Tensor:
        network = self.network
        rows, columns = (
            _tile_axis(*sizes, self.device)
            for sizes in zip(
                gather.shape,
                network.tile,
                network.halo,
                network.grid or network.multiple,
                strict=True,
            )
        )
        if len(rows) == len(columns) == 1:
            return self._run([gather])[0]
        outputs = network.components if network.mode else network.modes or network.components
        noise = gather.new_zeros((len(outputs), *gather.shape))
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
        except RuntimeError as error:
            if len(tiles) == 1 or not is_out_of_memory(error):
                raise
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
