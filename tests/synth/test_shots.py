import numpy as np
import pytest

from sfdl.synth import arrivals
from sfdl.synth.events import TimeAxis, spike_spectra
from sfdl.synth.shots import simulate_shots
from sfdl.synth.survey import WATER_VELOCITY, draw_survey
from sfdl.synth.wavelets import band, minimum_phase


def gathers(count, **settings):
    return [shot.data for shot in simulate_shots(count, 32, 300, **settings)]


def test_a_seed_repeats_and_another_differs():
    assert np.array_equal(gathers(2, seed=1), gathers(2, seed=1))
    assert not np.allclose(gathers(1, seed=1), gathers(1, seed=2))


@pytest.mark.parametrize("kind", ["marine", "land", "stack"])
@pytest.mark.parametrize(
    ("traces", "samples", "dt"), [(1, 16, 0.004), (24, 400, 0.0005), (24, 100, 0.008)]
)
def test_any_shape_and_interval_gives_unit_rms(kind, traces, samples, dt):
    for shot in simulate_shots(4, traces, samples, dt, kind=kind, vary=True):
        assert shot.data.shape == (traces, samples)
        assert shot.data.dtype == np.float32
        assert np.mean(shot.data**2) == pytest.approx(1, rel=1e-3)


def test_shots_of_a_line_are_alike_and_varied_surveys_are_not():
    def likeness(pair):
        return abs(np.mean(pair[0] * pair[1]))

    assert np.median([likeness(gathers(2, seed=seed)) for seed in range(5)]) > 0.7
    assert np.median([likeness(gathers(2, seed=seed, vary=True)) for seed in range(5)]) < 0.2


def test_a_given_spacing_is_kept():
    (shot,) = simulate_shots(1, 8, 64, kind="land", spacing=100)
    np.testing.assert_allclose(np.diff(shot.receivers), 100)


def test_a_spike_lands_at_its_time_between_samples():
    axis = TimeAxis(100, 0.004)
    spectra = spike_spectra(axis, np.array([[0.1, 0.202]]), np.ones((1, 2)))
    traces = axis.to_time(spectra * band(axis.frequencies, 5, 50))
    assert traces[0].argmax() == 25
    assert traces[1, 50] == pytest.approx(traces[1, 51], rel=1e-3)
    assert traces[1, 50] == pytest.approx(traces[1].max(), rel=1e-3)


def test_the_direct_wave_travels_at_the_speed_of_water():
    rng = np.random.default_rng(0)
    survey = draw_survey(rng, "marine", 24, 500, 0.004)
    times, _ = arrivals.first_arrivals(survey, 0, rng)
    np.testing.assert_allclose(times[0], survey.offsets / WATER_VELOCITY)


def test_minimum_phase_keeps_the_amplitude_and_is_causal():
    amplitude = band(np.fft.rfftfreq(8192, 0.004), 8, 50, 2, 3)
    spectrum = minimum_phase(amplitude)
    np.testing.assert_allclose(np.abs(spectrum), amplitude, atol=1e-4)
    energy = np.fft.irfft(spectrum) ** 2
    assert energy[4096:].sum() < 1e-4 * energy.sum()
