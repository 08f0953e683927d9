"""model=auto, hum= and edits=."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from other_records import earthquake, uncorrelated
from seismic_files import noise, samples_of, su
from simulated import DT, line

import sfdl
from sfdl.synth.noise import simulate_noise

SHOTS = line(2, 24, 300, spacing=50)
SHOT, COUNT = SHOTS[0], np.arange(1, 25)
OWN_MODEL = Path(__file__).parents[1] / "compatibility/version1/model.rsf"


def summary(run, stdin, parameters=""):
    done = run(f"sfdenoise summary=run.json {parameters}", stdin=stdin)
    return json.loads(Path("run.json").read_text()), done


@pytest.mark.parametrize(
    ("fields", "kind"),
    [
        ({"fldr": 1, "offset": 25 * COUNT}, "gathers"),
        ({"sx": 500, "gx": 25 * COUNT, "cdp": COUNT}, "gathers"),
        ({"fldr": 7, "tracf": COUNT, "cdp": COUNT}, "gathers"),
        ({"offset": 100 + COUNT // 13 * 25, "fldr": COUNT % 12, "cdp": COUNT}, "gathers"),
        ({"cdp": COUNT}, "stack"),
        ({"cdp": COUNT, "fldr": 90 + COUNT // 3, "sx": 25 * COUNT}, "stack"),
        ({"iline": 5, "xline": COUNT}, "stack"),
        ({"byte221": 1 + (COUNT - 1) // 12, "byte225": (COUNT - 1) % 12}, "stack"),
    ],
)
def test_headers_tell_gathers_from_stacks_and_the_choice_is_said_and_recorded(run, fields, kind):
    record, done = summary(run, su(SHOT, **fields), "strength=0")
    model = {"gathers": "default", "stack": "stack"}[kind]
    assert record["settings"]["kind"] == kind
    assert done.stderr.startswith(f"sfdenoise: chose model={model}, because ")
    assert done.stderr.count("\n") == 1


@pytest.mark.parametrize(
    ("fields", "model"),
    [
        ({"fldr": 1, "sx": 500, "gx": 25 * COUNT}, "interference"),
        ({"fldr": COUNT, "sx": 500, "gx": 25 * COUNT}, "interference"),
        ({}, "interference"),
        ({"fldr": COUNT, "sx": 25 * COUNT, "gx": 500}, "blended"),
        ({"fldr": COUNT}, "blended"),
    ],
)
def test_interference_gets_the_weights_for_the_gathers_order(run, fields, model):
    record, done = summary(run, su(SHOT, **fields), "model=interference key=none strength=0")
    assert record["settings"]["model"] == model
    assert ("chose model=blended" in done.stderr) == (model == "blended")


def test_a_second_source_is_taken_from_a_receiver_gather_in_python():
    truth = line(1, 48, 400, kind="marine")[0]
    other = simulate_noise("blending", truth.shape, DT, np.random.default_rng(0))
    noisy, headers = truth + other * truth.std() / other.std(), {"fldr": 1 + np.arange(48)}
    output = sfdl.denoise(noisy, DT, model="interference", mode="strong", headers=headers)
    assert (output - truth).std() < 0.35 * truth.std()


@pytest.mark.parametrize("nodes", [3, 24])
def test_an_earthquake_on_sparse_nodes_keeps_its_bytes(run, nodes):
    given = su(earthquake(nodes), dt=10000)
    done = run("sfdenoise", stdin=given)
    assert done.stdout == given
    assert "only spikes and hum" in done.stderr


def test_uncorrelated_records_do_not_go_to_the_network(run):
    record, _ = summary(run, su(uncorrelated()))
    assert [each["stage"] for each in record["stages"]] == ["despike", "hum", "chosen", "bursts"]


def test_wide_gathers_after_narrow_ones_still_go_to_the_network(run):
    data = np.concatenate([SHOT[:8], SHOT])
    data[20] += 5 * SHOT.std() * noise(300)
    fields = {
        "cdp": np.repeat([1, 2, 3, 4, 5], [2, 2, 2, 2, 24]),
        "offset": np.r_[COUNT[:8], COUNT],
    }
    change = samples_of(run("sfdenoise key=cdp", stdin=su(data, **fields)).stdout) - data
    assert not change[:8].any()
    assert change[20].std() > SHOT.std()


def test_one_huge_spike_does_not_disturb_the_rest(run):
    spiked = SHOT.copy()
    spiked[10, 150] = 1e6 * np.abs(SHOT).max()
    with_spike, without = (samples_of(run("sfdenoise", stdin=su(x)).stdout) for x in (spiked, SHOT))
    assert (with_spike - without).std() < 0.03 * SHOT.std()


def humming(hz):
    quiet = earthquake(3)[:, :1000]
    return quiet, quiet + np.float32(
        3 * quiet.std() * np.sin(2 * np.pi * hz * DT * np.arange(1000))
    )


@pytest.mark.parametrize(
    ("hz", "parameter", "goes"),
    [(50, "", True), (50, "hum=n", False), (50, "hum=60", False), (72, "hum=72", True)],
)
def test_hum_is_removed_as_asked(run, hz, parameter, goes):
    quiet, data = humming(hz)
    output = samples_of(run(f"sfdenoise {parameter}", stdin=su(data)).stdout)
    assert (output - quiet).std() < 0.1 * quiet.std() if goes else np.array_equal(output, data)


@pytest.mark.parametrize(
    ("parameter", "stages"), [("", ["network"]), ("hum=auto", ["hum", "network"])]
)
def test_a_model_file_gains_no_stage_unless_asked(run, parameter, stages):
    record, done = summary(run, su(SHOT), f"model={OWN_MODEL} {parameter}")
    assert [each["stage"] for each in record["stages"]] == stages
    assert not done.stderr


@pytest.mark.parametrize("value", ["loud", "0", "-50", "nan", "inf"])
def test_a_bad_hum_is_a_usage_error(run, value):
    assert run(f"sfdenoise hum={value}", stdin=su(SHOT), fails="frequency in Hz").code == 2


@pytest.mark.parametrize("times", [0, 3])
def test_the_closing_line_suggests_the_ground_roll_model_when_it_dominates(run, times):
    shot = line(1, 48, 750, kind="land", seed=2)[0]
    waves = simulate_noise("groundroll", shot.shape, DT, np.random.default_rng(2))
    given = su(shot + times * shot.std() / waves.std() * waves, offset=10 * np.arange(48))
    closing = run("sfdenoise verb=y strength=0", stdin=given).stderr.splitlines()[-1]
    assert ("model=groundroll" in closing) == bool(times)


@pytest.mark.parametrize("parameters", ["", "sort=offset:600"])
def test_edits_lists_bad_traces_in_the_files_order_and_changes_nothing(run, parameters):
    data, codes = np.concatenate(SHOTS), np.ones(48)
    data[3], codes[8], data[20, 5] = 0, 2, np.nan
    data[36] *= -1
    data[0], codes[0] = 0, 4  # A time break is no dead trace.
    fields = {"fldr": np.repeat([101, 102], 24), "tracf": np.tile(COUNT + 10, 2), "trid": codes}
    given = su(data, offset=np.tile(50 * COUNT, 2), gx=np.tile(50 * COUNT, 2), **fields)
    done = run(f"sfdenoise edits=traces.csv {parameters}", stdin=given)
    assert done.stdout == run(f"sfdenoise {parameters}", stdin=given).stdout
    rows = csv.DictReader(Path("traces.csv").read_text().splitlines())
    assert [(row["shot"], row["channel"], row["kind"], row["trace"]) for row in rows] == [
        ("101", "14", "dead", "4"),
        ("101", "19", "dead", "9"),
        ("101", "31", "spiky", "21"),
        ("102", "23", "reversed", "37"),
    ]


def test_edits_is_for_one_input(run):
    for name in ("a.su", "b.su"):
        Path(name).write_bytes(su(SHOT))
    Path("done").mkdir()
    run("sfdenoise a.su b.su out=done edits=traces.csv", fails="one input")
    assert not Path("traces.csv").exists()


def test_python_makes_the_same_choice_and_takes_hum():
    (quiet, data), record = humming(50), {}
    assert (sfdl.denoise(data, DT, summary=record) - quiet).std() < 0.1 * quiet.std()
    assert record["settings"]["kind"] == "few"
    assert np.array_equal(sfdl.denoise(data, DT, hum=False), data)
    sfdl.denoise(SHOT, DT, headers={"cdp": COUNT}, strength=0, summary=record)
    assert record["settings"]["kind"] == "stack"
