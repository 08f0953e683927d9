"""Adaptation must not learn to leave in noise that its starting model removes."""

from dataclasses import replace

import numpy as np
import pytest
from simulated import DT, contaminated, line

from sfdl.methods.remix import pools, remixing
from sfdl.methods.remix.adaptation import adapt
from sfdl.methods.remix.rehearsal import Background
from sfdl.methods.shipped.recipes import RECIPES
from sfdl.nets.model import load_model
from sfdl.numerics import rms
from sfdl.training.loop import Schedule

SCHEDULE = Schedule(steps=2, learning_rate=1e-6, device="cpu")


@pytest.mark.parametrize("mode", ["safe", "strong"])
def test_noise_that_a_round_misses_is_not_learned_as_signal(mode, monkeypatch):
    truth = line(1)
    noisy = contaminated(truth, snr=(1,))[0]
    truth, noisy = truth[0] / rms(noisy), noisy / rms(noisy)
    signals = []

    def missing_it_all(model, pieces, schedule):
        return [np.zeros((len(model.denoiser.modes), *each.shape), np.float32) for each in pieces]

    def noting(rng, denoised, removed, shape):
        signals.append(denoised[0])
        monkeypatch.setattr(remixing, "_in_two_looks", missing_it_all)
        return pools.separated_windows(rng, denoised, removed, shape)

    monkeypatch.setattr(remixing, "separated_windows", noting)
    adapt(load_model("default"), [noisy], DT, SCHEDULE, rounds=2, mode=mode)
    assert rms(signals[1] - truth) < 0.3 * rms(noisy - truth)


def test_background_noise_is_rehearsed_at_the_level_of_the_weakest_signal():
    recipe, rng = RECIPES["default"], np.random.default_rng(0)
    background = replace(Background.of(recipe, SCHEDULE, layered=True), share=1)
    signal = rng.standard_normal((32, 400), np.float32) * np.repeat(np.float32([100, 1]), 200)
    for _ in range(20):
        _, (high_amplitude, added) = background(rng, signal, 0 * signal)
        assert 0.05 < rms(added) < 3
        assert not high_amplitude.any()


@pytest.mark.parametrize(
    ("name", "kind", "adds_signal", "adds_noise"),
    [("default", "swell", False, True), ("interference", "interference", True, False)],
)
def test_each_model_is_reminded_of_what_it_could_forget(
    name, kind, adds_signal, adds_noise, monkeypatch
):
    changes = []

    def noting(mixer, extra, rng, shape):
        before = mixer(rng, shape)
        after = extra(rng, *before)
        changes.append([(old != new).any() for old, new in zip(before, after, strict=True)])
        return after

    monkeypatch.setattr(remixing, "with_extra", noting)
    noisy = list(contaminated(line(1), kinds=(kind,)))
    adapt(load_model(name), noisy, DT, SCHEDULE, rounds=1, recipe=name, mode="strong")
    assert np.any(changes, axis=0).tolist() == [adds_signal, adds_noise]
