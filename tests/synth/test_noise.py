import numpy as np
import pytest
import segyio

from sfdl.io.header import Axis
from sfdl.io.rsf.reader import read_array, write_array
from sfdl.patches.boxes import read_boxes
from sfdl.synth.kinds import NOISE_KINDS
from sfdl.synth.noise import NOISE_TYPES, scale_noise, simulate_noise


def rms(values):
    return np.sqrt(np.mean(np.square(values, dtype=float), axis=(-2, -1)))


def share_below(noise, hertz):
    power = (np.abs(np.fft.rfft(noise * np.hanning(noise.shape[1]))) ** 2).sum(axis=0)
    return power[np.fft.rfftfreq(noise.shape[1], 0.004) < hertz].sum() / power.sum()


def test_the_listed_names_are_the_simulators():
    assert tuple(NOISE_TYPES) == NOISE_KINDS


@pytest.mark.parametrize("kind", NOISE_KINDS)
@pytest.mark.parametrize(("shape", "dt"), [((48, 400), 0.004), ((1, 64), 0.001), ((3, 20), 0.008)])
def test_every_noise_has_unit_rms_and_repeats(kind, shape, dt):
    for seed in range(5):
        first, again = (simulate_noise(kind, shape, dt, np.random.default_rng(seed)) for _ in "ab")
        assert np.array_equal(first, again)
        assert rms(first) == pytest.approx(1, rel=1e-4)


@pytest.mark.parametrize(("kind", "hertz"), [("swell", 25), ("tug", 12), ("groundroll", 35)])
def test_low_frequency_noises_are_low(kind, hertz):
    rng = np.random.default_rng(0)
    shares = [share_below(simulate_noise(kind, (48, 500), 0.004, rng), hertz) for _ in range(9)]
    assert np.median(shares) > 0.95


def test_snr_is_a_ratio_of_rms_amplitudes():
    scaled = scale_noise(np.array([3.0, -3.0]), np.array([10.0, 10.0]), snr=5)
    assert scaled.tolist() == [2, -2]


def test_simulated_segy_has_its_geometry_in_the_headers(run):
    run("sfsynthshots n1=100 n2=12 n3=3 dt=0.002 to=segy", stdout="shots.sgy")
    with segyio.open("shots.sgy", ignore_geometry=True) as segy:
        assert (segy.tracecount, len(segy.samples), segyio.dt(segy)) == (36, 100, 2000)
        fields = segyio.su.fldr, segyio.su.sx, segyio.su.gx, segyio.su.offset
        record, source, receiver, offset = (segy.attributes(field)[:] for field in fields)
    assert record.tolist() == [1] * 12 + [2] * 12 + [3] * 12
    assert len(set(source)) == 3
    np.testing.assert_allclose((receiver - source) / 100, offset, atol=0.51)


def test_added_noise_has_each_level_in_turn_and_is_written_alone(run):
    run("sfsynthshots n1=300 n2=32 n3=8", stdout="clean.rsf")
    command = "sfaddnoise type=swell snr=1,5 share=0.5 added=noise.rsf boxes=boxes.csv"
    run(command, stdin="clean.rsf", stdout="noisy.rsf")
    clean, noise, noisy = (read_array(f"{name}.rsf")[0] for name in ("clean", "noise", "noisy"))
    np.testing.assert_array_equal(clean + noise, noisy)
    np.testing.assert_allclose(rms(noise), [0, 1, 0, 0.2, 0, 1, 0, 0.2], atol=1e-4)
    outside = noise.copy()
    for box in read_boxes("boxes.csv"):
        outside[box.gather][box.region] = 0
    assert np.all(rms(outside) <= 0.15 * rms(noise))


def test_recorded_noise_covers_larger_gathers_and_spares_mutes(run):
    signal = np.ones((2, 6, 50), np.float32)
    signal[:, :, :10] = 0
    write_array("signal.rsf", signal, axes=[Axis(50, 0.004), Axis(6), Axis(2)])
    write_array("record.rsf", np.full((2, 8), -7, np.float32), axes=[Axis(8, 0.004), Axis(2)])
    run("sfaddnoise noise=record.rsf snr=4", stdin="signal.rsf", stdout="noisy.rsf")
    np.testing.assert_allclose(read_array("noisy.rsf")[0], 0.75 * signal, rtol=1e-6)
    write_array("record.rsf", np.ones((2, 8), np.float32), axes=[Axis(8, 0.002), Axis(2)])
    run("sfaddnoise noise=record.rsf", stdin="signal.rsf", fails="resample")
