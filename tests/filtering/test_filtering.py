import io
import threading

import numpy as np
import pytest
from seismic_files import CODES, noise, open_gathers, ramp, rsf, samples_of, segy

from sfdl.errors import SfdlError
from sfdl.filtering import driver
from sfdl.filtering.driver import filter_gathers
from sfdl.gathers.writer import LikeWriter
from sfdl.io.rsf.reader import read_array


def smear(data, dt):
    """Spreads every sample to its neighbours in time and space, as a network would."""
    padded = np.pad(data, 1)
    return (padded[2:, 1:-1] + padded[:-2, 1:-1] + padded[1:-1, 2:] + padded[1:-1, :-2]) / 8


def filtered(content, estimator=smear, format=None, **settings):
    output, removed = io.BytesIO(), io.BytesIO()
    reader = open_gathers(content, format=format)
    filter_gathers(reader, output, estimator, noise=removed, **settings)
    return output.getvalue(), removed.getvalue()


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("code", CODES)
def test_output_and_removed_add_up_under_the_same_headers(code, order):
    content = segy(ramp(), code, order, offset=range(6))
    output, removed = filtered(content)
    assert np.abs(samples_of(removed)).max() > 10
    np.testing.assert_allclose(samples_of(output) + samples_of(removed), ramp(), atol=1e-4)
    assert output[:3600] == content[:3600]
    before, after = (next(iter(open_gathers(file))).records[:, :240] for file in (content, output))
    np.testing.assert_array_equal(after, before)


@pytest.mark.parametrize("code", CODES)
def test_unchanged_samples_keep_their_bytes(code):
    """Random bytes hold unnormalised IBM floats, NaN payloads and more bits than float32 has."""
    content = segy(ramp(1, 400), code)[:3840]
    size = (len(segy(ramp(1, 400), code)) - 3840) // 400
    content += np.random.default_rng(code).bytes(400 * size)
    first_half = np.arange(400) < 200
    output, _ = filtered(content, lambda data, dt: data / 2 * first_half, code)
    assert output != content
    assert output[-200 * size :] == content[-200 * size :]
    assert filtered(content, format=code, strength=0)[0] == content
    copy = io.BytesIO()
    with open_gathers(content, format=code) as reader, LikeWriter(copy, reader) as writer:
        for gather in reader:
            writer.write(gather, gather.data.copy())
    assert copy.getvalue() == content


def test_strength_scales_what_is_removed():
    data = noise(6, 10)
    _, removed = filtered(rsf(data), strength=0.25)
    np.testing.assert_allclose(samples_of(removed), smear(data, 0) / 4)


def test_integers_clip_with_one_warning_or_become_floats(caplog):
    content = segy(ramp(), 8)
    output, removed = filtered(content, lambda data, dt: -data)
    np.testing.assert_array_equal(samples_of(output), np.minimum(2 * ramp(), 127))
    np.testing.assert_array_equal(samples_of(output) + samples_of(removed), ramp())
    assert [message.split()[0] for message in caplog.messages] == [str((ramp() > 63).sum())]
    assert filtered(content, lambda data, dt: -data, floats=True)[0] == segy(2 * ramp())


def test_dead_and_auxiliary_traces_neither_change_nor_disturb():
    data, codes = noise(8, 10), np.array([4, 1, 1, 2, 1, 0, 1, 1])
    data[[0, 3]] *= 1e9
    data[5] = 0
    output = samples_of(filtered(segy(data, trid=codes))[0])
    passive, live = [0, 3, 5], [1, 2, 4, 6, 7]
    np.testing.assert_array_equal(output[passive], data[passive])
    np.testing.assert_array_equal(output[live], data[live] - smear(data[live], 0))


def test_each_sensor_is_filtered_apart():
    data = noise(24, 10)
    output = samples_of(filtered(segy(data, trid=[11, 12] * 12))[0])
    for sensor in (slice(0, None, 2), slice(1, None, 2)):
        np.testing.assert_array_equal(output[sensor], data[sensor] - smear(data[sensor], 0))


@pytest.mark.parametrize("code", [3, 5])
def test_mutes_stay_zero(code):
    data = ramp(6, 20) + (0.5 if code == 5 else 0)
    data[np.tril_indices(6)] = data[:, -1:] = data[2, 8:12] = 0
    output = samples_of(filtered(segy(data, code))[0])
    assert not output[data == 0].any()
    assert (output != data)[data != 0].all()


def test_a_chance_zero_among_integers_is_filtered():
    data = ramp()
    data[3, 4] = 0
    assert samples_of(filtered(segy(data, 3))[0])[3, 4] < 0


def test_nan_and_inf_stay_put_and_are_counted_once(caplog):
    data = noise(2, 6, 10)
    data[0, 2, 3], data[1, 4, 5], data[1, 0, 0] = np.nan, np.inf, -np.inf
    output, removed = (samples_of(file).reshape(data.shape) for file in filtered(rsf(data)))
    np.testing.assert_array_equal(np.isfinite(output), np.isfinite(data))
    np.testing.assert_allclose(output + removed, data, atol=1e-6)
    assert [message.split()[0] for message in caplog.messages] == ["3"]


def test_a_long_gather_goes_in_runs_without_seams(monkeypatch):
    monkeypatch.setattr(driver, "RUN_SAMPLES", 200)
    monkeypatch.setattr(driver, "RUN_MARGIN", 2)
    data, widths = noise(101, 10), []
    output, _ = filtered(rsf(data), lambda run, dt: widths.append(len(run)) or smear(run, dt))
    assert max(widths) <= 22
    np.testing.assert_array_equal(samples_of(output), data - smear(data, 0))


def test_each_patch_of_a_cube_is_a_gather_and_its_keys_stay():
    cube = noise(2, 3, 4, 10)
    output, header = read_array(io.BytesIO(filtered(rsf(cube, 'origin="1,2 3"'))[0]))
    np.testing.assert_array_equal(output[1, 2], cube[1, 2] - smear(cube[1, 2], 0))
    assert header.get("origin") == "1,2 3"


def test_lanes_work_at_once_and_keep_the_order():
    content, both = rsf(noise(8, 6, 10)), threading.Barrier(2)

    def in_pairs(data, dt):
        both.wait(timeout=60)
        return smear(data, dt)

    assert filtered(content, in_pairs, lanes=2) == filtered(content)


def test_components_go_to_their_own_outputs():
    data, second = noise(6, 10), io.BytesIO()
    output, _ = filtered(
        rsf(data), lambda d, dt: np.stack([d / 2, d / 4]), components=[None, second]
    )
    np.testing.assert_allclose(samples_of(output), data / 4, rtol=1e-6)
    np.testing.assert_array_equal(samples_of(second.getvalue()), data / 4)


@pytest.mark.parametrize(
    ("estimator", "words"),
    [(lambda data, dt: data[1:], "shape"), (lambda data, dt: data * np.nan, "not finite")],
)
def test_a_bad_estimate_is_an_error(estimator, words):
    with pytest.raises(SfdlError, match=words):
        filtered(rsf(ramp()), estimator)
