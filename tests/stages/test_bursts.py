import numpy as np
import pytest
from other_records import band_noise, uncorrelated
from scipy.signal import chirp
from simulated import DT

from sfdl.stages import Panel
from sfdl.stages.bursts import Bursts


def error_db(data, truth):
    noise = Bursts().noise(Panel.of(data, DT))
    error = data - truth - (0 if noise is None else noise)
    return 20 * np.log10(error.std() / truth.std() + 1e-9)


# In the last, a burst lies on the sweep of a trace beside the source, and part of it stays.
@pytest.mark.parametrize(
    ("seed", "hz", "most_db"), [(0, (8, 70), -22), (1, (90, 10), -22), (2, (6, 50), -16)]
)
def test_bursts_go_from_uncorrelated_records(seed, hz, most_db):
    truth, rng = uncorrelated(hz, seed=seed), np.random.default_rng(seed)
    data = truth.copy()
    for row, start in ((7, 1100), (20, 700), (21, 300)):
        data[row, start : start + 150] += 6 * band_noise(rng, 150, (2, 20))
    assert error_db(data, truth) < most_db


# The input's error is −5 dB. The first burst shares its band with the start of the sweep.
@pytest.mark.parametrize(("times", "most_db"), [(np.s_[:220], -18), (np.s_[-220:], -22)])
def test_a_burst_goes_from_either_end_of_the_record(times, most_db):
    truth = uncorrelated()
    data = truth.copy()
    data[9, times] += 8 * band_noise(np.random.default_rng(0), 220, (3, 20))
    assert error_db(data, truth) < most_db


def test_the_sweep_under_a_broadband_burst_is_filled_in():
    times = DT * np.arange(1000) - 0.006 * np.c_[:24]
    truth, under = np.float32(chirp(times, 8, 4, 70)), np.s_[12, 600:750]
    data = truth.copy()
    data[under] += 8 * band_noise(np.random.default_rng(0), 150, (5, 90))
    left = data - Bursts().noise(Panel.of(data, DT))
    assert (left - truth)[under].std() < 0.3 * truth[under].std()


@pytest.mark.parametrize("row", [0, 15])
def test_a_strong_trace_beside_the_source_stays(row):
    data = uncorrelated()
    data[row] *= 30
    assert error_db(data, data) < -35
