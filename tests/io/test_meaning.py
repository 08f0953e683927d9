"""Files whose headers mislead about their encoding, or whose axis is not time."""

import subprocess

import numpy as np
import pytest
from field_layouts import wavefield
from seismic_files import open_gathers, rsf, samples_of, saved, segy, stanza, su

from sfdl.errors import SfdlError
from sfdl.io.rsf.reader import read_array

DATA = wavefield() + np.float32(1e-3) * wavefield(seed=1)[:, ::-1] + np.float32(0.01)
WHOLE = np.rint(DATA * 20)
STACK = {"cdp": np.arange(24) + 1}


def with_samples(content, samples, start=0):
    """The file's headers over other bytes."""
    records = np.frombuffer(content[start:], np.uint8).reshape(24, -1)
    return content[:start] + np.c_[records[:, :240], samples.view(np.uint8)].tobytes()


def with_text(content, text):
    return stanza(text, "cp037") + content[3200:]


MISLEADING = {
    "samples swapped": (with_samples(su(DATA), DATA.astype(">f4")), DATA, "big-endian float32"),
    "whole numbers swapped": (with_samples(su(WHOLE), WHOLE.astype(">f4")), WHOLE, "big-endian"),
    "integers swapped": (
        with_samples(segy(WHOLE, 3), (WHOLE * 199 + 7).astype("<i2"), 3600),
        WHOLE * 199 + 7,
        "little-endian int16",
    ),
    "integers as floats": (segy(WHOLE, 2, binary=[(3225, "h", 5)]), WHOLE, "int32"),
    "stray extension": (segy(DATA, revision=2, binary=[(3507, "I", 1)]), DATA, "extension"),
    "stray text": (segy(DATA, binary=[(3505, "h", 1)]), DATA, "extended text"),
    "one-byte format 7": (segy(WHOLE, 8, binary=[(3225, "h", 7)]), WHOLE, "Madagascar"),
}


@pytest.mark.parametrize("case", MISLEADING)
def test_the_reading_that_fits_is_taken_with_one_warning(case, run, folder):
    content, expected, words = MISLEADING[case]
    for source in (content, saved(content, folder)):
        np.testing.assert_array_equal(samples_of(source), expected)
    passed = run("sfbaseline method=lowcut strength=0", stdin=content)
    assert passed.stdout == content
    assert words in passed.stderr
    assert len(passed.stderr.splitlines()) == 1
    for to in ("su", "segy"):
        converted = run(f"sfdlconvert to={to}", stdin=content).stdout
        np.testing.assert_array_equal(samples_of(converted), expected)
        assert not run("sfdlinfo", stdin=converted).stderr


def test_garbage_is_refused_and_the_override_is_named():
    garbage = np.random.default_rng(0).integers(0, 2**32, DATA.shape, np.uint32)
    content = with_samples(su(DATA), garbage)
    with pytest.raises(SfdlError, match=r"cannot be seismic.*format="):
        samples_of(content)
    assert samples_of(content, format=5).shape == DATA.shape
    with pytest.raises(SfdlError, match="data_format=xdr_float"):
        samples_of(rsf(DATA.astype(">f4")))


@pytest.mark.parametrize("scale", [1e-30, 1e30])
@pytest.mark.parametrize("null", [np.nan, 3.4e38])
def test_odd_units_and_null_values_are_no_garbage(scale, null, caplog):
    data = DATA * np.float32(scale)
    data[:, 100:] = null
    np.testing.assert_array_equal(samples_of(su(data)), data)
    assert "cannot be" not in caplog.text


def test_ibm_floats_labelled_ieee_get_a_warning(caplog):
    data = np.random.default_rng(0).normal(size=(24, 160))
    samples_of(segy(data))
    assert not caplog.text
    samples_of(segy(data, 1, binary=[(3225, "h", 5)]))
    assert "format=1" in caplog.text


def test_swapped_pairs_are_refused_with_a_cure_that_works(folder):
    content = segy(DATA, revision=2, binary=[(3297, "I", 0x01020304)])
    swapped = content[:3200] + np.frombuffer(content[3200:], np.uint16).byteswap().tobytes()
    with pytest.raises(SfdlError, match="byte pairs swapped") as refusal:
        samples_of(swapped)
    cure = str(refusal.value).partition("with ")[2].replace("FILE", str(saved(swapped, folder)))
    assert subprocess.run(cure, shell=True, capture_output=True).stdout == content


