import numpy as np
import pytest
import torch
from sfdl.inference.estimator import NoiseEstimator

from sfdl.errors import SfdlError
from sfdl.methods.blind.blindspot import (
    BlindSettings,
    blind_loss,
    draw_hidden,
    predict_blind,
    train_blind,
)
from sfdl.methods.blind.masking import Masking
from sfdl.methods.blind.noise import draw_floor, find_bursts, floor_spectrum
from sfdl.nets.model import new_model
from sfdl.numerics import rms
from sfdl.qc.metrics import snr_db
from sfdl.synth.noise import simulate_noise
from sfdl.synth.shots import simulate_shots
from sfdl.training.loop import Schedule

DT = 0.004


def rng(seed=0):
    return np.random.default_rng(seed)


def white(shape, seed=0):
    return rng(seed).standard_normal(shape, dtype=np.float32)


def waves(traces=64, samples=256):
    trace, time = np.indices((traces, samples))
    return (np.sin(time / 2 + trace / 9) + np.sin(time / 5 - trace / 14)).astype(np.float32)


def far_seeing_model():
    """Random weights throughout, so that any path from an input to an output shows."""
    model = new_model("fast", DT, width=4)
    torch.nn.init.normal_(model.module.head.weight, generator=torch.Generator().manual_seed(0))
    return model


@pytest.mark.parametrize("mask", ["spot", "trace"])
def test_in_training_a_hidden_sample_cannot_reach_its_own_prediction(mask):
    settings = BlindSettings(Masking(mask, 0.33, 3), shape=(16, 32), batch=1, augment=())
    gather, module = white((16, 32)), far_seeing_model().module

    def prediction(data):
        hidden, _, active = map(torch.from_numpy, draw_hidden([data], settings, rng()))
        return (hidden - module(hidden))[0, 0], active[0, 0].numpy() > 0

    before, active = prediction(gather)
    assert torch.equal(prediction(gather + 100 * active.astype(np.float32))[0], before)
    seen_changed = prediction(gather + white(gather.shape, 1) * ~active)[0]
    assert (seen_changed != before)[active].all()


@pytest.mark.parametrize(("mask", "place"), [("spot", np.s_[7, 11]), ("trace", np.s_[7])])
def test_in_a_blind_pass_a_sample_changes_its_neighbours_but_not_itself(mask, place):
    estimator = NoiseEstimator(far_seeing_model(), "cpu", "float32")
    gather = white((16, 32))
    changed = gather.copy()
    changed[place] += 100
    before, after = (predict_blind(estimator, g, Masking(mask), rng()) for g in (gather, changed))
    np.testing.assert_array_equal(after[place], before[place])
    assert (after[8] != before[8]).any()


def test_stand_ins_are_inactive_neighbours_within_the_radius():
    masking, places = Masking("spot", 0.25, 2), np.arange(1, 601, dtype=np.float32).reshape(20, 30)
    active = masking.choose(rng(), places.shape)
    hidden = masking.hide(rng(), places, active)
    assert active.sum() == 150
    np.testing.assert_array_equal(hidden[~active], places[~active])
    sources = np.unravel_index(hidden[active].astype(int) - 1, places.shape)
    assert not active[sources].any()
    assert np.abs(np.array(sources) - np.nonzero(active)).max() == 2


@pytest.mark.parametrize(("power", "expected"), [(1, 2.5), (2, 6.5)])
def test_the_loss_counts_only_active_samples(power, expected):
    hidden, seen, active = torch.tensor([[1.0, 1, 1], [3, 90, -2], [1, 0, 1]])
    assert blind_loss(torch.zeros_like, hidden, seen, active, power) == expected


def test_rotation_and_polarity_give_eight_versions_of_a_patch():
    settings = BlindSettings(Masking("spot"), (4, 4), 100, augment=("polarity", "rotate"))
    seen = draw_hidden([white((4, 4))], settings, rng())[1]
    assert len({np.sign(patch).tobytes() for patch in seen}) == 8


@pytest.mark.parametrize("kind", ["marine", "land", "stack"])
@pytest.mark.parametrize("level", [1, 0.1])
def test_the_floor_is_measured_under_signal_and_beside_a_mute(kind, level):
    signal = next(simulate_shots(1, 96, 750, DT, kind=kind, seed=1)).data
    noise = level * simulate_noise("bandpass", signal.shape, DT, rng())
    gather = signal + noise
    gather[:30, :200] = 0
    drawn = draw_floor(rng(), floor_spectrum(gather), gather.shape)
    assert rms(drawn) == pytest.approx(level, rel=0.1)


def test_bursts_are_found_and_steady_noise_is_not_taken_for_them():
    signal, floor = waves(), 0.1 * white((64, 256))
    burst = np.zeros_like(signal)
    burst[20, 60:180] = 5 * white(120, 1)
    assert rms(find_bursts(signal + floor, signal)) < 0.05 * rms(floor)
    assert snr_db(burst, find_bursts(signal + floor + burst, signal)) > 20


def trained_output(noisy, steps=80, **settings):
    model = new_model("fast", DT, width=8)
    schedule = Schedule(steps, 1e-2, device="cpu", precision="float32")
    train_blind(model, [noisy], DT, schedule, BlindSettings(shape=(16, 64), batch=4, **settings))
    return noisy - NoiseEstimator(model, "cpu", "float32")(noisy, DT)[0]


@pytest.mark.parametrize("mask", ["spot", "trace"])
def test_the_published_method_learns_from_noisy_data_alone(mask):
    output = trained_output(waves() + white((64, 256)), masking=Masking(mask), reuse=False)
    assert snr_db(waves(), output) > 4  # from 0


def test_using_the_observed_sample_keeps_what_neighbours_cannot_predict():
    # Of one strength on every trace, so not a burst, but with a random sign.
    own = 0.5 * np.sign(white((64, 1), 2)) * np.sin(np.arange(256) / 1.2) * (np.arange(256) < 100)
    signal = (waves() + own).astype(np.float32)
    noisy = signal + 0.2 * white(signal.shape)
    blind, reused = trained_output(noisy, reuse=False), trained_output(noisy, 120)
    assert snr_db(signal, reused) > max(snr_db(signal, blind), snr_db(signal, noisy)) + 1
    assert np.sum((reused - waves()) * own) > 0.8 * np.sum(own * own)


def test_noisy_traces_among_clean_ones_are_mended():
    noisy = waves()
    noisy[3::9] += 2 * white(noisy[3::9].shape)
    assert snr_db(waves(), trained_output(noisy, 160)) > snr_db(waves(), noisy) + 6


def test_gathers_too_narrow_to_predict_are_refused():
    with pytest.raises(SfdlError, match="4 live traces"):
        train_blind(new_model("fast", DT, width=2), [white((3, 64))], DT, Schedule(1))
