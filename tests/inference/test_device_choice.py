"""Choosing a device and a precision, and going on when a device fails. No GPU is needed.

The meta device has no values to give back, so it stands in for a GPU that fails part way.
"""

import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import torch
from seismic_files import noise
from sfdl.inference.estimator import NoiseEstimator

from sfdl.errors import SfdlError
from sfdl.inference import devices
from sfdl.inference.devices import choose_device, choose_dtype, move_network, run_on
from sfdl.methods.detection.finder import NoiseFinder
from sfdl.methods.transfer.sources import Pairs
from sfdl.methods.transfer.synthesis import NoiseTransfer, TransferSettings
from sfdl.methods.visualisation import activations, exciting_inputs
from sfdl.nets.model import load_model, new_model
from sfdl.training.loop import Schedule, train
from sfdl.training.losses import mse_loss

CPU = torch.device("cpu")
GATHER = noise(32, 128)


@pytest.fixture(autouse=True)
def _no_device_has_failed(monkeypatch):
    monkeypatch.setattr(devices, "_failed_kinds", set())


@pytest.fixture
def three_gpus(monkeypatch):
    """The list of GPUs that were made current."""
    current = []
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 3)
    monkeypatch.setattr(torch.cuda, "set_device", current.append)
    return current


def trained(device):
    module, batch = new_model("unet", 0.004, width=2).module, noise(2, 2, 1, 32, 32)
    train(module, lambda _: batch, mse_loss, Schedule(2, device=device, precision="float32"))
    return torch.cat([each.flatten() for each in module.state_dict().values()]).numpy()


def transferred(device):
    transfer = NoiseTransfer(new_model("vgg16", 0.004, width=4), device, "float32")
    return transfer.noise(Pairs(*noise(3, 2, 32, 64)), TransferSettings(steps=1))


