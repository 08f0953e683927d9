import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sfdl.errors import SfdlError
from sfdl.methods.baselines.noise_spectrum import noise_amplitudes
from sfdl.methods.baselines.registry import METHODS, baseline
from sfdl.methods.baselines.windows import Windows
from sfdl.numerics import rms
from sfdl.qc.metrics import snr_db

DT = 0.004
TIMES = DT * np.arange(400)


def dipping_events(dt=DT):
    times, traces = np.arange(0, 1.6, dt), np.arange(48)[:, None]
    gather = 0
    for start, dip in [(0.2, 0.002), (0.5, 0.004), (0.9, -0.003), (1.3, 0)]:
        phase = (np.pi * 25 * (times - start - dip * traces)) ** 2
        gather = gather + (1 - 2 * phase) * np.exp(-phase)
    return (gather / rms(gather)).astype(np.float32)


def white(shape):
    return np.random.default_rng(1).standard_normal(shape).astype(np.float32)


SIGNAL = dipping_events()


@given(st.integers(1, 70), st.floats(0.5, 90), st.sampled_from([2, 4]))
def test_join_undoes_split(count, length, fold):
    windows, data = Windows(count, length, fold), white((2, count))
    np.testing.assert_allclose(windows.join(windows.split(data)), data, atol=1e-5)


@pytest.mark.parametrize(("frequency", "gain"), [(4, 1 / 257), (8, 0.5), (32, 1)])
def test_lowcut_has_the_stated_response_and_no_phase_shift(frequency, gain):
    wave = np.sin(2 * np.pi * frequency * DT * np.arange(2000))[None]
    filtered = baseline(wave, DT, "lowcut", fmin=8)
    np.testing.assert_allclose(filtered[:, 500:-500], gain * wave[:, 500:-500], atol=1e-3)


@pytest.mark.parametrize("dt", [0.002, 0.004])
@pytest.mark.parametrize(
    ("method", "least"), [("fxdecon", 7), ("fk", 12), ("curvelet", 10), ("nlm", 10)]
)
def test_defaults_suppress_random_noise_as_strong_as_the_signal(method, least, dt):
    signal = dipping_events(dt)
    assert snr_db(signal, baseline(signal + white(signal.shape), dt, method)) > least


@pytest.mark.parametrize("method", ["tfd", "fxdecon", "fk", "curvelet", "nlm"])
def test_clean_events_pass(method):
    assert snr_db(SIGNAL, baseline(SIGNAL, DT, method)) > 25


def test_tfd_removes_swell_but_only_up_to_fmax():
    noisy = SIGNAL.copy()
    noisy[[5, 6, 7, 30]] += 10 * np.sin(2 * np.pi * 9 * TIMES) * np.hanning(400)
    assert snr_db(SIGNAL, noisy) < 0
    assert snr_db(SIGNAL, baseline(noisy, DT, "tfd")) > 18
    assert snr_db(SIGNAL, baseline(noisy, DT, "tfd", fmax=3)) < 0


@pytest.mark.parametrize(("frequency", "gain"), [(50, 0), (100, 0), (49, 0.5), (25, 1), (150, 1)])
def test_a_notch_has_the_stated_response_and_no_phase_shift(frequency, gain):
    wave = np.sin(2 * np.pi * frequency * 0.002 * np.arange(3000))[None]
    filtered = baseline(wave, 0.002, "notch", frequency=50, harmonics=2)
    np.testing.assert_allclose(filtered[:, 1000:-1000], gain * wave[:, 1000:-1000], atol=0.02)


@pytest.mark.parametrize(("velocity", "gain"), [(500, 0), (-500, 0), (3000, 1), (-3000, 1)])
def test_a_fan_rejects_slow_events_either_way(velocity, gain):
    times = TIMES - 5 * np.arange(96)[:, None] / velocity
    wave = np.sin(2 * np.pi * 20 * times)
    filtered = baseline(wave, DT, "fan", vreject=800, vpass=1500, dx=5)
    assert rms((filtered - gain * wave)[24:-24, 100:-100]) < 0.03


