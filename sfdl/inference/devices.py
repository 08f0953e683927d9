"""Where, and in what precision, the arithmetic runs."""

import logging
import os
import re
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Generic, TypeVar

import torch
from torch import nn

from sfdl.errors import SfdlError

logger = logging.getLogger(__name__)

PRECISIONS = ("auto", "float32", "bfloat16")
# The values of ONEDNN_MAX_CPU_ISA that leave out AVX-512's bfloat16 instructions.
_WITHOUT_BFLOAT16 = re.compile(r"SSE41|AVX|AVX2\w*|AVX512_CORE(_VNNI)?", re.IGNORECASE)
# MPS refuses a type of tensor with a TypeError, and a GPU that fails as CUDA starts up raises an
# exception of its own.
_DEVICE_FAILURES = (RuntimeError, TypeError, torch.cuda.DeferredCudaCallError)

Result = TypeVar("Result")
Built = TypeVar("Built")
Network = TypeVar("Network", bound=nn.Module)

_failed_kinds: set[str] = set()
_failed_lock = threading.Lock()
_inside_run_on = ContextVar("is_attempting", default=False)


def choose_device(name: str = "auto") -> torch.device:
    """The device called auto, cpu, cuda, cuda:N or mps.

    Under torchrun, cuda is the rank's own GPU, and Dask's workers take the GPUs in turn.
    """
    if name == "auto":
        name = "cpu" if (kind := _accelerator()) in _failed_kinds else kind
    if name == "cuda":
        own = _worker_number() % max(torch.cuda.device_count(), 1)
        name = f"cuda:{os.environ.get('LOCAL_RANK', own)}"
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


def run_on(
    name: str, work: Callable[[torch.device], Result], device: torch.device | None = None
) -> Result:
    """Do `work` on the device called `name`, or on `device` if that was chosen before.

    If `auto` chose a device that fails, there is one warning, the work is done again on the CPU,
    and `auto` means the CPU from then on. So `work` must be able to start afresh. Where
    calls nest, it is the outermost that does.
    """
    device = device or choose_device(name)
    if device.type == "cpu" or _inside_run_on.get():
        return work(device)
    attempt = _inside_run_on.set(True)
    try:
        with _working_on(device):
            return work(device)
    except _DEVICE_FAILURES as error:
        reason = str(error).strip().partition("\n")[0].partition(". ")[0]
        problem = f"{device} cannot run the model ({reason})"
        if is_out_of_memory(error):
            problem = f"{device} has too little memory"
        # A rank that went its own way would leave the others waiting for it.
        if name != "auto" or int(os.environ.get("WORLD_SIZE", "1")) > 1:
            raise SfdlError(f"{problem}; use device=cpu") from error
        with _failed_lock:
            if device.type not in _failed_kinds:
                _failed_kinds.add(device.type)
                logger.warning("%s; going on with the CPU (device=cpu skips the attempt)", problem)
    finally:
        _inside_run_on.reset(attempt)
    return work(torch.device("cpu"))


class Placed(Generic[Built]):
    """What `build` makes for a device. It is built again if `run_on` falls back to the CPU."""

    def __init__(self, name: str, build: Callable[[torch.device], Built]) -> None:
        self._name, self._build = name, build
        self.device, self.built = run_on(name, lambda device: (device, build(device)))

    def run(self, work: Callable[[], Result]) -> Result:
        """Do work that reads `device` and `built` as it needs them."""

        def on(device: torch.device) -> Result:
            if device != self.device:
                self.built, self.device = self._build(device), device
            return work()

        return run_on(self._name, on, self.device)


def is_out_of_memory(error: BaseException) -> bool:
    """MPS, unlike CUDA, says so only in words."""
    return isinstance(error, torch.OutOfMemoryError) or "out of memory" in str(error)


def move_network(network: Network, device: torch.device) -> Network:
    """Move a network in place, in the memory layout that is fastest, or on MPS is right."""
    # MPS has failed, or given wrong gradients in silence, with channels last.
    layout = torch.contiguous_format if device.type == "mps" else torch.channels_last
    network.to(device, memory_format=layout)  # type: ignore[call-overload]
    return network


def choose_dtype(device: torch.device, precision: str = "auto") -> torch.dtype:
    """bfloat16 when asked for, or on `auto` when the device will use instructions for it."""
    if precision not in PRECISIONS:
        raise SfdlError(f"no precision {precision!r}; choose from {', '.join(PRECISIONS)}")
    if precision == "auto":
        if device.type == "cuda":
            native = torch.cuda.is_bf16_supported(including_emulation=False)
        else:
            native = device.type == "cpu" and _onednn_allows_bfloat16() and _cpu_has_bfloat16()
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


def _accelerator() -> str:
    present = {"cuda": torch.cuda.is_available(), "mps": torch.backends.mps.is_available()}
    return next((kind for kind, is_there in present.items() if is_there), "cpu")


def _worker_number() -> int:
    """The number in the name of the Dask worker that this runs on, else 0."""
    with suppress(KeyError, ValueError):
        name = str(sys.modules["distributed"].get_worker().name)
        return int(name.rpartition("-")[2])
    return 0


@contextmanager
def _working_on(device: torch.device) -> Iterator[None]:
    """Make a GPU this thread's own, and its convolutions repeat exactly."""
    if device.type == "cuda":
        # Otherwise pinning memory, and NCCL, open a context on the first GPU too.
        torch.cuda.set_device(device)
    cudnn = torch.backends.cudnn
    before = cudnn.deterministic, cudnn.benchmark
    cudnn.deterministic, cudnn.benchmark = True, False
    try:
        yield
    finally:
        cudnn.deterministic, cudnn.benchmark = before


def _onednn_allows_bfloat16() -> bool:
    """Without oneDNN's own kernels, bfloat16 is many times slower than float32."""
    limit = os.environ.get("ONEDNN_MAX_CPU_ISA") or os.environ.get("DNNL_MAX_CPU_ISA", "")
    onednn = torch.backends.mkldnn
    return onednn.is_available() and bool(onednn.enabled) and not _WITHOUT_BFLOAT16.fullmatch(limit)


def _cpu_has_bfloat16() -> bool:
    with suppress(AttributeError):  # It is private, so any release may drop it.
        return torch.cpu._is_avx512_bf16_supported()
    with suppress(OSError):
        return "avx512_bf16" in Path("/proc/cpuinfo").read_text()
    return False
