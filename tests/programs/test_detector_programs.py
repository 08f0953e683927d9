import csv
import re

import numpy as np
import pytest
from seismic_files import rsf

from sfdl.methods.detection import finder
from sfdl.patches.boxes import read_boxes


@pytest.fixture(scope="module")
def line(run_anywhere, tmp_path_factory):
    """Twenty shots, every second one with swell, and the boxes round it."""
    folder = tmp_path_factory.mktemp("line")
    clean = run_anywhere("sfsynthshots n1=384 n2=40 n3=20 to=segy seed=3").stdout
    boxes = folder / "true.csv"
    return run_anywhere("sfaddnoise share=0.5", f"boxes={boxes}", stdin=clean).stdout, boxes


def classes(outcome):
    return [row["class"] for row in csv.DictReader(outcome.text.splitlines())]


def test_each_gather_gets_its_class(run, line):
    outcome = run("sfnoisedetect report=gathers", stdin=line[0])
    assert classes(outcome) == ["clean", "noisy"] * 10
    assert "10 of 20 gathers are noisy" in outcome.stderr


def test_the_boxes_file_reads_back_and_is_drawn(run, folder, line):
    pytest.importorskip("matplotlib")
    run("sfnoisedetect threshold=0.7 picture=boxes.png show=2", stdin=line[0], stdout="found.csv")
    found = read_boxes("found.csv", [(40, 384)] * 20)
    assert {box.gather for box in found} == {box.gather for box in read_boxes(line[1])}
    assert all(0.7 <= box.score <= 1 for box in found)
    assert (folder / "boxes.png").read_bytes().startswith(b"\x89PNG")


def test_boxes_in_a_very_long_gather_count_from_its_first_trace(run, monkeypatch):
    monkeypatch.setattr(finder, "_RUN_TRACES", 50)
    section = np.tile(np.sin(np.arange(400) * 0.7, dtype=np.float32), (1, 150, 1))
    section[0, 120:123] += np.sin(np.arange(400) / 8 + np.arange(3)[:, None] * 2)
    run("sfnoisedetect", stdin=rsf(section, "d1=0.004"), stdout="found.csv")
    (box,) = read_boxes("found.csv")
    assert (box.gather, box.trace_start, box.trace_stop) == (0, 120, 123)


def test_a_new_detector_learns_and_reports_on_held_out_gathers(run, line):
    shots, boxes = line
    training = "sfdetecttrain width=12 steps=120 batch=6 rate=0.008"
    report = run(training, f"boxes={boxes}", stdin=shots, stdout="new.rsf").stderr
    figures = re.search(r"AP@0.5 (\S+), AP@\[0.5:0.95\] (\S+) on 4 held-out gathers", report)
    assert float(figures[1]) > 0.5
    assert len(classes(run("sfnoisedetect model=new.rsf report=gathers", stdin=shots))) == 20


def test_training_can_continue_from_the_shipped_detector(run, line):
    report = run("sfdetecttrain init=detector steps=1", f"boxes={line[1]}", stdin=line[0]).stderr
    assert float(re.search(r"AP@0.5 (\S+),", report)[1]) > 0.8


def test_mistakes_get_one_clear_line(run, folder, line):
    shots = line[0]
    (folder / "one.csv").write_text("gather\n2\n")
    (folder / "beyond.csv").write_text("gather\n2\n21\n")
    run("sfdetecttrain boxes=one.csv", stdin=shots, fails="label more gathers")
    run("sfdetecttrain boxes=beyond.csv", stdin=shots, fails="there is no gather 21")
    run("sfdetecttrain boxes=one.csv init=detector width=8", stdin=shots, fails="leave out width=")
    run("sfnoisedetect model=default", stdin=shots, fails="not a detector")
    run("sfnoisedetect show=1", stdin=shots, fails="give picture=")


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("swell/noisy.rsf", ["noisy"] * 8),
        ("crosssurvey/noisy.rsf", ["noisy"] * 8),
        ("swell/clean.rsf", ["clean"] * 2),
    ],
)
def test_recorded_shots_get_the_right_class(run, shared, name, expected):
    assert classes(run("sfnoisedetect report=gathers", stdin=shared / "bench" / name)) == expected
