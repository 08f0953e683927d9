"""Gathers as panels: who is whose neighbour, and what the samples mean."""

import pickle

import numpy as np
import pytest
from field_layouts import Record, shot, wavefield
from seismic_files import noise, open_gathers, rsf, su

from sfdl.errors import SfdlError
from sfdl.gathers.arranging.levels import block_means, find_levels
from sfdl.gathers.panels import split_panels

SENSORS = (11, 12, 13, 14)


def panels_of(content, **options):
    with open_gathers(content, **options) as reader:
        return split_panels(pickle.loads(pickle.dumps(next(iter(reader)))))


def shuffled(record):
    return record[np.random.default_rng(0).permutation(len(record.data))]


def renumbered(record):
    return record.but(tracf=np.arange(len(record.data)) + 1)


def assert_finds(content, record, count):
    """The panels are the record's own, each either way along its line."""
    found = {panel.data.tobytes() for panel in panels_of(content)}
    assert len(found) == count
    for expected in np.split(record.data, count):
        assert {expected.tobytes(), expected[::-1].tobytes()} & found


def test_a_plain_gather_is_its_own_panel_and_is_not_copied():
    gather = next(iter(open_gathers(shot().segy())))
    (panel,) = split_panels(gather)
    assert panel.is_whole
    assert panel.data is gather.data
    assert panel.channels.tolist() == list(range(24))


@pytest.mark.parametrize("form", ["segy", "su", "rsf"])
def test_each_sensor_is_a_panel_in_every_format(form, tmp_path):
    record = shot(sensors=SENSORS)
    mixed = renumbered(record[np.arange(96).reshape(4, 24).T.ravel()])
    content = mixed.rsf(tmp_path) if form == "rsf" else getattr(mixed, form)()
    assert_finds(content, record, 4)
    assert [panel.label[0] for panel in panels_of(content)] == list(SENSORS)
    assert panels_of(content)[2].channels.tolist() == list(range(24))


@pytest.mark.parametrize("headers", [{}, {"gx": 0, "gy": 0, "offset": np.arange(72) % 24 * 25}])
@pytest.mark.parametrize("order", [np.arange(72), np.arange(72).reshape(3, 24).T.ravel()])
def test_sensors_with_no_code_are_told_apart_by_their_shared_stations(order, headers):
    record = shot(sensors=(1, 1, 1)).but(**headers)
    assert_finds(renumbered(record[order]).segy(), record, 3)


@pytest.mark.parametrize("heading", [0, 0.6, np.pi / 2, 2.5])
@pytest.mark.parametrize("keeps_channels", [True, False])
@pytest.mark.parametrize("order", ["line", "snake", "station", "offset", "random"])
def test_receiver_lines_are_found_in_any_order(order, keeps_channels, heading):
    record, grid = shot(lines=4, heading=heading), np.arange(96).reshape(4, 24)
    rows = {
        "line": grid.ravel(),
        "snake": np.r_[grid[0], grid[1, ::-1], grid[2], grid[3, ::-1]],
        "station": grid.T.ravel(),
        "offset": np.argsort(record.fields["offset"]),
        "random": np.random.default_rng(0).permutation(96),
    }[order]
    laid_out = record[rows] if keeps_channels else renumbered(record[rows])
    assert_finds(laid_out.segy(), record, 4)


@pytest.mark.parametrize(
    "fields",
    [
        {"fldr": 1, "offset": np.arange(24) * 25},
        {"fldr": 1, "offset": np.abs(np.arange(24) * 25 - 290), "tracf": np.arange(24) + 1},
        {"fldr": 1, "tracf": np.arange(24) + 1},
        {"cdp": np.arange(24) + 100},
        {"cdp": 7, "fldr": np.arange(24) * 5 % 24, "offset": np.arange(24) * 50},
        {"gx": 500, "fldr": np.arange(24), "sx": np.arange(24) * 25},
    ],
    ids=["offsets", "split spread", "channels", "section", "midpoint", "receiver"],
)
def test_shuffled_traces_go_back_in_order(fields):
    record = Record(wavefield(), fields)
    assert panels_of(record.segy(), key="none")[0].is_whole
    (panel,) = panels_of(shuffled(record).segy(), key="none")
    assert panel.data.tobytes() in (record.data.tobytes(), record.data[::-1].tobytes())


def test_streamers_with_only_offsets_are_split_where_those_fly_back():
    record = shot(lines=3).but(gx=0, gy=0, offset=np.arange(72) % 24 * 25 + 100)
    assert_finds(record.segy(), record, 3)


def test_a_crooked_line_with_a_gap_stays_whole():
    along = np.r_[0:10, 18:32] * 25.0
    record = shot().but(gx=along, gy=120 * np.sin(along / 150))
    assert panels_of(record.segy())[0].is_whole


