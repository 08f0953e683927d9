"""The yardsticks of the speed benchmark, as JSON: DnCNN-17, and this machine's convolution peak.

python benchmarks/speed_reference.py MODEL
"""

import json
import statistics
import sys
import time
from collections.abc import Callable
from functools import partial

import torch
from torch import nn
from torch.utils.flop_counter import FlopCounterMode

from sfdl.inference.allocator import keep_freed_memory
from sfdl.inference.devices import choose_dtype
from sfdl.nets.model import load_model

# Channels, and the side of a square image. The peak is the best of them.
SHAPES = ((32, 256), (64, 128), (64, 256), (128, 64), (128, 128), (256, 64))


def median_seconds(work: Callable[[], object], repeats: int) -> float:
    work()
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - started)
    return statistics.median(seconds)


def dncnn_rate() -> float:
    """Samples a second of Zhang et al.'s 17 layers of 64 channels: eager, float32, untuned."""
    layers: list[nn.Module] = [nn.Conv2d(1, 64, 3, padding=1), nn.ReLU()]
    for _ in range(15):
        layers += [nn.Conv2d(64, 64, 3, padding=1, bias=False), nn.BatchNorm2d(64), nn.ReLU()]
    network = nn.Sequential(*layers, nn.Conv2d(64, 1, 3, padding=1)).eval()
    piece = torch.randn(1, 1, 648, 400)  # A tenth of a shot; a whole one takes gigabytes.
    return piece.numel() / median_seconds(partial(network, piece), 3)


def convolution_rate(channels: int, side: int, dtype: torch.dtype) -> float:
    """Multiply-adds a second of one 3 x 3 convolution, channels last, run again and again."""
    layer = nn.Conv2d(channels, channels, 3, padding=1, bias=False)
    layer.to(dtype=dtype, memory_format=torch.channels_last)
    image = torch.randn(1, channels, side, side).to(dtype=dtype, memory_format=torch.channels_last)
    return 9 * channels * image.numel() / median_seconds(partial(layer, image), 31)


def multiply_adds(model: str) -> float:
    """The network's arithmetic for each sample, with nothing counted for overlaps or padding."""
    patch = torch.randn(1, 1, 128, 256)
    with FlopCounterMode(display=False) as counter:
        load_model(model).denoiser(patch)
    return counter.get_total_flops() / 2 / patch.numel()


def main(model: str) -> None:
    figures: dict[str, object] = {"multiply_adds": multiply_adds(model)}
    with torch.no_grad():
        figures["dncnn_rate"] = dncnn_rate()
        keep_freed_memory()
        dtype = choose_dtype(torch.device("cpu"))
        peak, (channels, side) = max((convolution_rate(*shape, dtype), shape) for shape in SHAPES)
    shape = f"{channels} channels of {side} x {side}"
    print(json.dumps(figures | {"peak": peak, "dtype": str(dtype), "shape": shape}))


if __name__ == "__main__":
    main(sys.argv[1])
