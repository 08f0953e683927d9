import numpy as np
import pytest
from scipy.signal import butter, sosfilt
from simulated import line

from sfdl.stages import despike
from sfdl.stages.despike import find_spikes, spike_places
from sfdl.synth.field.records import Signals, simulate_record

SHOT = line(1, 32, 403)[0]


def ricker(times, hz):
    square = (np.pi * hz * times) ** 2
    return np.float32((1 - 2 * square) * np.exp(-square))


@pytest.mark.parametrize("size", [10, -1e3, 1e6, 1e30])
@pytest.mark.parametrize(
    "places",
    [
        [(9, 200)],
        [(0, 0), (31, 402)],
        [(9, 207), (9, 208), (9, 209)],
        [(9, 200), (9, 230), (10, 201)],
        [(trace, 300) for trace in range(32)],
    ],
)
def test_spikes_are_bridged_and_nothing_else_changes(places, size):
    data, index = SHOT.copy(), tuple(np.transpose(places))
    data[index] = size * np.abs(SHOT).max() * (2 if len(places) > 9 else 1)
    noise = find_spikes(data)
    assert sorted(map(tuple, np.argwhere(noise).tolist())) == sorted(places)
    assert np.abs(data - noise - SHOT).max() < np.abs(SHOT).max() / 2


def test_a_smooth_wave_is_restored_under_a_spike():
    wave = np.float32(np.sin(np.arange(200) * 0.5 + np.arange(5)[:, None]))
    data = wave.copy()
    data[2, 99] = 50
    assert np.abs(data - find_spikes(data) - wave).max() < 0.02


@pytest.mark.parametrize("run", [range(150, 165), range(156, 180)])
def test_a_run_of_garbage_goes(run):
    data = SHOT.copy()
    data[5, run] = np.abs(SHOT).max() * np.random.default_rng(0).uniform(1e5, 1e9, len(run))
    assert spike_places(data)[1].tolist() == list(run)


@pytest.mark.parametrize("low_cut", [5, 12])
def test_a_spike_that_went_through_the_recorders_filters_goes(low_cut):
    shot, spike = line(1, 32, 900)[0], np.zeros(900)
    spike[800] = 40 * np.abs(shot[:, 700:]).max()
    data = shot.copy()
    data[9] += sosfilt(butter(3, (low_cut, 95), "band", fs=250, output="sos"), spike)
    noise = find_spikes(data)
    assert np.flatnonzero(noise.any(axis=1)).tolist() == [9]
    assert (data - noise - shot).std() < 0.3 * (data - shot).std()


def test_a_spike_goes_from_a_lone_trace():
    data = SHOT[:1].copy()
    data[0, 99] = 1e4 * np.abs(data).max()
    assert spike_places(data)[1].tolist() == [99]


@pytest.mark.parametrize("kind", ["land", "marine"])
@pytest.mark.parametrize("seed", range(5))
def test_shots_have_none_though_clipped_or_with_a_strong_near_trace(kind, seed):
    data = simulate_record(Signals({kind: 1}), (24, 400), 0.004, np.random.default_rng(seed))
    assert find_spikes(data) is None
    assert find_spikes(np.clip(data, *np.quantile(data, [0.01, 0.99]))) is None
    data[np.argmax(data.std(axis=1))] *= 1000
    assert find_spikes(data) is None


@pytest.mark.parametrize("hz", [20, 60, 80])
@pytest.mark.parametrize("traces", [1, 12])
def test_sharp_steep_wavelets_in_silence_are_signal(hz, traces):
    assert find_spikes(ricker(0.004 * np.arange(400) - 0.2 - 0.03 * np.c_[:traces], hz)) is None


def test_a_reflectivity_series_is_signal():
    data = np.zeros((12, 300), np.float32)
    data[np.arange(12), 100 + np.arange(12)] = 1
    assert find_spikes(data) is None


def test_sparse_reflections_are_passed_over_by_the_quick_look():
    times = 0.004 * np.arange(2000) - 0.001 * np.c_[:40]
    data = sum(ricker(times - start, 25) for start in np.arange(0.3, 8, 0.41))
    assert not len(despike._suspect_blocks(despike.block_energies(data, 16))[0])
    data[23, 1234] = 20
    assert np.transpose(spike_places(data)).tolist() == [[23, 1234]]
