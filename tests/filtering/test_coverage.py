"""Limits and choices that miss the data are named, and offsets taper whatever the trace order."""

from pathlib import Path

import numpy as np
import pytest
from field_layouts import shot
from seismic_files import noise, rsf, samples_of, segy

LOWCUT = "sfbaseline method=lowcut fmin=30"
DATA = noise(48, 251)
RECORDS = np.repeat([101, 102, 104, 105], 12)
OFFSETS = np.arange(48) % 12 * 100 - 200
LINE = segy(DATA, fldr=RECORDS, offset=OFFSETS, cdp=np.arange(48) % 12, delrt=500)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (
            "offmax=1.2",
            "offmax=1.2 leaves nothing to filter: the offsets in stdin run from -200 to 900",
        ),
        ("offmin=2000", "offmin=2000 leaves nothing"),
        ("offmin=120 offmax=180", "offmin=120 with offmax=180 leaves nothing"),
        ("tmin=3", "tmin=3 leaves nothing to filter: the traces in stdin run from 0.5 to 1.5 s"),
        ("tmax=0.4", "tmax=0.4 leaves nothing"),
        ("tmax=1 mute=0:1.1,900:1.4", "tmax=1 with mute= leaves nothing"),
        ("mute=0:0.6,0.9:1.2", "mute= ends at offset 0.9, so it is one time for all traces"),
        ("select=fldr:1-5", "chosen: it has no fldr 1-5: its fldr numbers run from 101 to 105"),
        ("select=fldr:101,103", "stdin has no fldr 103:"),
        ("select=fldr:99-110", "stdin has no fldr 99-100, 106-110:"),
        (
            "select=gather:1-999999999999/2",
            "no gather 5-999999999999: its gather numbers run from 1 to 4",
        ),
    ],
)
def test_a_limit_that_misses_gets_one_line_with_the_range(run, words, message):
    [line] = run(f"{LOWCUT} {words}", stdin=LINE).stderr.splitlines()
    assert message in line


@pytest.mark.parametrize(
    "words",
    [
        "offmax=5000 tmax=4",
        "offmin=10 tmin=0.2",
        "mute=0:0.6,3000:4",
        "select=fldr:101-105,102",
        "select=gather:2 rest=drop",
    ],
)
def test_limits_that_meet_the_data_are_not_remarked_on(run, words):
    assert run(f"{LOWCUT} {words}", stdin=LINE).stderr == ""


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("fldr\n102\n103\n104", "stdin has no fldr 103: its fldr numbers run from 101 to 105"),
        ("gather\n" + "\n".join(map(str, range(3, 13))), "no gather 5, 6, 7, 8, 9 and 3 more"),
        ("gather", "the list is empty"),
    ],
    ids=range(3),
)
def test_a_list_that_names_absent_gathers_says_which(run, rows, message):
    Path("list.csv").write_text(rows)
    [line] = run(f"{LOWCUT} list=list.csv", stdin=LINE).stderr.splitlines()
    assert message in line


def test_a_band_below_the_traces_resolution_is_named(run):
    said = run("sfdenoise fmax=0.02 checkpoint=saved", stdin=rsf(DATA)).stderr
    assert "fmax=0.02 leaves nothing to filter" in said
    assert "is 1 Hz" in said


def test_gathers_keep_their_numbers_under_another_sort(run):
    line = segy(noise(256, 64), fldr=np.arange(256) // 16 + 1, cdp=np.arange(256) % 16 + 1)
    [said] = run(f"{LOWCUT} sort=cdp select=gather:3,20", stdin=line).stderr.splitlines()
    assert "no gather 20: its gather numbers run from 1 to 16" in said


def test_dropping_everything_fails_with_the_range(run):
    run(f"{LOWCUT} select=fldr:7 rest=drop", stdin=LINE, fails="run from 101 to 105")


@pytest.mark.parametrize("lines", [1, 3])
def test_the_taper_runs_along_offset_on_each_cable(run, lines):
    record = shot(lines)
    record = record.but(noise(*record.data.shape))
    order, limited = np.random.default_rng(0).permutation(len(record.data)), f"{LOWCUT} offmax=360"
    output = samples_of(run(limited, stdin=record.segy()).stdout)
    shuffled = samples_of(run(limited, stdin=record[order].segy()).stdout)
    np.testing.assert_allclose(shuffled, output[order], atol=1e-5)
    whole = record.data - samples_of(run(LOWCUT, stdin=record.segy()).stdout)
    weights = np.median((record.data - output) / whole, axis=1)
    np.testing.assert_allclose(weights[19:24], [1, 1, 0.75, 0.25, 0], atol=0.01)
