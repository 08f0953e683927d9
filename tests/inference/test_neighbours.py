"""Neighbouring gathers help where they resemble a gather, and do no harm where they do not."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import uniform_filter1d
from sfdl.filtering.estimators import Estimated
from sfdl.inference.estimator import NoiseEstimator
from simulated import DT, contaminated, line

import sfdl
from sfdl.inference.spectral import local, mending, volume, wiener
from sfdl.inference.spectral.alignment import align, centred
from sfdl.nets.model import load_model
from sfdl.qc.metrics import snr_db
from sfdl.qc.planted.events import plant
from sfdl.qc.planted.kept import share_kept

both_modes = pytest.mark.parametrize("mode", ["safe", "strong"])


def gain(truth, noisy, mode, at=slice(None)):
    """Decibels gained over each gather alone, on the gathers `at`."""
    usual = 1 if mode == "safe" else None  # safe has none unless asked
    near, alone = (sfdl.denoise(noisy, DT, mode=mode, neighbours=n) for n in (usual, 0))
    rows = zip(truth[at], near[at], alone[at], strict=True)
    return np.array([snr_db(true, first) - snr_db(true, second) for true, first, second in rows])


def clean(data, channels=None, offsets=None):
    channels = np.arange(len(data)) if channels is None else channels
    return Estimated(data, np.zeros((1, *data.shape), np.float32), channels, offsets)


@given(st.integers(1, 40), st.integers(1, 70), st.sampled_from([2, 16, 32]), st.integers(0, 1))
def test_joining_undoes_splitting(traces, samples, size, axis):
    data = np.random.default_rng(0).standard_normal((traces, samples), dtype=np.float32)
    joined = local.join(local.split(data, size, axis), data.shape[axis], axis)
    np.testing.assert_allclose(joined, data, atol=1e-5)


@given(st.tuples(*[st.integers(1, 5)] * 3), st.lists(st.integers(0, 2), max_size=4))
def test_smoothing_is_a_mean_of_three_with_the_ends_repeated(shape, axes):
    values = expected = np.random.default_rng(0).standard_normal(shape, dtype=np.float32).T
    for axis in axes:
        expected = uniform_filter1d(expected, 3, axis, mode="nearest")
    np.testing.assert_allclose(local.smoothed(values, axes), expected, atol=1e-6)


@pytest.mark.parametrize(("mode", "kind"), [("safe", "swell"), ("strong", "bandpass")])
def test_neighbours_that_resemble_a_gather_improve_it(mode, kind):
    truth = line(4)
    assert gain(truth, contaminated(truth, kinds=(kind,), snr=(1,)), mode).mean() > 0.5


@both_modes
def test_gathers_of_unlike_surveys_score_as_they_do_alone(mode):
    truth = line(6, vary=True, kind="mixed")
    noisy = contaminated(truth, kinds=("swell", "bandpass"))
    assert gain(truth, noisy, mode).min() > -0.2


@both_modes
@pytest.mark.parametrize("trouble", ["line change", "missing shots", "noisier", "narrower", "twin"])
def test_an_awkward_neighbour_does_no_harm(mode, trouble):
    shots = line(12)
    other = {"line change": line(1, seed=6)[0], "missing shots": shots[11]}.get(trouble, shots[1])
    truth = np.array([shots[0], other])
    snr = (2, 0.1 if trouble == "noisier" else 2)
    noisy = list(contaminated(truth, kinds=("swell", "bandpass"), snr=snr))
    noisy[1] = {"narrower": noisy[1][7:30], "twin": noisy[0]}.get(trouble, noisy[1])
    assert gain(truth, noisy, mode, slice(1)) > -0.2


@pytest.mark.parametrize(
    ("mode", "level", "shots"),
    [("safe", 0.2, 3), ("safe", 3, 3), ("strong", 3, 3), ("strong", 3, 7)],
)
def test_an_event_in_one_shot_stays_there_and_goes_nowhere_else(mode, level, shots):
    truth, middle = line(shots), shots // 2
    noisy = contaminated(truth, kinds=("swell", "swell", "white"), snr=(5,))
    events = plant(noisy[middle], DT, np.random.default_rng(0), level=level)
    planted = noisy.copy()
    planted[middle] += events.data
    response = sfdl.denoise(planted, DT, mode=mode) - sfdl.denoise(noisy, DT, mode=mode)
    before, there, after = (share_kept(events, each) for each in response[middle - 1 : middle + 2])
    assert there > 0.9
    assert max(abs(before), abs(after)) < 0.05


@pytest.mark.parametrize(
    ("model", "kind", "own_share", "better"),
    [("interference", "interference", 0.3, 0.3), ("default", "bandpass", 1, 0.03)],
)
def test_only_coherent_noise_is_taken_to_keep_to_its_dip(
    model, kind, own_share, better, monkeypatch
):
    truth = line(4, traces=96)
    noisy = contaminated(truth, kinds=(kind,), snr=(1,))

    def score():
        denoised = sfdl.denoise(noisy, DT, model=model, mode="strong", neighbours=0)
        return np.mean([snr_db(*pair) for pair in zip(truth, denoised, strict=True)])

    measured = score()
    monkeypatch.setattr(wiener, "_DIP_SHARES", ((0, 1), (own_share, own_share)))
    assert measured > score() + better


def dipping_cube():
    """Events that dip along both axes, and the same with white noise as strong."""
    inline, trace, time = np.mgrid[:9, :24, :96]
    dips = {20: (1.2, 0.4), 45: (-0.8, 0.7), 75: (0.5, -0.6)}
    phases = [(time - at - a * inline - b * trace) / 2.5 for at, (a, b) in dips.items()]
    truth = sum((1 - 2 * phase**2) * np.exp(-(phase**2)) for phase in phases).astype(np.float32)
    noise = np.random.default_rng(0).standard_normal(truth.shape, dtype=np.float32)
    return truth, truth + truth.std() * noise


def test_the_dip_across_many_gathers_tells_signal_from_background_noise(monkeypatch):
    truth, noisy = dipping_cube()
    in_volume = snr_db(truth, sfdl.denoise(noisy, DT, mode="strong"))
    monkeypatch.setattr(volume, "_SHARES", ((0, 1), (0, 0)))
    assert in_volume > snr_db(truth, sfdl.denoise(noisy, DT, mode="strong")) + 0.5


def test_neighbours_in_no_known_order_make_no_volume():
    truth, noisy = dipping_cube()
    estimator = NoiseEstimator(load_model("default"), mode="strong")
    panels = [Estimated(each, estimator(each, DT), np.arange(len(each))) for each in noisy]
    centre = panels.pop(4)
    together = centre.data - estimator.with_neighbours(centre, panels, DT)[0]
    assert snr_db(truth[4], together) > snr_db(truth[4], centre.data - centre.noise[0])


def test_a_far_noisier_inline_does_its_neighbours_no_harm():
    truth, noisy = dipping_cube()
    noisy[4] += 10 * (noisy[4] - truth[4])
    assert gain(truth, noisy, "strong", [3, 5]).min() > 0


def test_a_spread_that_has_moved_is_shifted_back():
    (wide,) = line(1, traces=60)
    rows = align(centred(clean(wide[5:53])), clean(1000 * wide[:48]), 64).rows
    assert rows.tolist() == [*range(5, 48), *[-1] * 5]


def test_offsets_align_what_no_shift_can():
    (shot,), offsets = line(1), 25.0 * np.arange(48)
    other = clean(shot[::-1], offsets=offsets[::-1])
    assert align(centred(clean(shot, offsets=offsets)), other, 64).rows.tolist() == [
        *range(47, -1, -1)
    ]


def test_dead_channels_do_not_shift_the_rest():
    (shot,), live = line(1), np.delete(np.arange(48), [10, 11, 30])
    aligned = align(centred(clean(shot)), clean(shot[live], live), 64)
    assert np.flatnonzero(aligned.rows < 0).tolist() == [10, 11, 30]
    np.testing.assert_allclose(
        aligned.signal(slice(None)), centred(clean(shot)).signal(slice(None))
    )


@both_modes
def test_strips_of_a_wide_gather_leave_no_seams(mode, monkeypatch):
    noisy = contaminated(line(2, traces=64, samples=200), kinds=("swell", "white"))
    whole = sfdl.denoise(noisy, DT, mode=mode)
    monkeypatch.setattr(mending, "_STRIP", 16)
    monkeypatch.setattr(wiener, "_STRIP", 16)
    assert snr_db(whole, sfdl.denoise(noisy, DT, mode=mode)) > 45


@both_modes
def test_mutes_that_differ_do_not_upset_a_neighbours_level(mode):
    noisy = contaminated(line(2, traces=12, samples=1600), kinds=("white",))
    noisy[0, 7:, :1500] = noisy[1, 5:, :1500] = 0
    assert sfdl.denoise(noisy, DT, mode=mode).std() < noisy.std()
