"""The GPU path. Torch's meta device has no values, so what runs on it never waits for them.

The last tests compare a real GPU with the CPU, and run wherever there is one.
"""

from functools import partial

import numpy as np
import pytest
import torch
from seismic_files import noise
from sfdl.inference.estimator import NoiseEstimator
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

from sfdl.errors import SfdlError
from sfdl.inference.devices import choose_device
from sfdl.methods.blind.blindspot import blind_loss
from sfdl.methods.detection.anchors import default_boxes
from sfdl.methods.detection.learning import detection_loss
from sfdl.methods.paired.separation import separation_loss
from sfdl.methods.transfer import backbone
from sfdl.methods.transfer import losses as transfer_losses
from sfdl.methods.transfer.sources import Pairs
from sfdl.methods.transfer.synthesis import NoiseTransfer, TransferSettings
from sfdl.nets.detector import INPUT_CHANNELS
from sfdl.nets.model import load_model, new_model
from sfdl.nets.registry import DENOISERS, OTHER_NETWORKS
from sfdl.training.loop import Schedule, train
from sfdl.training.losses import LOSSES

PATCHES = noise(2, 1, 32, 64)
PAIR = (PATCHES, PATCHES / 2)
GPUS = [
    pytest.param(name, marks=pytest.mark.skipif(not present, reason=f"there is no {name} device"))
    for name, present in (("cuda", torch.cuda.is_available()), ("mps", torch.mps.is_available()))
]


def transfer_loss(module, patches, noisy):
    maps, noisy_maps = (module.features(each, ["conv1_1", "conv3_1"]) for each in (patches, noisy))
    matrices = ([transfer_losses.gram(each) for each in both] for both in (maps, noisy_maps))
    signal = transfer_losses.signal_loss(maps[1], noisy_maps[1])
    return transfer_losses.total_loss(signal, transfer_losses.noise_loss(*matrices, [1, 1])).mean()


# A network, its settings, a loss and a batch.
STEPS = {
    **{net: (net, {}, LOSSES["mse"], PAIR) for net in DENOISERS},
    **{f"{name} loss": ("fast", {}, loss, PAIR) for name, loss in LOSSES.items()},
    "blind loss": ("fast", {}, partial(blind_loss, power=1), (*PAIR, PATCHES > 0)),
    "separation loss": (
        "fast",
        {"components": ("swell", "rest")},
        partial(separation_loss, LOSSES["rms"]),
        (PATCHES, noise(2, 2, 32, 64)),
    ),
    "vgg16": ("vgg16", {}, backbone._cross_entropy, (PATCHES, np.float32([0, 1]))),
    "transfer loss": ("vgg16", {}, transfer_loss, PAIR),
    "detector": (
        "detector",
        {},
        detection_loss,
        (noise(2, INPUT_CHANNELS, 16, 16), np.ones((2, len(default_boxes(16, 16)), 5), "f4")),
    ),
}


class OneDevice(TorchDispatchMode):
    """Fails, as a GPU would and the meta device often does not, on a stray CPU tensor."""

    def __init__(self):
        super().__init__()
        self.convolutions = 0

    def __torch_dispatch__(self, operation, types, arguments=(), settings=None):
        tensors = [each for each in tree_leaves(arguments) if isinstance(each, torch.Tensor)]
        devices = {tensor.device.type for tensor in tensors if tensor.ndim}
        assert len(devices) <= 1 or operation is torch.ops.aten.copy_.default, operation
        self.convolutions += devices == {"meta"} and "conv" in str(operation)
        return operation(*arguments, **(settings or {}))


def one_step(name, device, reports):
    net, settings, loss, batch = STEPS[name]
    module = new_model(net, 0.004, width=8, **settings).module
    schedule = Schedule(1, reports=reports, device=device, precision="float32")
    return train(module, lambda rng: batch, loss, schedule)


def test_every_network_is_covered():
    assert STEPS.keys() >= DENOISERS.keys() | OTHER_NETWORKS.keys()


def test_the_check_catches_a_stray_tensor():
    with OneDevice(), pytest.raises(AssertionError):
        torch.ones(2, device="meta") @ torch.ones(2)


@pytest.mark.parametrize("name", STEPS)
def test_a_training_step_stays_on_its_device_and_never_waits(name):
    with OneDevice() as check:
        one_step(name, "meta", reports=0)
    assert check.convolutions


@pytest.mark.parametrize("dt", [0.004, 0.002])
def test_inference_stays_on_its_device_until_the_result_is_fetched(dt, monkeypatch):
    estimator = NoiseEstimator(load_model(), "meta")
    estimator.network.tile = (1, 1)
    monkeypatch.setattr(torch.Tensor, "cpu", lambda tensor: torch.zeros(tensor.shape))
    with OneDevice() as check:
        assert estimator(noise(300, 1500), dt).shape == (1, 300, 1500)
    assert check.convolutions


@pytest.mark.parametrize("start", ["excess", "clean", "random"])
def test_noise_transfer_stays_on_its_device(start, monkeypatch):
    transfer = NoiseTransfer(new_model("vgg16", 0.004, width=4), "meta")
    pairs = Pairs(*noise(3, 2, 32, 64))
    monkeypatch.setattr(torch.Tensor, "cpu", lambda tensor: torch.zeros(tensor.shape))
    with OneDevice() as check:
        assert transfer.noise(pairs, TransferSettings(start=start, steps=1)).shape == (2, 32, 64)
    assert check.convolutions


@pytest.mark.parametrize(
    "error", [torch.OutOfMemoryError(), RuntimeError("MPS backend out of memory")]
)
def test_batches_of_tiles_shrink_when_memory_runs_out(error):
    estimator, data, sizes = NoiseEstimator(load_model(), "cpu", "float32"), noise(600, 64), []
    estimator.network.tile = (1, 64)
    expected = estimator(data, 0.004)

    def hold_only_two(module, arguments):
        sizes.append(len(arguments[0]))
        if sizes[-1] > 2:
            raise error

    estimator._placed.built._batch_samples = 2**23
    estimator.network.register_forward_pre_hook(hold_only_two)
    np.testing.assert_allclose(estimator(data, 0.004), expected, atol=1e-4)
    assert sizes[0] > 2 >= sizes[-1]
    assert sizes == sorted(sizes, reverse=True)


def test_a_missing_gpu_is_a_clear_error():
    with pytest.raises(SfdlError, match="use device=cpu"):
        choose_device(f"cuda:{torch.cuda.device_count()}")


@pytest.mark.parametrize("device", GPUS)
@pytest.mark.parametrize(("precision", "tolerance"), [("float32", 0.003), ("auto", 0.03)])
def test_a_gpu_estimates_the_same_noise(device, precision, tolerance):
    data = noise(900, 1500).cumsum(axis=1)
    on_cpu = NoiseEstimator(load_model(), "cpu", "float32")(data, 0.004)
    on_gpu = NoiseEstimator(load_model(), device, precision)(data, 0.004)
    assert np.linalg.norm(on_gpu - on_cpu) < tolerance * np.linalg.norm(on_cpu)


@pytest.mark.parametrize("device", GPUS)
def test_a_gpu_computes_the_same_losses(device):
    for name in STEPS:
        on_cpu, on_gpu = (one_step(name, each, reports=1).rows[0][1] for each in ("cpu", device))
        assert on_gpu == pytest.approx(on_cpu, rel=0.01), name
