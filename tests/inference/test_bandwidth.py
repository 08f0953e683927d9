"""Data at any interval: the network's time scale, and the bands above and beside its own."""

import logging

import numpy as np
import pytest
from scipy.signal import butter, resample_poly, sosfiltfilt, welch
from simulated import DT, contaminated, line

import sfdl
from sfdl.inference.time_scale import ratio_for, signal_peak
from sfdl.io.header import Axis
from sfdl.io.rsf.reader import read_array, write_array
from sfdl.numerics import rms
from sfdl.qc.metrics import snr_db
from sfdl.synth.events import TimeAxis, spike_spectra
from sfdl.synth.wavelets import ricker


def above(data, frequency, dt):
    return sosfiltfilt(butter(8, frequency, "high", fs=1 / dt, output="sos"), data)


def events(peak, dt, samples=800):
    axis, rng = TimeAxis(samples, dt), np.random.default_rng(1)
    times = rng.uniform(0.1, 0.8, (14, 1)) * axis.duration + rng.normal(
        0, 0.1 / peak, (14, 1)
    ) * np.arange(48)
    data = axis.to_time(
        spike_spectra(axis, times, np.ones((14, 1))) * ricker(axis.frequencies, peak)
    )
    return (data / rms(data)).astype(np.float32)


@pytest.mark.parametrize("mode", ["safe", "strong"])
def test_one_wavefield_scores_the_same_under_any_label(run, mode):
    truth = line(1)
    noisy, scores = contaminated(truth, kinds=("swell", "white"))[0], {}
    for step, label, unit in [
        (4e-3, "Time", "s"),
        (1e-4, "Time", "s"),
        (2.5e-4, "Time", "s"),
        (12.5, "Depth", "m"),
    ]:
        write_array("in.rsf", noisy, axes=[Axis(400, step, label=label, unit=unit), Axis(48)])
        said = run(f"sfdenoise model=default mode={mode}", stdin="in.rsf", stdout="out.rsf").stderr
        assert said.count("ms apart (netdt=") == (step != 4e-3)
        scores[step] = snr_db(truth[0], read_array("out.rsf")[0].reshape(noisy.shape))
    assert np.ptp(list(scores.values())) < 1
    assert min(scores.values()) > snr_db(truth[0], noisy) + 2


@pytest.mark.parametrize("finer", [1, 4, 8])
@pytest.mark.parametrize(
    ("noise", "snr"), [("swell", 0.1), ("white", 1), ("tug", 0.2), ("hum", 0.5)]
)
def test_the_time_scale_follows_the_signal_and_not_the_noise(finer, noise, snr):
    noisy = contaminated(events(25, DT, 500)[None], kinds=(noise,), snr=(snr,))[0]
    assert ratio_for(signal_peak([resample_poly(noisy, finer, 1, axis=1)])) == 1 / finer


def test_flat_clean_events_show_their_band():
    flat = np.tile(events(25, 0.001)[0], (48, 1))
    assert ratio_for(signal_peak([flat])) == 1 / 4


def test_noise_alone_is_taken_as_it_is(caplog):
    noise = np.random.default_rng(0).standard_normal((48, 400), dtype=np.float32)
    with caplog.at_level(logging.INFO, "sfdl"):
        sfdl.denoise(noise, 1e-5)
    assert "4 ms apart (netdt=0.004)" in caplog.text


WEAK_TAIL_LOST = pytest.mark.xfail(strict=True, reason="strong keeps 0.78 of it, and not 0.85")


@pytest.mark.parametrize(
    ("dt", "upper_band"),
    [
        (0.002, False),
        (0.001, False),
        pytest.param(0.002, True, marks=WEAK_TAIL_LOST),
        (0.001, True),
    ],
)
def test_noise_above_125_hz_goes_and_signal_there_stays(dt, upper_band):
    truth, choices = events(110, dt), {"model": "default", "netdt": dt} if upper_band else {}
    for mode, kind, most in [("strong", "white", 0.5), ("safe", "spikes", 0.7)]:
        noisy = contaminated(truth[None], dt, kinds=(kind,))[0]
        denoised = sfdl.denoise(noisy, dt, mode=mode, **choices)
        high, left = (above(each, 140, dt) for each in (truth, denoised))
        assert rms(left - high) < most * rms(above(noisy - truth, 140, dt))
        assert np.sum(left * high) / np.sum(high**2) > 0.85
    assert snr_db(high, above(sfdl.denoise(truth, dt), 140, dt)) > 25


@pytest.mark.parametrize("mode", ["safe", "strong"])
@pytest.mark.parametrize(("model", "kind"), [("default", "swell"), ("groundroll", "groundroll")])
def test_an_empty_band_stays_empty(model, kind, mode):
    noisy = contaminated(line(1, samples=600), kinds=(kind,), snr=(0.3,))[0]
    noisy = sosfiltfilt(butter(10, 60, fs=1 / DT, output="sos"), noisy)
    noisy = np.rint(2**15 * noisy / np.abs(noisy).max()).astype(np.float32)  # a 16-bit recording
    denoised = sfdl.denoise(noisy, DT, model=model, mode=mode)
    (frequencies, before), (_, after) = (welch(each, 1 / DT) for each in (noisy, denoised))
    empty = frequencies > 100
    assert after[:, empty].sum() < 2 * before[:, empty].sum()


@pytest.mark.parametrize("mode", ["safe", "strong"])
def test_faint_traces_beside_loud_ones_stay_faint(mode):
    noisy = contaminated(line(1), kinds=("swell", "white"))[0]
    noisy[:12] *= 1e-3
    denoised = sfdl.denoise(noisy, DT, mode=mode)
    assert (denoised[:12].std(axis=1) < 1.5 * noisy[:12].std(axis=1)).all()


@pytest.mark.parametrize(("peak", "netdt"), [(110, 0.008), (30, None)])
def test_time_is_slowed_for_signal_above_the_band_that_the_network_knows(peak, netdt):
    truth, summary = events(peak, 0.002), {}
    noisy = contaminated(truth[None], 0.002, kinds=("white",))[0]
    denoised = sfdl.denoise(noisy, 0.002, model="stack", mode="strong", summary=summary)
    assert summary["settings"].get("netdt") == netdt
    if netdt:
        high = above(truth, 140, 0.002)
        assert np.sum(above(denoised, 140, 0.002) * high) / np.sum(high**2) > 0.85