def test_headers_that_the_samples_contradict_are_not_believed():
    stale = shuffled(shot()).but(wavefield())
    assert panels_of(stale.segy())[0].is_whole
    aligned_already = shot().but(delrt=np.arange(24) // 3 % 2 * 48)
    assert panels_of(aligned_already.segy())[0].is_whole
    weighted_already = shot().but(trwf=np.arange(24) % 3 + 10)
    assert panels_of(weighted_already.su())[0].is_whole


def test_dead_and_auxiliary_traces_leave_gaps_in_the_channels(tmp_path):
    record = shot().but(trid=np.r_[4, 6, [1] * 10, 2, [1] * 11])
    for content in (record.segy(), record.rsf(tmp_path)):
        (panel,) = panels_of(content)
        assert panel.channels.tolist() == [*range(2, 12), *range(13, 24)]


@pytest.mark.parametrize("scalar", [0, -10])
def test_start_times_are_aligned_and_noise_goes_back(scalar):
    whole, shifts = wavefield(samples=172), np.arange(24) // 3 % 2 * 12
    data = np.stack(
        [trace[shift : shift + 160] for trace, shift in zip(whole, shifts, strict=True)]
    )
    record = shot().but(data, delrt=shifts * (40 if scalar else 4), tscalar=scalar)
    (panel,) = panels_of(record.segy())
    np.testing.assert_allclose(panel.data, whole, atol=1e-6)
    panel.put_back(panel.data[None], into := np.zeros((1, 24, 160), np.float32))
    np.testing.assert_array_equal(into[0], data)


def test_delays_of_part_of_a_sample_are_aligned_too():
    delays = np.arange(24) % 4

    def pulse(times):
        return np.sin(0.1 * (times - 300)) * np.exp(-np.square((times - 300) / 60))

    (panel,) = panels_of(shot().but(pulse(4 * np.arange(160) + delays[:, None]), delrt=delays).su())
    np.testing.assert_allclose(panel.data - pulse(4.0 * np.arange(161)), 0, atol=1e-3)


@pytest.mark.parametrize("form", ["integers", "floats", "rsf"])
def test_weights_give_true_amplitudes(form, tmp_path):
    powers = np.arange(24) * 7 % 3 + 10
    record = shot().but(np.rint(wavefield() * 2.0 ** powers[:, None]), trwf=powers)
    content = record.rsf(tmp_path) if form == "rsf" else record.segy(2 if form == "integers" else 5)
    (panel,) = panels_of(content)
    np.testing.assert_allclose(panel.data, wavefield(), atol=1e-3)
    panel.put_back(panel.data[None], into := np.zeros((1, 24, 160), np.float32))
    np.testing.assert_array_equal(into[0], record.data)


@pytest.mark.parametrize(
    "levels",
    [np.full(24, 5.0), np.full(24, -0.2), np.arange(24) % 7 - 3.0, 9.0 * (np.arange(24) == 5)],
    ids=["large", "small", "each its own", "one trace"],
)
def test_a_constant_level_comes_off_and_a_mute_stays(levels):
    clean = wavefield(samples=400) + noise(24, 400) / 4
    data = clean + levels[:, None]
    data[:, :60] = clean[:, :60] = 0
    (panel,) = panels_of(shot().but(data).segy())
    np.testing.assert_allclose(panel.data, clean, atol=0.08)
    assert not panel.data[:, :60].any()


def test_a_bias_that_starts_with_the_first_arrivals_is_no_constant_level():
    data = noise(24, 640) + 2
    assert find_levels(data, block_means(data)) is not None
    data[:, :60] *= 1e-3
    assert find_levels(data, block_means(data)) is None


def test_the_mean_of_swell_is_no_level():
    phases = np.random.default_rng(0).uniform(0, 7, (24, 1))
    swell = 5 * np.sin(2 * np.pi * 1.3 * 0.004 * np.arange(400) + phases)
    assert panels_of(shot().but(wavefield(samples=400) + swell).segy())[0].is_whole


def test_an_envelope_is_in_no_panel_and_a_biased_waveform_is(caplog):
    data = wavefield() + noise(24, 160) / 4
    assert len(panels_of(shot().but(data - data.min()).segy())) == 1
    assert len(panels_of(shot().but(np.rint(99 * data + 9) % 2**16).segy(11))) == 1
    assert not caplog.text
    envelope = shot().but(np.hypot(data, np.roll(data, 3, axis=1))).segy()
    assert panels_of(envelope) == []
    assert "like an envelope" in caplog.text
    assert panels_of(envelope, arrange=False)[0].is_whole


@pytest.mark.parametrize(
    ("content", "cure"),
    [
        (rsf(noise(8, 8), "label1=Offset unit1=km label2=Time"), "sftransp plane=12"),
        (rsf(noise(2, 8, 8), "label1=Inline label2=Crossline label3=Time"), "sftransp plane=13"),
        (rsf(noise(8, 8), "label1=Depth unit1=m label2=Time"), "sftransp plane=12"),
        (rsf(noise(8, 8), "label1=Distance label2=Depth"), "sftransp plane=12"),
        (rsf(noise(8, 8), "label1=Frequency unit1=Hz"), "spectra"),
        (su(noise(8, 8), trid=111), "spectra"),
        (su(noise(8, 8), trid=123), "envelopes"),
    ],
    ids=range(7),
)
def test_what_holds_no_waveforms_is_refused(content, cure):
    with pytest.raises(SfdlError, match=cure):
        panels_of(content)
    assert panels_of(content, domain="time")[0].is_whole


def test_an_impossible_interval_is_refused():
    with pytest.raises(SfdlError, match=r"1e-12 s.*dt="):
        panels_of(rsf(noise(8, 8), "d1=1e-12"))
