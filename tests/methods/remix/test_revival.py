import numpy as np
import torch

from sfdl.methods.remix.revival import revive_dead_channels
from sfdl.nets.model import new_model


def test_dead_channels_are_redrawn_and_the_output_stays_the_same():
    network = new_model("fast", 0.004, width=8).module.requires_grad_(False)
    network.head.weight.fill_(0.1)
    kernels = network.encoders[2].first.weight
    kernels[:3] = 0
    alive = kernels[3:].clone()
    patches = np.random.default_rng(0).standard_normal((4, 1, 32, 128), dtype=np.float32)
    before = network(torch.from_numpy(patches))
    assert revive_dead_channels(network, patches) == 3
    assert kernels[:3].flatten(1).norm(dim=1).min() > 0.5
    assert torch.equal(kernels[3:], alive)
    torch.testing.assert_close(network(torch.from_numpy(patches)), before)
