import numpy as np
import pytest

from sfdl.numerics import rms
from sfdl.synth.field.effects import with_background, with_reverberation, with_side_scatter


def added(effect):
    """What an effect adds to a gather that is silent for its first half."""
    data = np.zeros((64, 600), np.float32)
    data[:, 300:] = np.sin(np.arange(300))
    return effect(np.random.default_rng(0), data, 0.004) - data


def likeness_of_neighbours(gather):
    return np.mean(gather[1:] * gather[:-1]) / rms(gather) ** 2


@pytest.mark.parametrize("effect", [with_reverberation, with_side_scatter])
def test_shot_made_effects_follow_the_first_arrivals_and_are_coherent(effect):
    extra = added(effect)
    assert rms(extra[:, :250]) < 0.01 * rms(extra[:, 300:])
    assert likeness_of_neighbours(extra) > 0.3


def test_the_background_is_faint_steady_and_incoherent():
    extra = added(with_background)
    assert rms(extra) < 0.15
    assert rms(extra[:, :300]) == pytest.approx(rms(extra[:, 300:]), rel=0.1)
    assert abs(likeness_of_neighbours(extra)) < 0.05
