from fractions import Fraction

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from sfdl.inference.estimator import NoiseEstimator

from sfdl.inference.resampling import Resampler
from sfdl.nets.base import Denoiser
from sfdl.nets.model import Model, load_model
from sfdl.synth.contamination import Contamination
from sfdl.synth.shots import simulate_shots


class AllNoise(Denoiser):
    multiple, halo, tile = (4, 8), (4, 8), (24, 40)

    def estimate(self, patches):
        return patches


@pytest.fixture(scope="module")
def estimator():
    return NoiseEstimator(load_model("default"), "cpu", "float32")


def noisy_shot(traces, samples):
    clean = next(simulate_shots(1, traces, samples, seed=2)).data
    return clean + Contamination(("swell", "white")).noise_for(clean, 0.004, 0)


def relative(error, reference):
    return np.linalg.norm(error) / np.linalg.norm(reference)


@given(st.integers(1, 70), st.integers(1, 130))
def test_tile_weights_add_up_to_one_at_any_size(traces, samples):
    data = np.random.default_rng(0).standard_normal((traces, samples), dtype=np.float32)
    noise = NoiseEstimator(Model(AllNoise(), "", {}, 0.004), "cpu")(data, 0.004)
    np.testing.assert_allclose(noise[0], data, atol=1e-5)


def test_tiles_leave_no_seams(estimator):
    data = noisy_shot(300, 1300)
    tiled = NoiseEstimator(load_model("default"), "cpu", "float32")
    tiled.network.tile = (264, 1056)
    whole = estimator(data, 0.004)
    difference = tiled(data, 0.004) - whole
    assert 0 < np.abs(difference).max() < 0.01 * np.abs(whole).max()
    assert relative(difference, whole) < 0.003


@pytest.mark.parametrize("factor", [1e-30, 1e-12, 1e12, 1e30])
def test_scaling_the_input_scales_the_noise(estimator, factor):
    data = noisy_shot(24, 200)
    plain = estimator(data, 0.004)
    scaled = estimator(data * np.float32(factor), 0.004).astype(float) / factor
    assert relative(scaled - plain, plain) < 1e-5


@pytest.mark.parametrize("shape", [(1, 1), (1, 500), (3, 7), (49, 33)])
@pytest.mark.parametrize("dt", [0.0005, 0.003, 0.004, 0.008])
def test_any_gather_gives_finite_noise_of_its_shape(estimator, shape, dt):
    noise = estimator(np.random.default_rng(0).standard_normal(shape, dtype=np.float32), dt)
    assert noise.shape == (1, *shape)
    assert np.isfinite(noise).all()


@pytest.mark.parametrize("ratio", [Fraction(1, 8), Fraction(1, 2), Fraction(3, 4), Fraction(2)])
def test_resampling_keeps_a_slow_wave_in_place(ratio):
    def wave(count, step):
        return torch.sin(0.05 * step * torch.arange(count) + 1)[None]

    resampler = Resampler(801, ratio)
    there = resampler.forward(wave(801, 1))
    torch.testing.assert_close(there, wave(there.shape[1], float(1 / ratio)), atol=0.03, rtol=0)
    torch.testing.assert_close(resampler.back(there), wave(801, 1), atol=0.03, rtol=0)
