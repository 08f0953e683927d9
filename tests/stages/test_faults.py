from collections import Counter

import numpy as np
import pytest

from sfdl.stages.edits.faults import UNITS, find_faults
from sfdl.synth.shots import simulate_shots


def spoil(trace, kind, rng):
    peak, noise = np.abs(trace).max(), rng.normal(size=len(trace)) * trace.std()
    if kind == "dead":
        trace[:] = 0.01 * noise
    elif kind == "noisy":
        trace += rng.uniform(3, 10) * noise
    elif kind == "spiky":
        trace[rng.integers(0, len(trace), 2)] += rng.uniform(3, 10) * peak
    elif kind == "clipped":
        trace[:] = trace.clip(-0.25 * peak, 0.25 * peak)
    else:
        trace *= -1


@pytest.mark.parametrize("survey", ["marine", "land"])
def test_planted_faults_are_found_with_few_false_alarms(survey):
    rng, found, false = np.random.default_rng(0), Counter(), 0
    for shot in simulate_shots(20, 48, 500, kind=survey, seed=8):
        data = shot.data + 0.05 * shot.data.std() * rng.normal(size=shot.data.shape)
        planted = set(zip(rng.choice(48, 5, replace=False).tolist(), UNITS, strict=True))
        for row, kind in planted:
            spoil(data[row], kind, rng)
        faults = {(f.row, f.kind) for f in find_faults(data, shot.receivers - shot.sources)}
        found.update(kind for _, kind in faults & planted)
        false += len(faults - planted)
    assert min(found[kind] for kind in UNITS) >= 19
    assert false < 0.005 * 20 * 48


def shot():
    return next(simulate_shots(1, 40, 500, seed=2)).data


@pytest.mark.parametrize("rows", [[0], [39], [11, 12], [5, 20]])
def test_reversed_traces_are_found_at_the_ends_and_in_pairs(rows):
    data = shot()
    data[rows] *= -1
    assert [(f.row, f.kind) for f in find_faults(data)] == [(row, "reversed") for row in rows]


@pytest.mark.parametrize(("row", "dead"), [(20, [19, 21]), (20, [18, 21]), (1, [2])])
def test_a_reversed_trace_is_found_between_dead_ones(row, dead):
    data = shot()
    data[row] *= -1
    data[dead] *= 1e-3
    assert [f.row for f in find_faults(data) if f.kind == "reversed"] == [row]


@pytest.mark.parametrize("row", [0, 1])
def test_the_nearest_channels_of_a_streamer_can_be_noisy(row):
    data = shot()
    data[row] += 4 * data[row].std() * np.random.default_rng(0).normal(size=500)
    assert [(f.row, f.kind) for f in find_faults(data, 150 + 12 * np.arange(40))] == [
        (row, "noisy")
    ]


def test_a_change_of_polarity_across_the_source_is_no_fault():
    assert not find_faults(shot() * np.sign(np.arange(40) - 19.5)[:, None])


def test_the_strong_trace_at_the_source_is_not_noisy():
    data = shot()
    data[17] *= 20
    assert not find_faults(data, 25 * (np.arange(40) - 17))


@pytest.mark.parametrize("shape", [(1, 1), (1, 300), (4, 2), (5, 300), (12, 20), (7, 130)])
def test_small_panels_of_noise_have_no_faults(shape):
    assert not find_faults(np.random.default_rng(1).normal(size=shape).astype(np.float32))