def test_settings_that_make_no_filter_are_refused():
    with pytest.raises(SfdlError, match="Nyquist 125"):
        baseline(SIGNAL, DT, "notch", frequency=150)
    with pytest.raises(SfdlError, match="faster than vreject"):
        baseline(SIGNAL, DT, "fan", vreject=900, vpass=600)


def test_fmin_adds_a_low_cut_to_any_method():
    noisy = SIGNAL + np.cos(2 * np.pi * 1.25 * TIMES)
    assert snr_db(SIGNAL, baseline(noisy, DT, "tfd")) < 5
    assert snr_db(SIGNAL, baseline(noisy, DT, "tfd", fmin=4)) > 20


@pytest.mark.parametrize("spectrum", ["streaks", "coherent"])
def test_fk_follows_noise_of_the_named_kind(spectrum):
    traces = np.arange(48)[:, None]
    noise = {
        "streaks": 2 * white(SIGNAL.shape) * (traces < 16),
        "coherent": np.sin(2 * np.pi * 14 * (TIMES - 0.02 * traces)),
    }[spectrum]
    matched = snr_db(SIGNAL, baseline(SIGNAL + noise, DT, "fk", spectrum=spectrum))
    assert matched > snr_db(SIGNAL, baseline(SIGNAL + noise, DT, "fk")) + 4


def test_noise_level_is_found_beneath_signal_and_beside_a_mute():
    noisy = np.pad(SIGNAL + 0.5 * white(SIGNAL.shape), [(0, 0), (600, 0)])
    assert np.median(noise_amplitudes(noisy, DT)) == pytest.approx(0.5, rel=0.15)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", [(1, 1), (1, 200), (2, 3), (5, 37), (30, 1)])
def test_any_size_of_gather_is_filtered(method, shape):
    filtered = baseline(white(shape), DT, method)
    assert (filtered.shape, filtered.dtype) == (shape, np.float32)
    assert rms(filtered) < 1.5 * rms(white(shape))
    assert not baseline(np.zeros(shape), DT, method).any()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("scale", [1e-25, 1e25])
def test_scaling_the_input_scales_the_output(method, scale):
    noisy = (SIGNAL + white(SIGNAL.shape))[:16]
    assert snr_db(baseline(noisy, DT, method), baseline(scale * noisy, DT, method) / scale) > 80


@pytest.mark.parametrize(
    ("method", "name", "whole"),
    [
        ("tfd", "traces", 121),
        ("tfd", "window", 0.8),
        ("fk", "traces", 120),
        ("fk", "window", 0.8),
        ("fxdecon", "traces", 60),
        ("fxdecon", "order", 20),
    ],
)
def test_a_window_larger_than_the_gather_is_cut_down_to_it(method, name, whole):
    noisy = white((60, 100))
    np.testing.assert_array_equal(
        baseline(noisy, DT, method, **{name: 10**15}), baseline(noisy, DT, method, **{name: whole})
    )


def test_a_prediction_filter_that_would_fill_the_memory_is_refused():
    with pytest.raises(SfdlError, match="order= over 64"):
        baseline(white((200, 8)), DT, "fxdecon", order=100001)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("method", "kept"), [("tfd", 1), ("fk", 0), ("curvelet", 0)])
def test_a_huge_threshold_does_not_overflow(method, kept):
    noisy = white((16, 100))
    np.testing.assert_allclose(
        baseline(noisy, DT, method, threshold=1e308), kept * noisy, atol=1e-5
    )


@pytest.mark.parametrize(
    ("method", "settings", "message"),
    [
        ("median", {}, "use one of lowcut, notch, fan, tfd"),
        ("fk", {"order": 3}, "method=fk has no order="),
        ("fk", {"spectrum": "pink"}, "use one of random, streaks"),
        ("lowcut", {"fmin": 125}, "Nyquist"),
        ("lowcut", {"fmin": 1e-12}, "too low"),
        ("tfd", {"fmin": 1e-320}, "too low"),
        ("nlm", {"traces": 100001}, "up to 255"),
    ],
)
def test_bad_settings_are_refused(method, settings, message):
    with pytest.raises(SfdlError, match=message):
        baseline(SIGNAL, DT, method, **settings)
