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
    none = ModeObjective(taken=0, likeness=0, scrambled=1, small_loss=0, out_of_reach=1e9)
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
