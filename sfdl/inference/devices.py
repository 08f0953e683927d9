"""Where, and in what precision, the arithmetic runs."""

import os
from contextlib import AbstractContextManager, nullcontext

import torch

from sfdl.errors import SfdlError

PRECISIONS = ("auto", "float32", "bfloat16")


def choose_device(name: str = "auto") -> torch.device:
    """The device called auto, cpu, cuda, cuda:N or mps. Under torchrun, cuda is the rank's own."""
    if name == "auto":
        accelerators = {"cuda": torch.cuda.is_available(), "mps": torch.backends.mps.is_available()}
        name = next((kind for kind, present in accelerators.items() if present), "cpu")
    if name == "cuda":
        name = f"cuda:{os.environ.get('LOCAL_RANK', '0')}"
    try:
        device = torch.device(name)
    except RuntimeError:
        raise SfdlError(f"no device {name!r}; use auto, cpu, cuda, cuda:N or mps") from None
    if device.type == "cuda" and device.index >= torch.cuda.device_count():
        found = torch.cuda.device_count()
        raise SfdlError(f"device={name} is not there: torch sees {found} CUDA GPUs; use device=cpu")
    if device.type == "mps" and not torch.backends.mps.is_available():
        raise SfdlError("device=mps is not there: it needs Apple silicon; use device=cpu")
    return device


def choose_dtype(device: torch.device, precision: str = "auto") -> torch.dtype:
    """bfloat16 when asked for, or on `auto` when the device has instructions for it."""
    if precision not in PRECISIONS:
        raise SfdlError(f"no precision {precision!r}; choose from {', '.join(PRECISIONS)}")
    if precision == "auto":
        if device.type == "cuda":
            native = torch.cuda.is_bf16_supported(including_emulation=False)
        else:
            native = device.type == "cpu" and torch.cpu._is_avx512_bf16_supported()
        return torch.bfloat16 if native else torch.float32
    return torch.bfloat16 if precision == "bfloat16" else torch.float32


def mixed_precision(device: torch.device, dtype: torch.dtype) -> AbstractContextManager[object]:
    """Within this, convolutions and matrix products run in `dtype`."""
    # Even when it is disabled, autocast refuses devices that it does not know.
    return nullcontext() if dtype == torch.float32 else torch.autocast(device.type, dtype)


def to_device(tensor: torch.Tensor, device: torch.device) -> torch.Tensor:
    """Copy without making the processor wait for the GPU."""
    if device.type == "cuda":
        return tensor.pin_memory().to(device, non_blocking=True)
    return tensor.to(device)
