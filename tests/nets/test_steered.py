import copy

import pytest
import torch

from sfdl.nets.base import every_mode
from sfdl.nets.model import load_model, new_model
from sfdl.nets.registry import DENOISERS, MODES
from sfdl.nets.steered.lateral import filter_across
from sfdl.nets.steered.spectra import HOP, Spectra, Transform


def random(*shape, seed=0, **options):
    return torch.randn(shape, generator=torch.Generator().manual_seed(seed), **options)


@pytest.fixture(scope="module")
def model():
    made = new_model("steered", 0.004, width=12, modes=MODES)
    with torch.no_grad():
        for seed, weights in enumerate(made.module.parameters()):
            weights += 0.1 * random(*weights.shape, seed=seed)
    made.module.requires_grad_(False)
    return made


def test_the_inverse_transform_gives_the_traces_back():
    traces, transform = random(2, 3, 128 + HOP), Transform()
    back = transform.inverse(transform(traces))
    torch.testing.assert_close(back[..., HOP:], traces[..., HOP:-HOP])


def test_the_filter_across_traces_has_the_right_gradients():
    shapes = [(2, 1, 5, 1, 2)] * 2 + [(1, 5, 1, 2)] * 3
    tensors = [
        random(*shape, seed=seed, dtype=torch.float64).requires_grad_()
        for seed, shape in enumerate(shapes)
    ]
    assert torch.autograd.gradcheck(
        lambda real, imaginary, *weights: filter_across(Spectra(real, imaginary), *weights, 2),
        tensors,
    )


def test_neighbours_weighted_by_the_phase_step_predict_a_plane_wave():
    phases = (0.7 * torch.arange(6.0))[:, None, None].expand(2, 1, 6, 1, 1)
    step, zero = torch.full((1, 6, 1, 1), 0.7), torch.zeros(1, 6, 1, 1)
    wave = Spectra(phases.cos(), phases.sin())
    predicted = filter_across(wave, zero, step.cos() / 2, step.sin() / 2, 1)
    torch.testing.assert_close(predicted.traces(slice(1, -1)), wave.traces(slice(1, -1)))


@pytest.mark.parametrize("factor", [-1, 1e-4, 300])
def test_the_noise_follows_the_scale_and_polarity_of_the_data(model, factor):
    data = random(1, 1, 21, 150)
    with every_mode(model.denoiser) as network:
        torch.testing.assert_close(
            network(factor * data) / factor, network(data), atol=1e-3, rtol=0
        )


def test_nothing_is_put_where_the_data_are_silent(model):
    data = random(1, 1, 16, 200)
    data[..., :96] *= 1e-4
    with every_mode(model.denoiser) as network:
        noise = network(data)
    assert noise[..., :96].square().mean() < 3 * data[..., :96].square().mean()
    assert noise[..., 96:].std() > 0.01


@pytest.mark.parametrize(("dtype", "error"), [(torch.float32, 1e-4), (torch.bfloat16, 0.1)])
def test_tuning_for_the_processor_keeps_the_output(model, dtype, error):
    data, tuned = random(1, 1, 20, 130), copy.deepcopy(model.denoiser)
    tuned.tune_for_cpu(dtype)
    with torch.inference_mode(), every_mode(tuned), every_mode(model.denoiser) as plain:
        assert (tuned(data) - plain(data)).norm() < error * plain(data).norm()


@pytest.mark.parametrize("mode", MODES)
def test_a_model_cut_down_to_one_mode_behaves_as_that_mode_did(model, mode, tmp_path):
    model.with_modes((), mode).save(tmp_path / "one.rsf", packed=True)
    data = random(1, 1, 9, 70)
    with every_mode(model.denoiser) as network:
        expected = network(data)[:, [MODES.index(mode)]]
    torch.testing.assert_close(load_model(tmp_path / "one.rsf").denoiser(data), expected)


def test_each_component_gets_an_output():
    network = new_model("steered", 0.004, width=6, components=("a", "b", "c")).denoiser
    assert network(random(2, 1, 5, 40)).shape == (2, 3, 5, 40)


@pytest.mark.parametrize("net", DENOISERS)
def test_any_network_can_have_modes(net, tmp_path):
    new_model(net, 0.004, width=4, modes=MODES).save(tmp_path / "modes.rsf", packed=True)
    network, data = load_model(tmp_path / "modes.rsf").denoiser, random(1, 1, 16, 32)
    assert (network.modes, network.components) == (MODES, ("noise",))
    with torch.no_grad():
        for seed, weights in enumerate(network.parameters()):
            weights += 0.1 * random(*weights.shape, seed=seed)
        with every_mode(network):
            both = network(data)
        assert not torch.equal(both[:, 0], both[:, 1])
        for at, mode in enumerate(MODES):
            network.mode = mode
            torch.testing.assert_close(network(data), both[:, [at]])


def test_noise_that_is_faded_out_for_its_size_is_not_trained_to_grow():
    network, data = new_model("steered", 0.004, width=6, passes=1).denoiser, random(1, 1, 16, 96)
    own = network.passes[0].filters[0].own.layer.bias
    torch.nn.init.constant_(own, -1e4)
    (network(data) - data).square().mean().backward()
    assert not own.grad.any()


def test_a_gate_that_has_shut_far_is_trained_back():
    network, data = new_model("steered", 0.004, width=6, passes=1).denoiser, random(1, 1, 16, 96)
    gate = network.passes[0].replaced.layer.bias
    torch.nn.init.constant_(gate, -20)
    network(data).square().mean().backward()
    assert (gate.grad < -1e-4).all()
