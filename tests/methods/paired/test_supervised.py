import numpy as np
import pytest
import torch
from sfdl.inference.estimator import NoiseEstimator

from sfdl.errors import SfdlError
from sfdl.methods.paired.separation import Injection, separation_loss
from sfdl.methods.paired.supervised import train_on_pairs, variance_test
from sfdl.nets.model import new_model
from sfdl.numerics import rms
from sfdl.qc.metrics import snr_db
from sfdl.training.loop import Schedule
from sfdl.training.losses import mse_loss

DT = 0.004


def tones(rate, count=24):
    """Patches of one frequency, each at its own phase."""
    phases = np.random.default_rng(round(100 * rate)).uniform(0, 7, (count, 1, 1))
    return np.sin(rate * np.arange(32) + np.zeros((8, 1)) + phases).astype(np.float32)


def schedule(steps):
    return Schedule(steps, 1e-2, device="cpu", precision="float32")


def test_each_noise_is_learned_in_its_own_output():
    signal, *noises = tones(0.3), tones(1.2), tones(2.5)
    mixed = signal + sum(noises)
    model = new_model("fast", DT, width=12, components=("a", "b", "rest"))
    train_on_pairs(
        model, mixed[1:], signal[1:], DT, schedule(80), components=[n[1:] for n in noises]
    )
    found = NoiseEstimator(model, "cpu", "float32")(mixed[0], DT)
    assert snr_db(noises[0][0], found[0]) > 10
    assert snr_db(noises[1][0], found[1]) > 10
    assert snr_db(signal[0], mixed[0] - found.sum(0)) > 10


@pytest.mark.parametrize(("place", "changed"), [("none", []), ("input", [2]), ("both", [0])])
def test_injected_noise_goes_to_the_rest_or_to_the_signal(place, changed):
    layers = np.ones((3, 40, 100), np.float32)
    added = Injection(place, 0.5).apply(np.random.default_rng(0), layers) - layers
    assert np.flatnonzero(added.any(axis=(1, 2))).tolist() == changed
    assert rms(added.sum(0)) == pytest.approx(1.5 * len(changed), rel=0.03)


def test_separation_is_judged_on_the_signal_and_the_named_noises():
    errors = torch.tensor([1.0, 2.0, 4.0]).view(1, 3, 1, 1)
    loss = separation_loss(mse_loss, lambda _: errors, torch.zeros(1), torch.zeros_like(errors))
    assert loss == pytest.approx((7**2 + 1**2 + 2**2) / 3)


def test_a_patch_is_kept_as_often_as_its_variance_beats_a_uniform_number():
    patches = [1e-12 * np.sqrt(variance) * np.array([[-1.0, 1.0]]) for variance in (0, 1, 11)]
    keeps, rng = variance_test(patches), np.random.default_rng(0)
    shares = [np.mean([keeps(index, rng) for _ in range(1000)]) for index in range(3)]
    assert shares == pytest.approx([0, 1 / 4, 1], abs=0.04)


@pytest.mark.parametrize("by_variance", [False, True])
def test_selection_by_variance_keeps_empty_patches_out_of_training(by_variance):
    clean = tones(0.3)
    clean[::2] = 0
    model, seen = new_model("fast", DT, width=2), []
    model.module.register_forward_pre_hook(lambda _, inputs: seen.extend(inputs[0].std((1, 2, 3))))
    train_on_pairs(model, clean + 1, clean, DT, schedule(2), by_variance=by_variance)
    assert (min(seen) > 0) == by_variance


def test_pairs_without_noise_are_refused():
    with pytest.raises(SfdlError, match="no noise to learn"):
        train_on_pairs(new_model("fast", DT, width=2), tones(1), tones(1), DT, schedule(1))
