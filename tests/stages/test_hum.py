import numpy as np
import pytest
from scipy.signal import chirp

from sfdl.stages.hum.search import Spectra, suspect_traces, tapered
from sfdl.stages.hum.stage import MAINS, find_hum
from sfdl.synth.shots import simulate_shots


def shot(samples=1000, dt=0.002, traces=24, seed=1):
    data = next(iter(simulate_shots(1, traces, samples, dt, seed=seed))).data
    hiss = np.random.default_rng(seed).normal(size=data.shape)
    return (data / data.std() + 0.02 * hiss).astype(np.float32)


def hum(shape, dt, hz, orders=(1, 3, 5), seed=2):
    """`hz` may vary along the traces, or between them."""
    rng = np.random.default_rng(seed)
    phase = 2 * np.pi * dt * np.cumsum(np.broadcast_to(hz, shape), axis=1)
    sizes, starts = rng.uniform(1, 3, (2, len(orders), shape[0], 1))
    lines = [
        a / h * np.cos(h * phase + 9 * b) for h, a, b in zip(orders, sizes, starts, strict=True)
    ]
    return np.sum(lines, axis=0, dtype=np.float32)


def snr_after(signal, noise, dt):
    found = find_hum(signal + noise, dt)
    return 20 * np.log10(signal.std() / (noise - found).std())


@pytest.mark.parametrize(
    ("hz", "dt", "samples", "orders"),
    [
        (60.03, 0.002, 1000, (1, 2, 3)),
        (50.0, 0.002, 1000, (1, 3, 5)),  # The fifth lies at Nyquist.
        (59.9, 0.004, 750, (1, 3, 5)),  # aliased to 70 and 50 Hz
        (50.1, 0.004, 1000, (1, 2, 3)),  # The third's alias beats with the second.
        (49.92, 0.001, 1000, (3, 5, 7)),  # behind a notch filter
        (16.7, 0.004, 1000, (1, 3, 5)),
        (58.6, 0.004, 750, (1, 3)),  # a ship's generator
        (60.0, 0.01, 600, (1,)),  # The fundamental itself is aliased.
    ],
)
def test_hum_goes(hz, dt, samples, orders):
    signal = shot(samples, dt) if dt <= 0.004 else shot(samples, 0.004)
    assert snr_after(signal, hum(signal.shape, dt, hz, orders), dt) > 22


