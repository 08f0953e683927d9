from functools import partial

import numpy as np
import pytest
import torch

from sfdl.training.modes import ModeBatches, mode_loss

SHAPE = (16, 128)


def noise(rng, shape):
    return rng.standard_normal(shape, dtype=np.float32)


def mixer(rng, shape):
    return noise(rng, shape), np.stack([noise(rng, shape), noise(rng, shape)])


@pytest.fixture
def batch():
    return ModeBatches(mixer, noise, SHAPE, count=3, twins=2)(np.random.default_rng(0))


def test_twins_differ_by_their_planted_events_alone(batch):
    noisy, noises, planted, level = batch
    assert noisy.shape == (5, 1, *SHAPE)
    np.testing.assert_allclose((noisy[:2] - noisy[3:]) / 2, planted * level, atol=1e-5)
    np.testing.assert_array_equal(noises[:2], noises[3:])


def test_safe_is_to_leave_the_even_noise(batch):
    _, noises, _, _ = batch
    assert np.mean(noises[:, 1] ** 2) == pytest.approx(2 * np.mean(noises[:, 0] ** 2), rel=0.1)


@pytest.mark.parametrize(("safe", "strong", "charged"), [(0.4, 0, 0.4), (0, 0.4, 0)])
def test_safe_alone_pays_for_the_share_that_it_takes(batch, safe, strong, charged):
    def module(patches):
        return torch.cat([safe * patches, strong * patches], 1)

    noisy, noises, planted, level = map(torch.from_numpy, batch)
    # With the planted events alone, and loud, nothing discounts them.
    noisy = torch.cat([10 * planted, noisy[2:3], -10 * planted])
    loss = partial(mode_loss, module, noisy, noises, 10 * planted, torch.ones_like(level))
    assert float(loss(care=2) - loss(care=0)) == pytest.approx(charged, rel=0.01, abs=1e-6)