def detected(device):
    bursts = GATHER + 30 * noise(32, 128, seed=1).cumsum(1) * (np.arange(32) // 4 == 3)[:, None]
    boxes = NoiseFinder(load_model("detector"), device)(bursts.astype(np.float32), 0.004)
    return [box.score for box in boxes]


def searched(device):
    search = Schedule(1, 0.1, "adam", device=device, precision="float32")
    return exciting_inputs(new_model("fast", 0.004, width=4), [1], 1, search)[1]


WORK = {
    "denoising": lambda device: NoiseEstimator(load_model(), device, "float32")(GATHER, 0.002),
    "training": trained,
    "transfer": transferred,
    "detection": detected,
    "activations": lambda device: activations(load_model(), GATHER, 0.004, [1], 1, device)[1],
    "filters": searched,
}


@pytest.mark.parametrize("work", WORK)
def test_auto_goes_on_with_the_cpu_after_one_warning(work, monkeypatch, caplog):
    monkeypatch.setattr(devices, "_accelerator", lambda: "meta")
    expected = WORK[work]("cpu")
    for _ in range(2):
        np.testing.assert_array_equal(WORK[work]("auto"), expected)
    assert caplog.text.count("going on with the CPU") == 1


@pytest.mark.parametrize("work", WORK)
def test_a_device_that_was_asked_for_is_not_replaced(work):
    with pytest.raises(SfdlError, match=r"meta cannot run the model .*; use device=cpu"):
        WORK[work]("meta")


def test_a_device_without_room_says_so():
    def exhaust(device):
        raise RuntimeError("MPS backend out of memory (MPS allocated: 9 GB)")

    with pytest.raises(SfdlError, match="meta has too little memory"):
        run_on("meta", exhaust)


def test_a_rank_does_not_fall_back_alone(monkeypatch):
    monkeypatch.setattr(devices, "_accelerator", lambda: "meta")
    monkeypatch.setenv("WORLD_SIZE", "2")
    with pytest.raises(SfdlError, match="use device=cpu"):
        run_on("auto", lambda device: torch.ones(1, device=device).item())


def test_mps_keeps_channels_first():
    layouts = []
    network = SimpleNamespace(to=lambda device, memory_format: layouts.append(memory_format))
    for kind in ("mps", "cuda"):
        move_network(network, torch.device(kind))
    assert layouts == [torch.contiguous_format, torch.channels_last]


def test_work_on_a_gpu_makes_it_current_and_cudnn_deterministic(three_gpus, monkeypatch):
    cudnn = torch.backends.cudnn
    monkeypatch.setattr(cudnn, "benchmark", True)
    monkeypatch.setenv("LOCAL_RANK", "2")
    assert run_on("auto", lambda _: (cudnn.deterministic, cudnn.benchmark)) == (True, False)
    assert three_gpus == [torch.device("cuda:2")]
    assert (cudnn.deterministic, cudnn.benchmark) == (False, True)


def test_local_workers_take_the_gpus_in_turn(three_gpus):
    distributed = pytest.importorskip("distributed")
    loopback = {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    settings = {"processes": False, "scheduler_kwargs": {"dashboard": False}, **loopback}
    with distributed.Client(n_workers=4, threads_per_worker=1, **settings) as client:
        chosen = [client.submit(choose_device, workers=[k], pure=False) for k in range(4)]
        assert [device.index for device in client.gather(chosen)] == [0, 1, 2, 0]


@pytest.mark.parametrize(("name", "index"), [("SLURMCluster-7-2", 2), ("tcp://node-1:4001", 0)])
def test_other_workers_go_by_their_names(three_gpus, monkeypatch, name, index):
    dask = SimpleNamespace(get_worker=lambda: SimpleNamespace(name=name))
    monkeypatch.setitem(sys.modules, "distributed", dask)
    assert (choose_device().index, choose_device("cuda:1").index) == (index, 1)


@pytest.fixture
def with_onednn(monkeypatch):
    monkeypatch.setattr(torch.backends.mkldnn, "is_available", lambda: True)
    for name in ("ONEDNN_MAX_CPU_ISA", "DNNL_MAX_CPU_ISA"):
        monkeypatch.delenv(name, raising=False)


@pytest.mark.parametrize(
    ("name", "limit", "dtype"),
    [
        ("ONEDNN", "", torch.bfloat16),
        ("ONEDNN", "AVX512_CORE_BF16", torch.bfloat16),
        ("ONEDNN", "AVX2", torch.float32),
        ("ONEDNN", "AVX512_CORE_VNNI", torch.float32),
        ("DNNL", "avx2_vnni", torch.float32),
    ],
)
def test_bfloat16_only_where_onednn_may_use_it(with_onednn, monkeypatch, name, limit, dtype):
    monkeypatch.setattr(torch.cpu, "_is_avx512_bf16_supported", lambda: True, raising=False)
    monkeypatch.setenv(f"{name}_MAX_CPU_ISA", limit)
    assert choose_dtype(CPU) == dtype
    monkeypatch.setattr(torch.backends.mkldnn, "enabled", False)
    assert choose_dtype(CPU) == torch.float32


@pytest.mark.parametrize(
    ("flags", "dtype"),
    [("avx2 avx512_bf16", torch.bfloat16), ("avx2", torch.float32), (None, torch.float32)],
)
def test_the_system_is_asked_if_torch_drops_its_private_check(
    with_onednn, monkeypatch, tmp_path, flags, dtype
):
    monkeypatch.delattr(torch.cpu, "_is_avx512_bf16_supported", raising=False)
    monkeypatch.setattr(devices, "Path", lambda _: Path(tmp_path, "cpuinfo"))
    if flags:
        (tmp_path / "cpuinfo").write_text(f"flags : {flags}")
    assert choose_dtype(CPU) == dtype


def test_a_gpu_that_fails_as_cuda_starts_is_one_line(three_gpus, monkeypatch, caplog):
    def fail(device):
        raise torch.cuda.DeferredCudaCallError("CUDA call failed lazily at initialization\nStack")

    monkeypatch.setattr(torch.cuda, "set_device", fail)
    with pytest.raises(SfdlError, match=r"lazily at initialization\); use device=cpu"):
        run_on("cuda", lambda device: device)
    assert run_on("auto", lambda device: device) == CPU
    assert "going on with the CPU" in caplog.text