@pytest.mark.parametrize("seconds", [4, 30])
def test_a_drift_of_frequency_and_amplitude_is_followed(seconds):
    signal, times = np.tile(shot(500, 0.004, 8), seconds // 2), np.arange(250 * seconds) * 0.004
    noise = hum(signal.shape, 0.004, 60 + 0.08 * np.sin(times * 0.7), (1, 3))
    assert snr_after(signal, noise * np.float32(1 + 0.15 * np.cos(times * 0.5)), 0.004) > 20


def test_each_trace_of_a_receiver_gather_has_its_own_frequency():
    signal = shot()
    hz = np.random.default_rng(0).normal(50, 0.03, (len(signal), 1))
    assert snr_after(signal, hum(signal.shape, 0.002, hz, (1, 3)), 0.002) > 25


@pytest.mark.parametrize("own_hz", [0, 0.03])
def test_a_wide_gather_is_fitted_with_the_drift_that_some_of_its_traces_show(own_hz):
    signal = shot(traces=100)
    hz = np.linspace(59.9, 60.1, 1000) + np.random.default_rng(0).normal(0, own_hz, (100, 1))
    assert snr_after(signal, hum(signal.shape, 0.002, hz), 0.002) > 30


def test_only_the_humming_trace_changes_and_its_mute_stays():
    data = shot()
    data[7] += hum((1, 1000), 0.002, 50.0)[0]
    data[7, :100] = 0
    found = find_hum(data, 0.002)
    assert np.flatnonzero(found.any(axis=1)).tolist() == [7]
    assert not found[7, :100].any()


def test_a_reflection_keeps_its_spectrum_at_the_frequency_of_the_hum():
    signal = shot()
    data = signal + hum(signal.shape, 0.002, 50.0, (1,))
    before, after = np.fft.rfft([signal, data - find_hum(data, 0.002)])[:, :, 100]
    # A notch filter, or a fit with no weights, would leave nothing here.
    assert np.vdot(before, after).real / np.vdot(before, before).real > 0.9


@pytest.mark.parametrize("seed", range(6))
def test_shots_without_hum_are_left_alone(seed):
    assert find_hum(shot(700, 0.004, seed=seed), 0.004) is None


@pytest.mark.parametrize("hz", [16.7, 50, 60])
@pytest.mark.parametrize("decay", [0.3, 1.0])
def test_ringing_at_a_mains_frequency_is_signal(hz, decay):
    times = np.arange(1500) * 0.002 - np.linspace(0, 0.5, 24)[:, None]
    ringing = 5 * (times > 0) * np.exp(-times / decay) * np.sin(2 * np.pi * hz * times)
    assert find_hum(shot(1500) + np.float32(ringing), 0.002) is None


def test_flat_reflections_do_not_set_off_a_fit():
    spikes = np.random.default_rng(0).normal(size=(40, 1, 500)).astype(np.float32)
    spectra = [Spectra.of(tapered(np.tile(each, (16, 1))), 0.004) for each in spikes]
    assert sum(len(suspect_traces(each, hz)) > 0 for each in spectra for hz in MAINS) <= 3


def test_a_sweep_is_signal():
    times = np.arange(2000) * 0.004 - np.linspace(0, 0.5, 24)[:, None]
    assert find_hum(np.float32(chirp(times, 8, 8, 65)) + shot(2000, 0.004) / 10, 0.004) is None


def test_a_named_frequency_is_the_only_one_looked_for():
    data = shot() + hum((24, 1000), 0.002, 33.0, (1,))
    assert find_hum(data, 0.002, (60.0,)) is None
    assert (data - find_hum(data, 0.002, (33.0,)) - shot()).std() < 0.05


@pytest.mark.parametrize("scale", [1e-30, 1e30])
def test_amplitude_does_not_matter(scale):
    data = shot() + hum((24, 1000), 0.002, 60.0)
    found = find_hum(data * np.float32(scale), 0.002) / scale
    assert np.abs(found - find_hum(data, 0.002)).max() < 0.02


@pytest.mark.parametrize("shape", [(1, 64), (3, 5), (9, 70), (0, 500), (2, 2000)])
@pytest.mark.parametrize("dt", [1e-9, 0.004, 0.015, 1.0])
def test_flat_and_tiny_panels_have_no_hum(shape, dt):
    assert find_hum(np.zeros(shape, np.float32), dt) is None
    assert find_hum(np.random.default_rng(0).normal(size=shape).astype(np.float32), dt) is None


@pytest.mark.parametrize("row", [0, 77, 299])
def test_a_lone_humming_trace_is_found_anywhere_in_a_wide_gather(row):
    data = np.random.default_rng(0).normal(size=(300, 500)).astype(np.float32)
    data[row] += hum((1, 500), 0.004, 60.0, (1,))[0]
    assert np.flatnonzero(find_hum(data, 0.004).any(axis=1)).tolist() == [row]


@pytest.mark.parametrize("taper", [1, 25, 100])
def test_no_tone_is_added_to_a_mute_that_is_not_quite_zero(taper):
    starts = np.linspace(100, 350, 24)[:, None]
    mute = np.float32(np.clip((np.arange(1000) - starts) / taper, 1e-4, 1))
    signal, noise = shot() * mute, hum(mute.shape, 0.002, 60.0) * mute
    data, is_muted = signal + noise, mute < 1e-3
    left = data - find_hum(data, 0.002)
    assert left[is_muted].std() < data[is_muted].std()
    assert (left - signal).std() < 0.1 * noise.std()


@pytest.mark.parametrize("power", [1, 2])
def test_hum_goes_from_gained_traces(power):
    gain = np.linspace(0.1, 1, 1000, dtype=np.float32) ** power
    assert snr_after(shot() * gain, 0.3 * hum((24, 1000), 0.002, 50.0) * gain, 0.002) > 22


def test_a_drift_is_not_extrapolated_into_the_strong_early_times():
    signal = shot(3000, traces=12) * np.float32(np.exp(-np.arange(3000) / 500))
    hz = 59.9 + 0.1 * np.sin(np.arange(3000) * 0.002)
    assert snr_after(signal, signal.std() * hum(signal.shape, 0.002, hz), 0.002) > 25


def test_one_supplys_alias_is_not_taken_for_another_supply():
    signal = shot(600, 0.004)  # The fifth harmonic shows at 49.7 Hz.
    assert snr_after(signal, 3 * hum(signal.shape, 0.004, 59.94), 0.004) > 25


def test_a_dozen_cycles_with_no_harmonics_are_no_proof_of_a_railway():
    data = hum((24, 375), 0.002, 16.7, (1,)) + 0.1 * shot(375)
    assert find_hum(data, 0.002) is None


def test_a_resonance_that_the_shot_sets_off_is_no_railway():
    times = np.arange(750) * 0.004 - np.linspace(0.3, 0.8, 24)[:, None]
    ringing = (times > 0) * np.sin(2 * np.pi * 16.7 * times)
    assert find_hum(np.float32(ringing) + 0.02 * shot(750, 0.004), 0.004) is None
