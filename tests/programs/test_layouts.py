"""However a file lays a wavefield out, every program should see the same one."""

import io
import json
from pathlib import Path

import numpy as np
import pytest
from field_layouts import Record, across, filtered, shot, wavefield
from hypothesis import given, settings
from hypothesis import strategies as st
from seismic_files import noise, open_gathers, samples_of, saved
from sfdl.inference.portable import PortableEstimator

from sfdl.filtering import driver
from sfdl.filtering.jobs import divide, load
from sfdl.filtering.selection import Choice, Selection
from sfdl.gathers.long_gathers import LineSorter
from sfdl.gathers.store import GatherStore
from sfdl.io.rsf.reader import read_array
from sfdl.patches.boxes import Box, read_boxes
from sfdl.patches.files import Patches
from sfdl.training.sampling import sample_by_boxes, sample_gathers

TRACES, SAMPLES, LATEST = 32, 500, 12
INTERLEAVED = np.arange(48).reshape(2, 24).T.ravel()


def snr(truth, estimate):
    return 10 * np.log10(np.square(truth).sum() / np.square(estimate - truth).sum())


def network():
    return PortableEstimator.from_model("default", "cpu")


@st.composite
def layouts(draw):
    sensors = draw(st.sampled_from([(1,), (11, 12), (11, 12, 13, 14)]))
    return {
        "sensors": sensors,
        "lines": draw(st.integers(1, 4 // len(sensors))),
        "gains": [10.0 ** draw(st.floats(0, 3)) for _ in sensors],
        "order": draw(st.sampled_from(["blocks", "interleaved", "offset", "random"])),
        "keeps_channels": draw(st.booleans()),
        "delay_every": draw(st.sampled_from([0, 1, 3, 11])),
        "weights": draw(st.booleans()),
        "bias": draw(st.sampled_from([0, 0.3, -5, 20])),
        "bias_varies": draw(st.booleans()),
        "form": draw(st.sampled_from(["ieee", "ibm", "integers", "su", "rsf"])),
        "seed": draw(st.integers(0, 99)),
    }


@pytest.mark.parametrize("method", ["across", "network"])
@settings(max_examples=20)
@given(layouts())
def test_any_layout_is_filtered_as_well_as_the_plain_one(method, tmp_path, layout):
    estimator = across if method == "across" else network()
    random = np.random.default_rng(layout["seed"])
    size = (TRACES, SAMPLES + LATEST, layout["seed"], random.uniform(0, 6))
    clean = shot(layout["lines"], layout["sensors"], *size)
    count = len(clean.data)
    noisy = clean.data + random.normal(0, 0.5, clean.data.shape).astype(np.float32)
    plain = [
        samples_of(filtered(Record(panel).segy(), estimator))
        for panel in np.split(noisy, count // TRACES)
    ]

    every = layout["delay_every"]
    shifts = random.integers(0, LATEST + 1, count)[np.arange(count) // (every or count)]
    recorded = np.arange(count)[:, None], shifts[:, None] + np.arange(SAMPLES)
    powers = random.integers(6, 10, count) if layout["weights"] else np.full(count, 8)
    gains = (np.repeat(layout["gains"], count // len(layout["gains"])) * 2.0**powers)[:, None]
    bias = layout["bias"] * (random.normal(size=(count, 1)) if layout["bias_varies"] else 1)
    stored = np.rint((noisy[recorded] + bias) * gains)
    order = {
        "blocks": np.arange(count),
        "interleaved": np.arange(count).reshape(-1, TRACES).T.ravel(),
        "offset": np.argsort(clean.fields["offset"], kind="stable"),
        "random": random.permutation(count),
    }[layout["order"]]
    record = clean.but(stored, delrt=4 * shifts, trwf=powers)[order]
    record = record if layout["keeps_channels"] else record.but(tracf=np.arange(count) + 1)
    content = {
        "ieee": record.segy,
        "ibm": lambda: record.segy(1),
        "integers": lambda: record.segy(2),
        "su": record.su,
        "rsf": lambda: record.rsf(tmp_path),
    }[layout["form"]]()
    result = samples_of(filtered(content, estimator))[np.argsort(order)] / gains - bias

    versions = (clean.data[recorded], np.concatenate(plain)[recorded], result)
    for truth, expected, found in zip(
        *(np.split(each, count // TRACES) for each in versions), strict=True
    ):
        assert snr(truth, expected) > 7
        assert abs(snr(truth, found) - snr(truth, expected)) < 1


def test_unsigned_samples_keep_their_centre_their_mutes_and_their_dead_traces():
    signed = np.rint(1000 * wavefield() + 100 * noise(24, 160))
    signed[:, :20] = signed[7] = 0
    expected = samples_of(filtered(shot().but(signed).segy(3), across))
    found = samples_of(filtered(shot().but(signed + 32768).segy(11), across)) - 32768
    np.testing.assert_allclose(found, expected, atol=12)
    assert not found[:, :20].any()
    assert not found[7].any()


def test_rsf_with_headers_is_filtered_as_its_segy_is(tmp_path):
    shots = shot(lines=2).but(fldr=np.repeat([5, 6], 24), trid=np.tile([4, 6, *[1] * 22], 2))
    output = samples_of(filtered(shots.rsf(tmp_path), across))
    np.testing.assert_array_equal(output, samples_of(filtered(shots.segy(), across)))
    np.testing.assert_array_equal(output[24:26], shots.data[24:26])
    assert [gather.key for gather in open_gathers(shots.rsf(tmp_path))] == [5, 6]


def test_a_stale_table_is_named_and_not_used(tmp_path, caplog):
    content = shot().rsf(tmp_path)
    shot(lines=2).rsf(tmp_path)
    assert next(iter(open_gathers(content))).field("trid") is None
    assert "headers for 48 traces" in caplog.text


@pytest.mark.parametrize("longest", [40, 100])
@pytest.mark.parametrize("order", ["line", "offset", "random"])
@pytest.mark.parametrize("drops", [False, True])
def test_a_long_shot_is_filtered_line_by_line(order, longest, drops, folder, monkeypatch):
    record = shot(lines=3, traces=48).but(trid=np.where(np.arange(144) == 30, 2, 1))
    rows = {
        "line": np.arange(144),
        "offset": np.argsort(record.fields["offset"]),
        "random": np.random.default_rng(0).permutation(144),
    }[order]
    twice = record[np.r_[rows, rows]].but(fldr=np.repeat([1, 2], 144))
    content = twice.rsf(folder) if order == "offset" else twice.segy()
    choice = Selection([Choice("gx", [range(201)])], drop=True) if drops else None
    outputs = []
    for lengths in ((1000, 10), (longest, 10)):
        monkeypatch.setattr(driver, "run_lengths", lambda samples, lengths=lengths: lengths)
        files = io.BytesIO(), io.BytesIO()
        reader = open_gathers(content)
        driver.filter_gathers(reader, files[0], across, noise=files[1], selection=choice)
        outputs.append([file.getvalue() for file in files])
    assert outputs[1] == outputs[0]
    assert outputs[0][0] != content


def test_workers_are_sent_the_sorted_runs(folder):
    record = shot(lines=6)
    path = saved(record[np.argsort(record.fields["offset"])].segy(), folder)
    sorter = LineSorter(reader := open_gathers(path), 50, 4)
    runs = [run for job in divide(reader, (50, 4), iter(()), 0, 0, sorter) for run in load(job)]
    assert [len(run) for run in runs] == [48, 48, 48]
    np.testing.assert_array_equal(np.concatenate([run.data for run in runs]), record.data)


@pytest.fixture
def two_sensors():
    """A plain record, and the same interleaved, weighted, delayed and with a time break."""
    record = shot(sensors=(11, 12)).but(np.rint(100 * shot(sensors=(11, 12)).data))
    powers, shifts = np.arange(48) % 3, np.arange(48) // 3 % 2 * 5
    moved = np.stack([np.roll(each, -n) for each, n in zip(record.data, shifts, strict=True)])
    laid_out = record.but(moved * 2.0 ** powers[:, None], trwf=powers, delrt=4 * shifts)
    laid_out = laid_out[np.r_[INTERLEAVED, 0]]
    return record, laid_out.but(trid=np.r_[laid_out.fields["trid"][:-1], 4]).segy(3)


def test_training_draws_on_panels(two_sensors):
    record, content = two_sensors
    with GatherStore(io.BytesIO(content)) as store:
        drawn = np.concatenate(sample_gathers(store))
        noisy, clean = sample_by_boxes(store, [Box(0, 1, 2)])
    np.testing.assert_array_equal(drawn[:, :160], record.data)
    np.testing.assert_array_equal(np.r_[clean[0], noisy[0]], drawn)


def test_patches_to_train_on_have_no_level():
    data = wavefield() + noise(24, 160) / 10
    patches = Patches(GatherStore(io.BytesIO(shot().but(data + 5).segy())))
    np.testing.assert_allclose(patches[0], data, atol=0.02)
    np.testing.assert_array_equal(patches.unrepaired(0), data + 5)


def test_patches_hold_panels_and_merge_back(two_sensors, run, folder):
    record, content = two_sensors
    original = saved(content, folder)
    run("sfpatch size=160,24", stdin=original, stdout="whole.rsf")
    patches, header = read_array("whole.rsf")
    np.testing.assert_array_equal(np.concatenate(patches[[0, 2]]), record.data)
    assert header.integer("patch_version") == 2
    cut = run("sfpatch size=50,10 overlap=0.3", stdin=content).stdout
    assert run(f"sfmerge like={original}", stdin=cut).stdout == content
    merged = samples_of(run("sfmerge", stdin=cut).stdout)
    np.testing.assert_array_equal(merged[:48], samples_of(content)[:48])


def test_boxes_count_traces_as_the_file_does(two_sensors, run):
    record, content = two_sensors
    Path("boxes.csv").write_text("fldr,first_trace,last_trace,last_sample\n1,4,4,100\n")
    words = "sfpatch size=160,8 boxes=boxes.csv class=noisy table=table.csv"
    np.testing.assert_array_equal(samples_of(run(words, stdin=content).stdout), record.data[24:32])
    assert read_boxes("table.csv") == [Box(0, 1, 16, 0, 160)]


def test_noise_is_detected_on_its_own_sensor(run):
    record = shot(sensors=(11, 12), traces=48, samples=600)
    data = record.data + noise(96, 600) / 20
    data[68:73] += 15 * np.sin(0.07 * np.arange(600) + 7 * noise(5, 1))
    found, gains = [], np.repeat([1000, 1], 48)[:, None]
    for rows in (np.arange(48, 96), np.arange(96).reshape(2, 48).T.ravel()):
        run(
            "sfnoisedetect",
            stdin=record.but(data * gains)[rows].segy(),
            stdout="b.csv",
        )
        found.append({row for box in read_boxes("b.csv") for row in rows[box.region[0]]})
    assert {68, 72} <= found[0] == {row for row in found[1] if row >= 48}
    assert not found[1] & set(range(20, 25))


def test_the_qc_sees_signal_lost_from_a_weak_sensor(run, folder):
    record = shot(sensors=(11, 12))
    gains, kept = np.repeat([1000, 1], 24)[:, None], np.repeat([1, 0.5], 24)[:, None]
    noisy = saved(record.but(record.data * gains + 9000)[INTERLEAVED].segy(), folder)
    output = record.but(record.data * gains * kept + 9000)[INTERLEAVED].segy()
    report = json.loads(run(f"sfdenoiseqc noisy={noisy} report=json", stdin=output).text)
    assert report["worst"]["removed_energy"] == pytest.approx(0.125, abs=0.01)


def test_sfdlinfo_shows_what_was_inferred(two_sensors, run):
    facts = json.loads(run("sfdlinfo report=json", stdin=two_sensors[1]).text)
    assert facts["sensors"] == ["pressure", "vertical"]
    assert (facts["domain"], facts["start"], facts["panels"]) == ("time", [0, 0.02], [2, 2])
    assert facts["arranging"] == ["split by sensor", "start times aligned", "weights applied"]
    assert "split by sensor" in run("sfdlinfo", stdin=two_sensors[1]).text
    assert "split by" not in run("sfdlinfo arrange=n", stdin=two_sensors[1]).text
    depth = Record(wavefield(), {"cdp": np.arange(24) + 1, "dt": 25000})
    text = run("sfdlinfo", stdin=depth.segy(binary=[(3217, "H", 25000)])).text
    assert "0.025 km" in text
    assert "domain=time" in text


def test_no_strength_returns_each_awkward_file_or_refuses_it_by_name(run, shared):
    refused = {"fft": "spectra", "pairswapped": "pairs swapped", "transposed": "sftransp"}
    paths = [
        path
        for path in (shared / "data/layouts").iterdir()
        if path.suffix in (".sgy", ".su", ".rsf")
    ]
    assert len(paths) > 25
    for path in paths:
        outcome = run("sfbaseline method=tfd strength=0", stdin=path, check=False)
        if outcome.code:
            outcome.checked(refused[path.stem.removesuffix("_truth")])
        elif path.suffix == ".rsf":
            assert samples_of(outcome.stdout).tobytes() == samples_of(path).tobytes()
        else:
            assert outcome.stdout == path.read_bytes(), path.name


def test_an_envelope_passes_a_filter_unchanged_with_a_warning(run):
    content = shot().but(np.abs(wavefield() + noise(24, 160) / 4)).segy()
    outcome = run("sfbaseline method=lowcut", stdin=content)
    assert outcome.stdout == content
    assert "arrange=n" in outcome.stderr
    assert not run("sfdlconvert to=rsf tfile=t.rsf", stdin=content).stderr
