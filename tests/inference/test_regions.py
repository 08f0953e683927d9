from dataclasses import replace

import numpy as np
import pytest
from seismic_files import noise as white
from simulated import DT, line

from sfdl.gathers.panels import Panel
from sfdl.inference.spectral.regions import Region, doubtful_regions
from sfdl.numerics import rms
from sfdl.stages.listing import model_pipeline, network_of
from sfdl.stages.refine import Refine


def test_only_where_signal_and_noise_meet_is_in_doubt():
    signal, noise = np.zeros((2, 128, 2048), np.float32)
    signal[:, 512:768], noise[70:80] = white(128, 256), 1
    assert doubtful_regions(signal + noise, noise, 64, 0.85) == [
        Region(slice(56, 128), slice(448, 832))
    ]
    assert doubtful_regions(signal, 0 * noise, 64, 0.85) == []


def test_noise_everywhere_puts_the_whole_gather_in_doubt():
    data = white(128, 2048)
    assert doubtful_regions(data, data / 2, 64, 0.85) == [Region(slice(0, 128), slice(0, 2048))]


def test_the_fades_of_adjoining_regions_add_up_to_one():
    total = np.zeros((64, 100))
    for rows in (slice(0, 40), slice(24, 64)):
        total[rows] += Region(rows, slice(0, 100)).fade(total.shape, 64)
    np.testing.assert_allclose(total, 1, atol=1e-6)


@pytest.mark.parametrize("rows", [slice(None), slice(40, 44)], ids=["background", "streak"])
def test_neighbours_lower_the_error_of_a_poor_first_estimate(rows):
    truth, rng = line(3, traces=160, samples=512), np.random.default_rng(0)
    panels = []
    for step, signal in enumerate(truth, -1):
        noise, taken = np.zeros((2, *signal.shape), np.float32)
        noise[rows], taken[rows] = rng.standard_normal(noise[rows].shape), 0.3 * signal[rows]
        found = (0.8 * noise + taken)[None]
        panels.append(replace(Panel.of(signal + noise, DT), noise=found, step=step))
    own = replace(panels.pop(1), found_by=network_of(model_pipeline("default", mode="strong")))
    first, alone, together = (
        rms(own.data - found[0] - truth[1])
        for found in (
            own.noise,
            Refine().noise(own),
            Refine().noise(replace(own, neighbours=panels)),
        )
    )
    assert together < 0.95 * min(first, alone)


def poorly_estimated(truth, rows, found=0.8):
    """Panels with white noise on `rows`, of which a first estimate has only the share `found`."""
    rng, panels = np.random.default_rng(0), []
    for step, signal in enumerate(truth, -(len(truth) // 2)):
        noise = np.zeros_like(signal)
        noise[rows] = signal.std() * rng.standard_normal(noise[rows].shape)
        panels.append(replace(Panel.of(signal + noise, DT), noise=found * noise[None], step=step))
    return replace(panels.pop(len(truth) // 2), neighbours=panels)


def test_clean_traces_beside_a_noisy_one_keep_their_samples():
    own = poorly_estimated(line(3, traces=64, samples=256), [30])
    noise = Refine().noise(own)[0]
    assert rms(noise[30] - own.noise[0, 30]) > 0.05 * rms(noise[30])
    assert rms(np.delete(noise, 30, axis=0)) < 1e-4 * rms(noise[30])


def test_neighbours_make_up_for_noise_that_was_taken_only_in_part():
    truth = line(3, traces=64, samples=256)
    own = poorly_estimated(truth, slice(None), found=0.7)
    first, last = (rms(own.data - each[0] - truth[1]) for each in (own.noise, Refine().noise(own)))
    assert last < first


@pytest.mark.parametrize(
    ("traces", "asked", "reach"), [(120, None, 5), (480, None, 3), (2000, None, 2), (2000, 4, 4)]
)
def test_large_gathers_hold_fewer_neighbours_unless_they_are_asked_for(traces, asked, reach):
    stage = Refine() if asked is None else Refine().as_asked(asked)
    settled = stage.settled([Panel.of(np.broadcast_to(np.float32(0), (traces, 4001)), DT)], False)
    assert settled.reach == settled.facts()["neighbours"] == reach
