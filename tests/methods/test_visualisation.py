import numpy as np
import pytest
import torch

from sfdl.methods.visualisation import activations, choose_layers, exciting_inputs
from sfdl.nets.model import new_model
from sfdl.nets.registry import DENOISERS
from sfdl.training.loop import Schedule

GATHER = np.random.default_rng(0).standard_normal((12, 40), dtype=np.float32)


def test_activations_are_the_outputs_of_the_relus():
    model = new_model("dncnn", 0.004, width=3)
    found = activations(model, 1e9 * GATHER, 0.004, [1, 3], channels=2, device="cpu")
    patch = torch.from_numpy(GATHER / np.sqrt(np.mean(GATHER**2)))[None, None]
    for layer, depth in ((1, 2), (3, 4)):
        expected = model.module.layers[:depth](patch)[0, :2].detach()
        np.testing.assert_allclose(found[layer], expected, atol=1e-4)


@pytest.mark.parametrize("net", DENOISERS)
def test_every_network_shows_every_layer_asked_for(net):
    model = new_model(net, 0.004, width=2)
    layers = choose_layers(model, None, 6)
    assert list(activations(model, GATHER, 0.004, layers, 1, "cpu")) == layers


def test_the_input_found_for_a_filter_solves_equation_7():
    model = new_model("dncnn", 0.004, width=2)
    first = model.module.layers[0].requires_grad_(False)
    first.weight.zero_()[:, 0, 1, 1] = torch.tensor([2.0, -0.5])
    first.bias.fill_(0.5)
    search = Schedule(80, 0.1, "adam", device="cpu", precision="float32")
    found = exciting_inputs(model, [1], 2, search)[1]
    # The least of (w y + 0.5 - 1)² + 0.02 y² is at y = 0.5 w / (w² + 0.02).
    np.testing.assert_allclose(np.median(found, axis=(1, 2)), [1 / 4.02, -0.25 / 0.27], rtol=0.03)
