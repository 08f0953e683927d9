from dataclasses import replace

import numpy as np
import pytest
from other_records import band_noise, earthquake, uncorrelated
from seismic_files import open_gathers
from simulated import DT, line

from sfdl.gathers.panels import split_panels
from sfdl.inference.time_scale import network_interval
from sfdl.stages import Panel
from sfdl.stages.choice.kind import kind_of, surface_waves_dominate
from sfdl.stages.despike import spike_places
from sfdl.synth.noise import simulate_noise


def kind(data, dt=DT):
    return kind_of([Panel.of(np.float32(data), dt)]).name


def with_noise(data, name, times, seed=0):
    noise = simulate_noise(name, data.shape, DT, np.random.default_rng(seed))
    return data + times * data.std() * noise / noise.std()


@pytest.mark.parametrize("survey", ["land", "marine"])
@pytest.mark.parametrize("seed", range(3))
def test_shots_are_gathers_though_drowned_or_flipped(survey, seed):
    shot = line(1, 48, 600, kind=survey, seed=seed, spacing=30)[0]
    flips = np.random.default_rng(seed).choice([-1, 1], (48, 1))
    noisy = [with_noise(shot, name, 5, seed) for name in ("swell", "bandpass")]
    assert {kind(data) for data in (shot, shot[::2], shot * flips, *noisy)} == {"gathers"}


@pytest.mark.parametrize("seed", range(4))
def test_a_stack_is_known_without_headers(seed):
    stack = line(1, 96, 500, kind="stack", seed=seed, spacing=12.5)[0]
    assert kind(stack) == kind(with_noise(stack, "bandpass", 0.5)) == "stack"


@pytest.mark.parametrize("seed", range(3))
def test_a_fibres_stripes_are_no_flat_reflectors(seed):
    rng = np.random.default_rng(seed)
    data = rng.normal(size=(128, 600)) + band_noise(rng, 600, (10, 60))
    assert "model=das" in kind_of([Panel.of(np.float32(data), 0.0005)]).reason


def test_a_finely_sampled_stack_with_some_structure_is_no_fibre_record():
    assert kind(line(1, 96, 500, kind="stack", seed=7, spacing=12.5)[0], 0.0005) == "stack"


@pytest.mark.parametrize(("nodes", "km", "dt"), [(24, 0.3, 0.01), (8, 1, 0.008), (60, 0.1, 0.005)])
def test_sparse_nodes_are_unlike(nodes, km, dt):
    assert kind(earthquake(nodes, km, dt, seed=nodes), dt) == "unlike"


def test_one_station_has_too_few_traces():
    assert kind(earthquake(3, 0), 0.01) == "few"


@pytest.mark.parametrize(("hz", "seconds"), [((8, 70), 4), ((90, 10), 12), ((12, 60), 3)])
def test_sweeps_are_known(hz, seconds):
    assert kind(uncorrelated(hz, seconds)) == "sweeps"


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_strong_ground_roll_dominates_and_swell_does_not(seed):
    shot = line(1, 48, 750, kind="land", seed=seed)[0]
    found = [
        surface_waves_dominate([Panel.of(np.float32(data), DT)])
        for data in (with_noise(shot, "groundroll", 3, seed), with_noise(shot, "swell", 3), shot)
    ]
    assert found == [True, False, False]


@pytest.mark.parametrize(("faster", "netdt"), [(1, None), (4, DT), (8, DT)])
def test_time_is_slowed_until_ground_roll_has_its_usual_frequency(faster, netdt):
    data = with_noise(line(1, 48, 750, kind="land")[0], "groundroll", 3, seed=2)
    assert network_interval([Panel.of(data, DT / faster)], False, DT, True) == netdt


@pytest.mark.parametrize(
    ("spacing", "speed", "hz", "netdt"),
    [(2, 250, 100, 0.004), (2, 250, 45, 0.002), (4, 180, 100, 0.002), (10, 340, 35, None)],
)
def test_time_is_slowed_until_slow_waves_dip_as_usual_and_reflections_allow(
    spacing, speed, hz, netdt
):
    offsets, times = spacing * np.arange(1, 41), 0.0005 * np.arange(2000)
    slow, fast = times - offsets[:, None] / speed - 0.03, times - offsets[:, None] / 3000 - 0.02
    data = 5 * np.exp(-((slow / 0.02) ** 2)) * np.sin(200 * slow)
    data += np.exp(-((fast * hz) ** 2)) * np.sin(2 * np.pi * hz * fast)
    panel = replace(Panel.of(np.float32(data), 0.0005), offsets=offsets)
    assert network_interval([panel], False, DT, True) == netdt


def test_recorded_shots_are_gathers_and_only_one_has_spikes(shared):
    for path in sorted(shared.glob("data/field/ozdata.*.su")):
        with open_gathers(path) as reader:
            panels = split_panels(next(iter(reader)))
        assert kind_of(panels).name == "gathers", path.name
        spiky = set(spike_places(panels[0].data)[0].tolist())
        assert spiky == ({62} if path.name == "ozdata.18.su" else set()), path.name
