"""What the shipped models promise, on simulated records."""

import logging

import numpy as np
import pytest
from simulated import DT, contaminated, line, new_edges, planted_share, raw_record

import sfdl
from sfdl.errors import SfdlError
from sfdl.io.rsf.reader import read_array
from sfdl.nets.model import load_model
from sfdl.numerics import rms
from sfdl.pretrained import SHIPPED_DENOISERS
from sfdl.qc.invention import destroy_events, measure_invention
from sfdl.qc.metrics import snr_db
from sfdl.stages.listing import model_pipeline
from sfdl.synth.events import TimeAxis, spike_spectra
from sfdl.synth.field.records import Signals, simulate_record
from sfdl.synth.noise import simulate_noise
from sfdl.synth.wavelets import ricker
from sfdl.training.modes import typical_level

RECORDS = {
    "default": [("land", "cone"), ("marine", "swell"), ("land", "erratic")],
    "groundroll": [("land", "groundroll")],
    "interference": [("marine", "interference")],
}


def denoiser(model="default", mode=None, dt=DT):
    pipeline = model_pipeline(model, "cpu", mode=mode)
    return lambda data: data - pipeline(data, dt)[0]


def records(model, loudness=2):
    return [
        raw_record(seed, *kinds, loudness) for seed, kinds in enumerate((RECORDS[model] * 6)[:6])
    ]


@pytest.mark.parametrize("name", SHIPPED_DENOISERS)
def test_a_shipped_model_has_both_modes_and_no_floor(name):
    network = load_model(name).denoiser
    assert (network.modes, network.mode, network.floor) == (("safe", "strong"), "safe", 0)


@pytest.mark.parametrize("model", RECORDS)
def test_safe_keeps_weak_reflections_in_background_noise(model):
    shares = [planted_share(denoiser(model), shot) for shot in records(model, loudness=0)]
    assert np.median(shares) > 0.95
    assert min(shares) > 0.85


@pytest.mark.parametrize("model", RECORDS)
def test_safe_removes_loud_noise_with_most_of_the_reflections_kept_and_no_edges(model):
    denoise, shots = denoiser(model), records(model)
    shares = [planted_share(denoise, shot) for shot in shots]
    assert np.median(shares) > 0.85
    assert min(shares) > 0.7
    assert max(new_edges(shot, denoise(shot)) for shot in shots) < 0.02
    assert np.median([rms(denoise(shot)[:, 320:]) / rms(shot[:, 320:]) for shot in shots]) < 0.9


def wide_record(seed, kinds=("hiss", "cone", "cone", "erratic")):
    """Source-generated noise, bad traces, and signal that sinks into the background."""
    rng, shape = np.random.default_rng([seed, 78]), (320, 640)
    signal = simulate_record(Signals({"land": 1}), shape, DT, rng)
    late = np.median(signal[:, 320:].std(axis=1))
    noises = (simulate_noise(name, shape, DT, rng) for name in kinds)
    return signal + late * sum(noises)


def invented(denoise):
    eventless = [
        destroy_events(wide_record(seed), np.random.default_rng(seed)) for seed in range(3)
    ]
    return np.mean([measure_invention(each, denoise(each)).percent for each in eventless])


def share_kept_at(dip, denoise):
    """Of weak 25 Hz events with this dip in samples a trace."""
    rng, data, axis = np.random.default_rng(0), wide_record(0), TimeAxis(640, DT)
    times = (rng.uniform(0, 640, (30, 1)) + dip * np.arange(320)) % 640 * DT
    spikes = spike_spectra(axis, times, rng.choice([-1.0, 1], (30, 1)))
    events = axis.to_time(spikes * ricker(axis.frequencies, 25))
    level = 0.25 * typical_level(data) / rms(events)
    response = (denoise(data + level * events) - denoise(data - level * events)) / (2 * level)
    return np.mean(response * events) / rms(events) ** 2


@pytest.mark.parametrize(
    ("model", "mode", "most"),
    [("default", "safe", 0.5), ("default", "strong", 3)]
    + [(name, "safe", 1) for name in SHIPPED_DENOISERS[1:]],
)
def test_a_gather_without_events_gains_none(model, mode, most):
    assert invented(denoiser(model, mode, load_model(model).dt)) < most


@pytest.mark.parametrize("dip", [-2.5, -1.5, 0, 1.5, 2.5])
def test_safe_keeps_events_of_every_dip(dip):
    assert share_kept_at(dip, denoiser()) > 0.9


