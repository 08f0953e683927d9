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
        (segy(DATA, trid=25), 0.004, False),
        (segy(DATA, binary=[(3217, "H", 25000)], dt=25000, **STACK), 0.025, True),
        (with_text(segy(DATA), "C 1 SAMPLE INTERVAL: 4 M"), 0.004, True),
    ],
    ids=range(7),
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
    ],
    ids=range(4),
)
def test_time_stays_time(content, caplog):
    assert not open_gathers(content).in_depth
    assert not caplog.text
    assert open_gathers(content, domain="depth").in_depth
