from dataclasses import replace

import numpy as np
import pytest
import torch

from sfdl.training.modes import ModeBatches
from sfdl.training.objective import ModeObjective, likeness

SHAPE = (24, 176)


def noise(rng, shape):
    return rng.standard_normal(shape, dtype=np.float32)


def mixer(rng, shape):
    flat = noise(rng, (1, shape[1])).repeat(shape[0], 0)
    return flat, 0.3 * np.stack([noise(rng, shape), noise(rng, shape)])


@pytest.fixture
def batch(monkeypatch):
    monkeypatch.setattr("sfdl.training.modes.blank_at_random", lambda rng, layers: None)
    batches = ModeBatches(mixer, noise, SHAPE, count=4, twins=2, scrambled=1)
    return [torch.from_numpy(each) for each in batches(np.random.default_rng(1))]


def charge(name, module, batch):
    """What one term adds to the loss."""
    free = {"taken": 0, "likeness": 0, "shrinkage": 0, "streaks": 0}
    none = ModeObjective(**free, scrambled=1, small_loss=0, out_of_reach=1e9)
    return float(replace(none, **{name: 1})(module, *batch) - none(module, *batch))


def test_a_scrambled_patch_holds_no_event(batch):
    flat = likeness(batch[0])[..., 0].mean((1, 2, 3))
    assert flat[2] > 0.6
    assert flat[3].abs() < 0.3


@pytest.mark.parametrize(("safe", "strong", "charged"), [(0.4, 0, 0.36), (0, 0.4, 0)])
def test_safe_alone_pays_for_the_share_that_it_takes(batch, safe, strong, charged):
    found = charge("taken", lambda x: torch.cat([safe * x, strong * x], 1), batch)
    assert found == pytest.approx(charged, abs=0.04)


@pytest.mark.parametrize("dip", [0, 2, -4])
def test_smearing_along_any_dip_is_charged_and_turning_down_is_not(batch, dip):
    def smear(x):
        kept = sum(x.roll((step, step * dip), (2, 3)) for step in range(-2, 3)) / 5
        return (x - kept).expand(-1, 2, -1, -1)

    assert charge("likeness", smear, batch) > 0.3
    assert charge("likeness", lambda x: 0.9 * x.expand(-1, 2, -1, -1), batch) == 0


def test_shrinking_the_signal_is_charged_and_leaving_noise_is_not(batch):
    noisy, noises = batch[:2]
    shrunk, left = noises + 0.2 * (noisy - noises[:, 1:]), 0.8 * noises
    live = float((noisy[:3] != 0).float().mean())
    found = charge("shrinkage", lambda _: shrunk, batch)
    assert found == pytest.approx(0.2 * live, abs=0.02)
    assert charge("shrinkage", lambda _: left, batch) < 0.02


@pytest.mark.parametrize(("is_noise", "is_removed"), [(True, False), (True, True), (False, False)])
def test_a_trace_left_standing_is_charged_only_if_it_is_noise(batch, is_noise, is_removed):
    noisy, noises = batch[:2]
    streak = 3 * torch.from_numpy(noise(np.random.default_rng(2), SHAPE[1]))
    without = noises.clone()
    noisy[:, :, 5] += streak
    noises[:, :, 5] += is_noise * streak
    found = charge("streaks", lambda _: noises if is_removed else without, batch)
    assert found > 0.05 if is_noise and not is_removed else found < 1e-6


def test_safe_is_asked_to_remove_background_only_where_signal_shows(monkeypatch):
    def half_silent(rng, shape):
        signal, layers = mixer(rng, shape)
        return signal * (np.arange(shape[1]) < 64), layers * np.float32([0, 1])[:, None, None]

    monkeypatch.setattr("sfdl.training.modes.blank_at_random", lambda rng, layers: None)
    batches = ModeBatches(half_silent, noise, SHAPE, count=2, twins=1, safe_share=1)
    safe, strong = batches(np.random.default_rng(1))[1][1]
    assert safe[:, :48].std() > 0.9 * strong[:, :48].std()
    assert safe[:, 112:].std() < 0.01 * strong[:, 112:].std()