def test_those_two_catch_a_filter_that_mixes_traces():
    def mix(data):
        return (np.roll(data, 1, axis=0) + data + np.roll(data, -1, axis=0)) / 3

    assert invented(mix) > 10
    assert share_kept_at(1.5, mix) < 0.8 < 0.99 < share_kept_at(0, mix)


def test_safe_puts_no_energy_before_the_first_breaks():
    data = wide_record(1, ("hiss", "cone", "swell"))
    is_early = np.arange(640) < 100 + np.arange(320)[:, None] // 2
    data[is_early] = 1e-4 * rms(data) * np.random.default_rng(0).standard_normal(is_early.sum())
    well_before = np.roll(is_early, -16, axis=1) & is_early
    assert rms(denoiser()(data)[well_before]) < 1.1 * rms(data[well_before])


def test_safe_keeps_the_signal_beside_dead_channels():
    data, denoise = raw_record(0, loudness=0), denoiser()
    data[:10] = 1e-3 * rms(data[:, 320:]) * np.random.default_rng(0).standard_normal((10, 640))
    assert rms(denoise(data)[10:20, 320:]) > 0.85 * rms(data[10:20, 320:])


def test_those_measures_catch_a_filter_that_shrinks_or_gates():
    shot, strong = raw_record(0), denoiser(mode="strong")
    assert planted_share(strong, shot) < 0.7
    assert new_edges(shot, shot * np.where(np.arange(48) % 16 < 8, 1, 0.2)[:, None]) > 0.02


def test_strong_has_less_error_than_safe_in_even_noise():
    truth = line(1)
    (noisy,) = contaminated(truth, kinds=("white",))
    safe, strong = (snr_db(truth[0], denoiser(mode=mode)(noisy)) for mode in ("safe", "strong"))
    assert strong > safe + 3 > snr_db(truth[0], noisy) + 3


@pytest.mark.parametrize("kind", ["marine", "land", "stack", "corrected", "modelled", "textbook"])
def test_safe_passes_clean_data_of_every_kind(kind):
    denoise, rng = denoiser(), np.random.default_rng(123)
    gathers = [simulate_record(Signals({kind: 1}), (48, 400), DT, rng) for _ in range(5)]
    assert np.median([snr_db(gather, denoise(gather)) for gather in gathers]) > 35


@pytest.mark.parametrize("noise", ["stripes", "fading", "ringing"])
def test_the_fibre_model_removes_each_noise_and_keeps_the_earthquake(noise):
    rng, denoise, gains = np.random.default_rng(9), denoiser("das", dt=0.0005), []
    for _ in range(3):
        truth = simulate_record(Signals({"fibre": 1}), (96, 384), DT, rng)
        noisy = truth + simulate_noise(noise, truth.shape, DT, rng)
        gains.append(snr_db(truth, denoise(noisy)) - snr_db(truth, noisy))
    assert np.median(gains) > 8


def test_a_model_with_one_behaviour_says_so_only_if_a_mode_is_asked_for(caplog):
    model, (noisy,) = load_model().with_modes((), "strong"), contaminated(line(1))
    with caplog.at_level(logging.WARNING, "sfdl"):
        plain = sfdl.denoise(noisy, DT, model=model)
        assert not caplog.text
        np.testing.assert_array_equal(sfdl.denoise(noisy, DT, model=model, mode="safe"), plain)
    assert caplog.text.count("one behaviour") == 1
    with pytest.raises(SfdlError, match="safe or strong"):
        sfdl.denoise(noisy, DT, mode="gentle")


def test_the_program_and_the_api_take_the_same_choices(run):
    run("sfsynthshots n1=256 n2=32 n3=3", stdout="truth.rsf")
    run("sfaddnoise snr=1", stdin="truth.rsf", stdout="noisy.rsf")
    noisy, outputs = read_array("noisy.rsf")[0], []
    for words, choices in {
        "": {"mode": "safe", "neighbours": 0},
        "neighbors=1": {"neighbours": 1},
        "mode=strong": {"mode": "strong"},
        "netdt=0.002": {"netdt": 0.002},
    }.items():
        run(f"sfdenoise {words}", stdin="noisy.rsf", stdout="out.rsf")
        outputs.append(read_array("out.rsf")[0])
        np.testing.assert_allclose(outputs[-1], sfdl.denoise(noisy, DT, **choices), atol=1e-4)
    assert all(rms(other - outputs[0]) > 0.005 for other in outputs[1:])
