import numpy as np
import pytest
import segyio
from seismic_files import rsf, samples_of, su

from sfdl.methods.baselines.registry import METHODS, baseline

NOISY = np.random.default_rng(0).standard_normal((2, 16, 100)).astype(np.float32)


def samples(path):
    with segyio.open(path, ignore_geometry=True) as file:
        return file.trace.raw[:].reshape(NOISY.shape)


def headers(path):
    raw = path.read_bytes()
    return raw[:3600] + np.frombuffer(raw[3600:], np.uint8).reshape(32, -1)[:, :240].tobytes()


@pytest.mark.parametrize("method", METHODS)
def test_each_gather_is_filtered_and_every_header_kept(run, write, folder, method):
    noisy, output = write("noisy.sgy", NOISY), folder / "out.sgy"
    run(f"sfbaseline method={method} fmin=9 noise=n.sgy", stdin=noisy.read_bytes(), stdout=output)
    assert headers(output) == headers(noisy)
    expected = [baseline(gather, 0.004, method, fmin=9) for gather in NOISY]
    np.testing.assert_allclose(samples(output), expected, atol=1e-5)
    np.testing.assert_allclose(samples(output) + samples(folder / "n.sgy"), NOISY, atol=1e-5)


@pytest.mark.parametrize(
    "fields",
    [{"offset": 10 * np.arange(-8, 8)}, {"sx": 5, "gx": 1000 * np.arange(16), "scalco": -100}],
    ids=["offsets", "coordinates"],
)
def test_the_fan_takes_its_spacing_from_the_headers_and_keeps_gaps(run, fields):
    gather = NOISY[0] * (np.arange(16) != 6)[:, None]
    output = run("sfbaseline method=fan", stdin=su(gather, fldr=1, **fields)).stdout
    expected = baseline(gather, 0.004, "fan", dx=10) * (gather != 0)
    np.testing.assert_allclose(samples_of(output), expected, atol=1e-5)


def test_the_fan_needs_a_spacing(run):
    run("sfbaseline method=fan", stdin=rsf(NOISY), fails="give it with dx=")
    run("sfbaseline method=fan dx=10", stdin=rsf(NOISY))


def test_no_strength_changes_nothing(run, write):
    noisy = write("noisy.su", NOISY).read_bytes()
    assert run("sfbaseline method=fk strength=0", stdin=noisy).stdout == noisy


def test_a_setting_of_another_method_is_refused_before_any_output(run, write):
    noisy = write("noisy.sgy", NOISY)
    assert not run("sfbaseline method=tfd order=3", stdin=noisy, fails="has no order=").stdout