def test_extended_text_may_end_without_the_word_seg():
    content = segy(DATA, binary=[(3505, "h", -1)], extended=stanza("((EndText))"))
    np.testing.assert_array_equal(samples_of(content), DATA)


@pytest.mark.parametrize("samples", [160, 30, 1000])
def test_joined_files_are_named(samples, folder):
    """With 30 samples, the second file header is as long as ten traces."""
    content = segy(np.ones((3, samples))) * 2
    for source in (content, saved(content, folder)):
        with pytest.raises(
            SfdlError, match=f"second SEG-Y file header at byte {len(content) // 2}"
        ):
            samples_of(source)


def test_numbers_may_come_before_their_own_header(folder):
    (folder / "a.asc").write_text("1 2 3 4 5 6 n1=3 n2=2 data_format=ascii_float in=a.asc\n")
    assert read_array("a.asc")[0].tolist() == [[1, 2, 3], [4, 5, 6]]


@pytest.mark.parametrize(
    ("content", "step", "is_guess"),
    [
        (rsf(DATA, "label1=Depth unit1=km d1=0.01"), 0.01, False),
        (rsf(DATA, "unit1=m d1=10"), 0.01, False),
        (rsf(DATA, 'label1="Depth (ft)" d1=20'), 0.02, False),
        (su(DATA, trid=130, d1=5.0), 0.005, False),
        (su(DATA, trid=200, d1=5.0), 0.005, False),
        (su(DATA, trid=1, d1=12.5), 0.0125, True),
        (su(DATA, dt=0, d1=10.0), 0.01, True),
        (segy(DATA, trid=25), 0.004, False),
        (segy(DATA, trid=25 + 16384), 0.004, False),
        (segy(DATA, binary=[(3217, "H", 25000)], dt=25000, **STACK), 0.025, True),
        (with_text(segy(DATA), "C 1 SAMPLE INTERVAL: 4 M"), 0.004, True),
    ],
    ids=range(11),
)
def test_depth_is_recognised(content, step, is_guess, caplog):
    reader = open_gathers(content)
    assert reader.in_depth
    assert reader.dt == pytest.approx(step)
    assert ("domain=time" in caplog.text) == is_guess
    assert not open_gathers(content, domain="time").in_depth


@pytest.mark.parametrize(
    "content",
    [
        segy(DATA, **STACK),
        segy(DATA, binary=[(3217, "H", 20000)], dt=20000, offset=np.arange(24) * 100, **STACK),
        with_text(segy(DATA), "C 1 DEPTH DOMAIN MIGRATION, STRETCHED TO TIME. WATER DEPTH 40 M"),
        rsf(DATA, "label1=Time unit1=s label2=Depth unit2=m"),
        su(DATA, d1=0.004),
        su(DATA, d1=np.linspace(0.5, 0.6, 24).tolist()),  # A coordinate in SEG-Y's cdpx.
    ],
    ids=range(6),
)
def test_time_stays_time(content, caplog):
    assert not open_gathers(content).in_depth
    assert not caplog.text
    assert open_gathers(content, domain="depth").in_depth


def test_a_small_d1_that_differs_from_dt_is_named(caplog):
    reader = open_gathers(su(DATA, d1=0.01))
    assert (reader.in_depth, reader.dt) == (False, 0.004)
    assert "give domain=depth" in caplog.text


@pytest.mark.parametrize(
    ("fields", "start"),
    [
        pytest.param({"trid": 130, "d1": 5.0, "f1": 0.0, "delrt": 400}, 0.0, id="suttoz"),
        pytest.param({"trid": 130, "d1": 5.0, "f1": 650.0, "delrt": 400}, 0.65, id="suwind, depth"),
        pytest.param({"trid": 25, "delrt": 400}, 0.4, id="segyread, depth"),
        pytest.param({"f1": 0.5}, 0.5, id="suztot"),
        pytest.param({"f1": 0.5, "delrt": 700}, 0.7, id="suwind or sushift, time"),
    ],
)
def test_su_starts_are_read_as_its_programs_leave_them(fields, start):
    np.testing.assert_allclose(next(iter(open_gathers(su(DATA, **fields)))).start_times, start)
