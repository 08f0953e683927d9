import io

import numpy as np
import pytest
import torch
from sfdl.inference.estimator import NoiseEstimator
from torch import nn

from sfdl.nets.model import load_model, new_model
from sfdl.training.loop import Schedule, train
from sfdl.training.losses import mse_loss

UNETS = ["resunet", "resunet-fullyconv", "unet", "unet-fullyconv"]
PYRAMIDS = ["fpn", "fpn-tdm", "fpn-ron", "fpn-refinedet"]
PUBLISHED = [*UNETS, *PYRAMIDS, "dncnn", "fcnn5", "srgen4", "unet-sun", "unet-birnie"]


def layers(module, kind):
    return [layer for layer in module.modules() if type(layer) is kind]


def disturbed(net, **settings):
    """A narrow model in which no weight or running statistic is at its initial value."""
    model = new_model(net, 0.004, width=2, **settings)
    generator = torch.Generator().manual_seed(1)
    for tensor in model.module.state_dict().values():
        if tensor.is_floating_point():
            tensor += 0.1 * torch.rand(tensor.shape, generator=generator)
    return model


def random_gather(shape):
    return np.random.default_rng(0).standard_normal(shape, dtype=np.float32)


@pytest.mark.parametrize(("net", "count"), [("fcnn5", 1_332_678), ("srgen4", 1_098_369)])
def test_barros_networks_have_the_published_parameter_counts(net, count):
    assert new_model(net, 0.004).parameters == count


@pytest.mark.parametrize("net", ["fcnn5", "srgen4"])
def test_barros_networks_see_data_scaled_to_three_sigma(net):
    module, seen = disturbed(net).module, []
    module.layers.register_forward_pre_hook(lambda _, inputs: seen.append(inputs[0]))
    module(torch.from_numpy(7 + 50 * random_gather((1, 1, 20, 30))))
    assert float(seen[0].mean()) == pytest.approx(0, abs=1e-6)
    assert float(seen[0].std(correction=0)) == pytest.approx(1 / 3)


def test_dncnn_has_17_layers_of_64_filters_and_normalises_all_but_the_ends():
    module = new_model("dncnn", 0.004).module
    assert [layer.out_channels for layer in layers(module, nn.Conv2d)] == [64] * 16 + [1]
    assert len(layers(module, nn.BatchNorm2d)) == 15


@pytest.mark.parametrize("net", UNETS)
def test_unets_halve_five_times_by_pooling_or_by_stride(net):
    module = new_model(net, 0.004, width=2).module
    strides = [layer.stride for layer in layers(module, nn.Conv2d)]
    halvings = len(layers(module, nn.MaxPool2d)), strides.count((2, 2))
    assert halvings == ((0, 5) if net.endswith("fullyconv") else (5, 0))
    assert strides.count((1, 1)) == 11 + 1  # and the linear output layer


@pytest.mark.parametrize(
    ("net", "lateral", "learned", "concatenates"),
    [
        ("fpn", [1], False, False),
        ("fpn-tdm", [3], False, True),
        ("fpn-ron", [3], True, False),
        ("fpn-refinedet", [3, 3], True, False),
    ],
)
def test_pyramids_differ_in_their_three_fusion_blocks(net, lateral, learned, concatenates):
    module = new_model(net, 0.004, width=2).module
    assert (len(module.fusions), len(module.branches)) == (3, 4)
    for fusion in module.fusions:
        assert [layer.kernel_size[0] for layer in layers(fusion, nn.Conv2d)] == lateral
        assert isinstance(fusion.up, nn.ConvTranspose2d) == learned
        assert fusion.concatenates == concatenates


@pytest.mark.parametrize("net", PUBLISHED)
def test_only_residual_networks_pass_the_input_when_their_output_is_zero(net):
    module = disturbed(net).module
    for parameter in layers(module, nn.Conv2d)[-1].parameters():
        nn.init.zeros_(parameter)
    patch = torch.from_numpy(random_gather((1, 1, 8, 8)))
    patch -= patch.mean()
    residual = net.startswith("res") or net == "dncnn"
    torch.testing.assert_close(patch - module(patch), patch * residual)


@pytest.mark.parametrize("net", PUBLISHED)
def test_any_size_and_amplitude(net):
    estimate = NoiseEstimator(disturbed(net, components=("a", "b")), "cpu", "float32")
    for shape in [(1, 1), (1, 50), (37, 3), (33, 101)]:
        gather = random_gather(shape)
        noise = estimate(gather, 0.004)
        assert noise.shape == (2, *shape)
        scaled = estimate(gather * np.float32(1e-12), 0.004) * 1e12
        np.testing.assert_allclose(scaled, noise, atol=1e-3 * np.abs(noise).max() + 1e-9)


@pytest.mark.parametrize("net", PUBLISHED)
def test_a_saved_model_gives_the_same_output(net):
    model, file = disturbed(net), io.BytesIO()
    model.save(file)
    loaded = load_model(io.BytesIO(file.getvalue()))
    patch = torch.from_numpy(random_gather((1, 1, 20, 40)))
    assert (loaded.net, loaded.settings["width"]) == (net, 2)
    assert torch.equal(loaded.module(patch), model.module(patch))


def untrained(net, width):
    """As the training programs build it."""
    return new_model(net, 0.004, width=width, zoom=2 if net in PYRAMIDS else None).module


@pytest.mark.parametrize("training", [False, True])
@pytest.mark.parametrize("net", PUBLISHED)
def test_an_untrained_network_passes_even_white_noise(net, training):
    patches = torch.from_numpy(random_gather((2, 1, 32, 32)))
    patches -= patches.mean()
    with torch.no_grad():
        assert untrained(net, 4).train(training)(patches).std() < 0.01


def test_a_pyramid_from_before_zoom_has_none():
    assert new_model("fpn", 0.004, width=2).module.zoom == 1


def test_the_unet_of_sun_and_hou_has_their_channels():
    module = new_model("unet-sun", 0.004).module
    assert [block[0].out_channels for block in module.encoders][:3] == [32, 48, 72]
    assert not layers(module, nn.BatchNorm2d)


@pytest.mark.parametrize("net", PUBLISHED)
def test_learns_to_keep_a_slow_wave_and_drop_white_noise(net):
    def draw(rng):
        signal = 1.4 * np.sin(np.arange(32) / 4 + rng.uniform(0, 7, (2, 1, 1, 1)))
        noise = rng.standard_normal((2, 1, 32, 32), dtype=np.float32)
        return (signal + noise).astype(np.float32), noise

    module = untrained(net, 3)
    schedule = Schedule(40, 1e-2, "adam", device="cpu", precision="float32")
    train(module, draw, mse_loss, schedule)
    noisy, noise = map(torch.from_numpy, draw(np.random.default_rng(99)))
    # Removing nothing and removing everything both score 1.
    assert mse_loss(module, noisy, noise) < 0.6
