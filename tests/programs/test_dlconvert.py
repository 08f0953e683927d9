import io
import os
import shlex
from pathlib import Path

import numpy as np
import pytest
import segyio
from seismic_files import noise, open_gathers, ramp, rsf, samples_of, saved, segy, stanza, su

from sfdl.io.rsf.reader import read_array

SIDES = "tfile=t.rsf hfile=text bfile=binary"
SHOTS = {"fldr": np.repeat([10, 12], 12), "offset": np.arange(24) % 12 - 3, "delrt": 100}
DATA = ramp(24)
CUBE = rsf(noise(2, 3, 10), 'o1=0.1 d2=0.025 o2=0.1 label2="Offset" unit2=km d3=5 label3="A = b"')


@pytest.mark.parametrize(
    "content",
    [
        segy(DATA, 1, **SHOTS),
        segy(DATA, 3, "<", text="ascii", **SHOTS),
        segy(DATA, ns=462, binary=[(3505, "h", -1)], extended=stanza("((SEG: EndText))"), **SHOTS),
    ],
    ids=["ibm", "little-endian integers", "extended text"],
)
def test_side_files_bring_segy_back_byte_for_byte(run, content):
    run(f"sfdlconvert to=rsf {SIDES}", stdin=content, stdout="a.rsf")
    data, header = read_array("a.rsf")
    np.testing.assert_array_equal(data, DATA.reshape(2, 12, 10))
    assert (header.axis(1).o, header.axis(3).o, header.axis(3).d) == (0.1, 10, 2)
    assert read_array("t.rsf")[0][:, [2, 11]].T.tolist() == [[*SHOTS["fldr"]], [*SHOTS["offset"]]]
    assert run(f"sfdlconvert to=segy {SIDES}", stdin=Path("a.rsf")).stdout == content


def test_a_file_and_a_pipe_give_the_same_rsf(run, folder):
    content = segy(DATA, **SHOTS)
    piped = run("sfdlconvert to=rsf", stdin=content)
    assert piped.stdout == run("sfdlconvert to=rsf", stdin=saved(content, folder)).stdout
    assert "tfile=" in piped.stderr


def test_su_is_native_and_keeps_trace_headers(run):
    content = segy(DATA, **SHOTS)
    converted = run("sfdlconvert to=su hfile=text bfile=binary", stdin=content).stdout
    assert converted == su(DATA, "=", **SHOTS)
    assert run("sfdlconvert to=segy hfile=text bfile=binary", stdin=converted).stdout == content


def test_axes_and_labels_survive_segy(run):
    run("sfdlconvert to=segy", stdin=CUBE, stdout="a.sgy")
    with segyio.open("a.sgy", ignore_geometry=True) as file:
        assert file.attributes(segyio.su.offset)[:].tolist() == [100, 125, 150] * 2
        assert file.samples[:2].tolist() == [100, 104]
    again = read_array(io.BytesIO(run("sfdlconvert to=rsf", stdin=Path("a.sgy")).stdout))
    original = read_array(io.BytesIO(CUBE))
    np.testing.assert_array_equal(again[0], original[0])
    assert again[1].axes == original[1].axes


def test_su_keeps_the_second_axis(run):
    converted = run("sfdlconvert to=su", stdin=CUBE).stdout
    _, header = read_array(io.BytesIO(run("sfdlconvert to=rsf", stdin=converted).stdout))
    assert (header.shape, header.axis(2).d, header.axis(2).o) == ((2, 3, 10), 0.025, 0.1)


def test_unequal_gathers_are_found_again_through_tfile(run):
    content = segy(DATA, fldr=[1] * 14 + [2] * 10)
    assert "key=fldr" in run("sfdlconvert to=rsf tfile=t.rsf", stdin=content, stdout="a.rsf").stderr
    assert [len(gather) for gather in open_gathers(Path("a.rsf"), key="fldr")] == [14, 10]


def test_sampling_beyond_revision_1(run):
    content = rsf(ramp(2, 70_000), "d1=0.0000625")
    with open_gathers(run("sfdlconvert to=segy", stdin=content).stdout) as reader:
        assert (reader.samples, reader.dt) == (70_000, 0.0000625)
    run("sfdlconvert to=su", stdin=content, fails="SU holds up to 65535")


def test_integers_clip_or_become_floats(run):
    run(f"sfdlconvert to=rsf {SIDES}", stdin=segy(DATA, 8))
    clipped = run(f"sfdlconvert to=segy {SIDES}", stdin=rsf(2 * DATA))
    assert "clipped" in clipped.stderr
    assert clipped.stdout == segy(np.minimum(2 * DATA, 127), 8)
    assert run(f"sfdlconvert to=segy {SIDES} float=y", stdin=rsf(2 * DATA)).stdout == segy(2 * DATA)


def test_a_windowed_rsf_gets_true_sample_counts(run):
    run(f"sfdlconvert to=rsf {SIDES}", stdin=segy(DATA))
    assert run(f"sfdlconvert to=segy {SIDES}", stdin=rsf(DATA[:, :4])).stdout == segy(DATA[:, :4])
    run(f"sfdlconvert to=segy {SIDES}", stdin=rsf(DATA[:5]), fails="headers for 24 traces")


def test_overrides_repair_headers(run):
    wrong = segy(DATA, binary=[(3225, "h", 1), (3217, "H", 1)], dt=1)[:-5]
    repaired = run("sfdlconvert to=segy format=5 dt=0.004 salvage=y", stdin=wrong)
    assert repaired.stdout == segy(DATA[:-1])


def test_a_failure_leaves_no_side_file(run, folder):
    run(f"sfdlconvert to=rsf {SIDES}", stdin=segy(DATA)[:-1], fails="truncated")
    run("sfdlconvert to=su tfile=t.rsf", stdin=segy(DATA), fails="tfile= has no use")
    assert not list(folder.iterdir())


@pytest.mark.skipif("RSFROOT" not in os.environ, reason="RSFROOT is not set: no Madagascar")
def test_side_files_are_madagascars(shell, folder):
    content, programs = segy(DATA, 1, **SHOTS), shlex.quote(f"{os.environ['RSFROOT']}/bin")
    saved(content, folder)
    shell(f"sfdlconvert to=rsf {SIDES} < input > a.rsf")
    shell(f"{programs}/sfsegywrite {SIDES} tape=theirs < a.rsf")
    np.testing.assert_array_equal(samples_of(Path("theirs")), DATA)
    theirs = Path("theirs").read_bytes()  # It sets some fields of the binary header by itself.
    assert (theirs[:3200], theirs[3600:]) == (content[:3200], content[3600:])
    shell(f"{programs}/sfsegyread tape=input {SIDES} > a.rsf")
    assert shell(f"sfdlconvert to=segy {SIDES} < a.rsf").stdout == content
