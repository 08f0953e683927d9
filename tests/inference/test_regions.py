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
        Region(slice(56, 104), slice(448, 832))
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
