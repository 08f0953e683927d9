import copy
from types import SimpleNamespace

import pytest
import torch

from sfdl.nets.fused import FusedResidual, can_fuse
from sfdl.nets.model import new_model


def fast_network():
    network = new_model("fast", 0.004).denoiser
    torch.nn.init.normal_(network.head.weight, 0, 0.03, torch.Generator().manual_seed(0))
    return network


@pytest.mark.parametrize("shape", [(1, 1, 1, 1), (1, 1, 5, 300), (1, 1, 70, 20), (3, 1, 40, 200)])
@pytest.mark.parametrize(("dtype", "tolerance"), [(torch.float32, 1e-5), (torch.bfloat16, 0.02)])
def test_fused_blocks_compute_what_plain_ones_do(shape, dtype, tolerance):
    if not can_fuse(dtype):
        pytest.skip(f"this processor has no fused {dtype} convolutions")
    plain = fast_network()
    tuned = copy.deepcopy(plain)
    tuned.tune_for_cpu(dtype)
    assert isinstance(tuned.encoders[0], FusedResidual)
    patches = torch.randn(shape, generator=torch.Generator().manual_seed(0))
    with torch.inference_mode():
        expected = plain(patches)
        with torch.autocast("cpu", torch.bfloat16, dtype == torch.bfloat16):
            error = tuned(patches) - expected
    assert error.norm() < tolerance * patches.norm()


def test_the_operators_are_found_where_torch_has_them():
    if torch.backends.cpu.get_cpu_capability() not in ("AVX2", "AVX512"):
        pytest.skip("the fused operators are for x86")
    assert can_fuse(torch.float32)
    assert can_fuse(torch.bfloat16) == torch.ops.mkldnn._is_mkldnn_bf16_supported()


def operators(convolution):
    binary = SimpleNamespace(binary=convolution)
    return SimpleNamespace(_convolution_pointwise=convolution, _convolution_pointwise_=binary)


@pytest.mark.parametrize(
    "changed",
    [SimpleNamespace(), operators(lambda features: features), operators(lambda x, *_: x)],
    ids=["gone", "other arguments", "other meaning"],
)
def test_plain_blocks_stand_in_if_torch_changes_its_operators(changed, monkeypatch):
    monkeypatch.setattr(torch.ops, "mkldnn", changed)
    monkeypatch.setattr("sfdl.nets.fast.can_fuse", can_fuse.__wrapped__)
    plain, patches = fast_network(), torch.linspace(-1, 1, 512).view(1, 1, 8, 64)
    tuned = copy.deepcopy(plain)
    tuned.tune_for_cpu(torch.float32)
    with torch.inference_mode():
        assert torch.equal(tuned(patches), plain(patches))
