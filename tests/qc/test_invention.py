"""Events destroyed in a gather, and found again where a filter draws them."""

import math

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d
from scipy.signal import hilbert

from sfdl.qc.invention import destroy_events, measure_invention


def plane_waves(dip, traces=48, samples=600, smoothing=1.5):
    series = np.random.default_rng(0).standard_normal(samples)
    wave = gaussian_filter1d(series, smoothing, order=2, mode="wrap")
    return np.array([np.roll(wave, dip * trace) for trace in range(traces)], np.float32)


def destroyed(data):
    return destroy_events(data, np.random.default_rng(1))


def smeared(data, dip):
    return sum(np.roll(data, (step, dip * step), axis=(0, 1)) for step in range(-2, 3)) / 5


def test_a_trace_keeps_its_spectrum_and_envelope():
    data = plane_waves(1) * np.hanning(600)
    for measure in (np.fft.rfft, hilbert):
        before, after = (np.abs(measure(each)) for each in (data, destroyed(data)))
        assert np.abs(after - before).max() < 0.01 * before.max()


def test_mutes_dead_traces_and_bias_stay():
    data = plane_waves(0) + 100
    data[:, :50], data[7], data[8] = 0, 0, 3
    after = destroyed(data)
    assert np.array_equal(after == 0, data == 0)
    assert (after[8] == 3).all()
    assert after.mean(axis=1) == pytest.approx(data.mean(axis=1), abs=0.01)


@pytest.mark.parametrize("dip", [0, 2, -7])
def test_no_event_is_left(dip):
    data = plane_waves(dip)
    assert measure_invention(destroyed(data), data).percent == 100


@pytest.mark.parametrize("dip", [0, 1, -3, 8])
@pytest.mark.parametrize("smoothing", [1.5, 8])
def test_smearing_along_any_dip_invents_events(dip, smoothing):
    data = destroyed(plane_waves(0, samples=1500, smoothing=smoothing))
    assert measure_invention(data, smeared(data, dip)).percent > 80


def test_filters_of_one_trace_at_a_time_invent_nothing():
    data = destroyed(plane_waves(1))
    for filtered in (data, 0 * data, 1e-20 * data, data + 5, gaussian_filter1d(data, 1.5)):
        assert measure_invention(data, filtered).percent == 0


def test_a_weak_patch_counts_by_its_area_and_is_found():
    data = destroyed(plane_waves(0, traces=96, samples=1200))
    filtered = data.copy()
    filtered[48:, 600:] = 1e-3 * smeared(data, 2)[48:, 600:]
    found = measure_invention(data, filtered)
    trace, sample = found.worst_place
    assert (found.percent, trace > 48, sample > 600) == (pytest.approx(25, abs=4), True, True)


@pytest.mark.parametrize("data", [np.zeros((20, 200)), plane_waves(0, 5), plane_waves(0, 20, 9)])
def test_an_empty_or_tiny_gather_gives_no_figure(data):
    assert math.isnan(measure_invention(destroyed(data), data).percent)
