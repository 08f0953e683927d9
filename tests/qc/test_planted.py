"""Planted events suit the data, and the share kept is right for filters of known effect."""

import math

import numpy as np
import pytest
from seismic_files import noise

from sfdl.qc.planted.events import own_band, plant
from sfdl.qc.planted.kept import share_kept
from sfdl.qc.planted.sample import choose_runs


def in_band(low, high, shape=(32, 1000), seed=0):
    """Noise of unit RMS between two frequencies, in cycles a sample."""
    frequencies = np.fft.rfftfreq(shape[1])
    spectrum = np.fft.rfft(noise(*shape, seed=seed)) * (frequencies > low) * (frequencies < high)
    data = np.fft.irfft(spectrum)
    return (data / data.std()).astype(np.float32)


def planted(data, dt=0.004, seed=0, **settings):
    return plant(data, dt, np.random.default_rng(seed), **settings)


@pytest.mark.parametrize("dt", [0.00025, 0.004, 12.5])
@pytest.mark.parametrize(("low", "high"), [(0.015, 0.05), (0.08, 0.25)])
def test_events_lie_in_the_band_of_the_data(dt, low, high):
    data = in_band(low, high) + 0.05 * noise(32, 1000, seed=1)
    first, last = own_band(data, dt)
    assert low < first * dt < last * dt < high
    spectrum = np.square(np.abs(np.fft.rfft(planted(data, dt).data))).sum(axis=0)
    assert low < np.average(np.fft.rfftfreq(1000), weights=spectrum) < high


def test_strong_swell_does_not_set_the_band():
    swell = 10 * in_band(0.002, 0.03, seed=2)
    swell[::3] = 0
    assert own_band(in_band(0.08, 0.25) + swell, 1)[0] > 0.08


def test_amplitude_follows_the_decay_and_not_a_bad_trace_or_a_bias():
    decay = np.exp(-np.arange(1000) / 300, dtype=np.float32)
    data = in_band(0.05, 0.2) * decay + 50
    data[7] = 100 * noise(1000)
    events = planted(data, level=0.5)
    ratio = (events.scale / decay)[:, 50:-50]
    assert 0.35 < ratio.min() < ratio.max() < 0.65
    peaks = np.abs(events.data / events.scale).max(axis=1)
    assert np.median(peaks) == pytest.approx(1, abs=0.3)


def test_mutes_and_dead_traces_stay_empty():
    data = in_band(0.05, 0.2)
    data[:, :300] = data[5] = 0
    events = planted(data)
    assert not events.data[data == 0].any()
    assert events.scale[:, 300:].min() > 0.12


def test_the_apex_is_at_zero_offset_or_where_the_data_have_theirs():
    def flattest(events):
        return np.argmin(events.dips.sum(axis=1) / np.count_nonzero(events.data, axis=1))

    trace = in_band(0.03, 0.1, (1, 1000))[0]
    shot = np.array([np.roll(trace, 2 * abs(row - 20)) for row in range(32)])
    assert flattest(planted(shot)) == 20
    assert flattest(planted(shot, offsets=25.0 * np.arange(-6, 26))) == 6


def test_weak_places_count_as_much_as_loud_ones():
    data = in_band(0.05, 0.2)
    data[:, :500] *= 30
    events = planted(data)
    assert share_kept(events, events.data * (np.arange(1000) < 500)) == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize("shape", [(1, 200), (40, 3), (2, 9)])
def test_tiny_gathers_take_events(shape):
    events = planted(noise(*shape))
    assert share_kept(events, -events.data) == pytest.approx(-1)


def test_an_empty_gather_has_no_share():
    events = planted(np.zeros((4, 50), np.float32))
    assert math.isnan(share_kept(events, events.data))


def test_runs_are_in_the_file_in_order_and_never_repeat():
    for total in range(1, 40):
        for count in range(1, 25):
            items = choose_runs(total, count)
            assert items == sorted(set(items) & set(range(total)))
            assert len(items) == min(total, count)
