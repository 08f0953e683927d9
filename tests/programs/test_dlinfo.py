import json

import numpy as np
import pytest
from seismic_files import noise, ramp, rsf, samples_of, segy

from sfdl.io.model import ModelFile, write_model


def facts(run, stdin, *words):
    return json.loads(run("sfdlinfo report=json", *words, stdin=stdin).text)


def expected_rows(shared):
    folder = shared / "data/formats"
    for line in (folder / "expected.tsv").read_text().splitlines()[1:]:
        name, traces, samples, rms = line.split()
        yield folder / name, (int(traces), int(samples), pytest.approx(float(rms), 1e-5, 0))


def test_seismic_facts(run):
    data = np.full((24, 10), -3, np.float32)
    data[0, :2] = np.nan, np.inf
    content = segy(data, 5, "<", fldr=[1] * 14 + [2] * 10, trid=[2] + [1] * 23)
    assert facts(run, content) == {
        "format": "segy",
        "sample_format": "float32",
        "endian": "little",
        "revision": 1,
        "text": "ebcdic",
        "traces": 24,
        "samples": 10,
        "dt": 0.004,
        "gathers": 2,
        "grouping": "fldr",
        "gather_traces": [10, 14],
        "dead_or_auxiliary": 1,
        "domain": "time",
        "start": [0, 0],
        "sensors": [],
        "panels": [1, 1],
        "arranging": [],
        "assumed": [],
        "not_finite": 2,
        "rms": pytest.approx(3),
        "min": -3,
        "max": -3,
    }
    assert "traces per gather  10 to 14\n" in run("sfdlinfo", stdin=content).text


def test_complex_rsf_is_described(run):
    content = rsf(np.full((2, 3), 3 + 4j, "c8"), data_format="native_complex")
    assert facts(run, content)["rms"] == pytest.approx(5)


def test_labels_cannot_drive_the_terminal(run):
    assert "\x1b" not in run("sfdlinfo", stdin=rsf(ramp(), 'label1="\x1b[2J"')).text


def test_model_facts(run, folder):
    write_model("model.rsf", ModelFile(noise(50), "fast", {"width": 8}, 0.002, 48))
    found = facts(run, folder / "model.rsf")
    assert (found["net"], found["parameters"], found["dt"]) == ("fast", 48, 0.002)
    run("sfdlinfo", stdin=(folder / "model.rsf").read_bytes()[:-1] + b"\0", fails="checksum")


def test_third_party_files_from_a_file_and_a_pipe(run, shared):
    for path, expected in expected_rows(shared):
        for stdin in (path, path.read_bytes()):
            found = facts(run, stdin)
            assert (found["traces"], found["samples"], found["rms"]) == expected, path.name
        if (exact := path.with_name(f"{path.name}.npy")).exists():
            np.testing.assert_array_equal(samples_of(path).ravel(), np.load(exact).ravel())


def test_third_party_files_that_are_damaged(run, shared):
    folder = shared / "data/formats"
    run("sfdlinfo", stdin=folder / "ozdata.10.su", fails="byte 443840, in trace 78")
    assert facts(run, folder / "ozdata.10.su", "salvage=y")["traces"] == 77
    assert facts(run, folder / "f11_02673_45Hz.segy")["not_finite"] == 2091
    run("sfdlinfo", stdin=folder / "text.sgy", fails="no traces")


@pytest.mark.parametrize(
    ("name", "gathers", "grouping"),
    [
        ("field/655_79_PR.SGY", 1, "section"),
        ("field/penobscot_xl1155.sgy", 1, "section"),
        ("field/viking_small.segy", 4, "fldr"),
        ("formats/f3.sgy", 23, "iline"),
    ],
)
def test_field_files_are_grouped(run, shared, name, gathers, grouping):
    found = facts(run, shared / "data" / name)
    assert (found["gathers"], found["grouping"]) == (gathers, grouping)
