import math

import numpy as np
import pytest
import torch

from sfdl.inference.resampling import resample
from sfdl.methods.detection import anchors
from sfdl.methods.detection.features import mirrored, view_gather
from sfdl.methods.detection.finder import NoiseFinder
from sfdl.methods.detection.learning import focal_loss
from sfdl.methods.detection.precision import average_precision
from sfdl.methods.detection.scores import THRESHOLD
from sfdl.nets.model import load_model
from sfdl.patches.boxes import Box
from sfdl.pretrained import locate_model
from sfdl.synth.contamination import Contamination
from sfdl.synth.noise_boxes import noise_boxes
from sfdl.synth.shots import simulate_shots

DT = 0.004


def test_average_precision_of_a_case_worked_on_paper():
    truth = [Box(0, 0, 10, 0, 100), Box(0, 20, 30, 0, 100), Box(1, 0, 10, 0, 100)]
    found = [
        Box(1, 0, 10, 0, 62, 0.6),  # overlaps the third by 0.62
        Box(0, 0, 10, 0, 100, 0.9),  # the first, exactly
        Box(0, 0, 10, 0, 90, 0.8),  # the first again, so it is false
        Box(2, 20, 30, 0, 100, 0.7),  # the second, but in another gather
    ]
    # By score: hit, miss, miss, hit. Precision is 1 at the 34 recalls up to 1/3, and 1/2 at the
    # 33 up to 2/3. The last hit counts only at the thresholds 0.5, 0.55 and 0.6.
    both, first_only = (34 + 33 / 2) / 101, 34 / 101
    precision = average_precision(truth, found)
    assert precision.at_half == pytest.approx(both)
    assert precision.averaged == pytest.approx((3 * both + 7 * first_only) / 10)
    assert average_precision(truth, truth).averaged == 1
    assert average_precision(truth, []).at_half == 0


def test_focal_loss_is_equation_b_7():
    logits = torch.full((2,), math.log(4))  # a probability of 0.8
    expected = [-0.7 * 0.2**2 * math.log(0.8), -0.3 * 0.8**2 * math.log(0.2)]
    assert focal_loss(logits, torch.tensor([True, False])).tolist() == pytest.approx(expected)


def test_offsets_are_equation_b_3_in_the_units_of_ssd():
    default, box = np.array([[0.0, 0, 2, 10]]), np.array([[0.0, 5, 4, 10]])
    offsets = anchors.encode(box, default)
    assert offsets[0] == pytest.approx([5, 2.5, 5 * math.log(2), -5 * math.log(2)])
    assert anchors.decode(offsets, default) == pytest.approx(box, abs=1e-5)


@pytest.mark.parametrize("cells", [19, 200])
@pytest.mark.parametrize("width", [1, 2, 3, 5, 8, 14, 25, 60])
def test_a_default_box_fits_any_streak_that_is_a_record_long(width, cells):
    streaks = np.array([[first, 0, first + width, cells] for first in range(20, 28)], np.float32)
    assert anchors.overlaps(streaks, anchors.default_boxes(96, cells)).max(axis=1).min() >= 0.5


def test_suppression_keeps_one_box_for_each_region():
    boxes = np.array([[0, 0, 4, 10], [1, 2, 2, 4], [4, 0, 5, 10]], float)
    kept = anchors.suppress(boxes, np.array([0.9, 0.8, 0.7]))
    assert [score for _, score in kept] == [0.9, 0.7]


def test_mirrored_features_are_those_of_the_mirrored_gather():
    gather = np.random.default_rng(0).standard_normal((15, 100), np.float32)
    ours, mirror = (view_gather(each, DT, DT).features for each in (gather, gather[::-1]))
    assert mirrored(ours) == pytest.approx(mirror, abs=1e-5)


def test_true_boxes_hold_the_noise_that_shows():
    signal, noise = np.ones((20, 1000), np.float32), np.zeros((20, 1000), np.float32)
    noise[2:5], noise[9, 400:600], noise[15] = 1, 1, 0.01
    streak, burst = noise_boxes(noise, signal, DT, gather=7)
    assert streak == Box(7, 2, 5, 0, 1000)
    assert burst == Box(7, 9, 10, 400 - 62, 600 + 62)  # wider by the half-second of smoothing
    assert noise_boxes(0 * noise, signal, DT) == []
    assert noise_boxes(1e-6 * noise, signal, DT, gather=7)[0] == streak


@pytest.fixture(scope="module")
def finder():
    return NoiseFinder(load_model("detector"), "cpu")


@pytest.fixture(scope="module")
def streaky():
    gather = next(simulate_shots(1, 60, 600, seed=5)).data
    phases = np.random.default_rng(0).uniform(0, 6, (4, 1))
    gather[20:24] += np.sin(2 * np.pi * 5 * DT * np.arange(600) + phases)
    return gather


def confident(boxes):
    return [box for box in boxes if box.score >= THRESHOLD]


def test_the_shipped_detector_meets_its_targets_on_unseen_surveys(finder):
    truth, found = [], []
    for index, shot in enumerate(simulate_shots(30, kind="mixed", vary=True, seed=77)):
        kinds = [["swell"], ["erratic"], ["swell", "erratic"]][index % 3]
        noise = Contamination(kinds, (1, 2, 5, 10), 0.8, seed=77).noise_for(shot.data, DT, index)
        truth += noise_boxes(noise, shot.data, DT, index)
        found += finder(shot.data + noise, DT, index)
    precision = average_precision(truth, found)
    assert precision.at_half >= 0.8
    assert precision.averaged >= 0.45
    assert locate_model("detector").stat().st_size < 3e6


@pytest.mark.parametrize(
    ("gain", "dt"), [(1, DT), (1e-20, DT), (-1e20, DT), (1, 0.001), (1, 0.008)]
)
def test_a_streak_is_found_at_any_amplitude_and_interval(finder, streaky, gain, dt):
    gather = np.float32(gain) * resample(streaky, DT, dt)
    (box,) = confident(finder(gather, dt))
    assert (box.trace_start, box.trace_stop) == (20, 24)
    assert box.sample_stop - box.sample_start > 0.9 * gather.shape[1]


def test_dead_traces_and_nan_neither_move_boxes_nor_make_them(finder, streaky):
    gather = np.insert(streaky, [3, 3, 40], 0, axis=0)
    gather[4] = np.nan
    (box,) = confident(finder(gather, DT))
    assert (box.trace_start, box.trace_stop) == (22, 26)
    assert finder(0 * streaky, DT) == []


@pytest.mark.parametrize("shape", [(1, 1), (1, 600), (60, 5), (3, 33), (23, 599)])
def test_boxes_lie_inside_a_gather_of_any_size(finder, streaky, shape):
    for box in finder(streaky[: shape[0], -shape[1] :], DT):
        assert 0 <= box.trace_start < box.trace_stop <= shape[0]
        assert 0 <= box.sample_start < box.sample_stop <= shape[1]
