import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from seismic_files import noise, open_gathers, ramp, rsf, saved, segy

from sfdl.errors import SfdlError
from sfdl.gathers import store
from sfdl.gathers.store import GatherStore
from sfdl.io import traces

TRACE = np.arange(60)
SURVEYS = {
    "shots": ({"fldr": TRACE // 20, "cdp": TRACE}, [20] * 3),
    "unequal shots in file order": ({"fldr": [7] * 25 + [3] * 15 + [7] * 20}, [25, 15, 20]),
    "small shots with offsets": ({"fldr": TRACE // 5, "offset": TRACE % 5}, [5] * 12),
    "small shots with channels": ({"fldr": TRACE // 3, "tracf": TRACE % 3 + 1}, [3] * 20),
    "source positions": ({"fldr": 1, "sx": TRACE // 30, "offset": TRACE % 30}, [30] * 2),
    "cdp gathers": ({"fldr": TRACE % 12, "cdp": TRACE // 12, "offset": TRACE % 12}, [12] * 5),
    "stack with shot numbers": ({"fldr": TRACE // 9, "cdp": TRACE}, [60]),
    "stack numbered by trace": ({"fldr": TRACE, "cdp": 5, "iline": TRACE, "xline": 5}, [60]),
    "blank headers": ({}, [60]),
    "3-D stack": ({"fldr": TRACE // 20, "iline": TRACE // 6, "xline": TRACE % 6}, [6] * 10),
    "cube at bytes 221 and 225": ({"byte221": TRACE // 12, "byte225": TRACE % 12}, [12] * 5),
    "cube at any bytes": ({"byte233": 90 - TRACE // 15, "shnum": TRACE % 15 * 2}, [15] * 4),
    "section with a stepping word": ({"byte221": TRACE // 12, "byte225": TRACE}, [60]),
    "dead trace with no key": (
        {"fldr": (TRACE // 30 + 1) * (TRACE != 9), "trid": 1 + (TRACE == 9)},
        [30] * 2,
    ),
}


def lengths(source, **options):
    return [len(gather) for gather in open_gathers(source, **options)]


@pytest.mark.parametrize("name", SURVEYS)
def test_the_grouping_is_found(name, tmp_path):
    fields, expected = SURVEYS[name]
    content = segy(ramp(60), **fields)
    assert lengths(content) == expected
    assert [len(gather) for gather in GatherStore(saved(content, tmp_path))] == expected


def test_key_overrides_it():
    content = segy(ramp(60), fldr=TRACE // 20, cdp=TRACE // 30)
    assert lengths(content, key="CDP") == lengths(content, key="21") == [30, 30]
    assert lengths(content, key="fldr,cdp") == [20, 10, 10, 20]
    assert lengths(content, key="none") == [60]
    with pytest.raises(SfdlError, match="did you mean fldr"):
        lengths(content, key="fldrr")


def test_a_shot_longer_than_the_probe_still_ends():
    first, second = (segy(ramp(2, 1), 8, fldr=shot, offset=[1, 2]) for shot in (1, 2))
    assert lengths(first + first[3600:] * 2500 + second[3600:]) == [5002, 2]


@given(
    st.lists(st.integers(1, 40), min_size=1, max_size=4),
    st.integers(1, 30),
    st.integers(0, 6),
    st.integers(1, 9),
)
def test_runs_cover_every_trace_once(monkeypatch, sizes, longest, margin, block):
    monkeypatch.setattr(traces, "CHUNK_BYTES", block * 244)
    shots, numbers = np.repeat(range(len(sizes)), sizes), np.arange(sum(sizes))
    kept = []
    for run in open_gathers(segy(numbers[:, None], fldr=shots), key="fldr").runs(longest, margin):
        own = run.data[run.margins[0] : len(run) - run.margins[1], 0]
        assert len(own) <= longest
        assert set(run.field("fldr")) == {run.index} == {run.key}
        assert run.data[0, 0] == run.first_trace == sum(sizes[: run.index]) + run.offset
        kept += own.tolist()
    assert kept == numbers.tolist()


def test_the_store_zeroes_what_is_not_signal_and_can_stream_again(tmp_path):
    data = noise(24, 10)
    data[13, 4] = np.nan
    content = segy(data, fldr=TRACE[:24] // 12, trid=[1] * 23 + [3])
    with GatherStore(open_gathers(content).traces) as gathers:
        expected = np.nan_to_num(data[12:]) * (TRACE[:12] < 11)[:, None]
        np.testing.assert_array_equal(gathers[-1], expected)
        for _ in range(2):
            np.testing.assert_array_equal(np.vstack([g.data for g in gathers.reader()]), data)


def test_a_sample_is_even_and_bounded(tmp_path):
    cube = np.arange(10, dtype=np.float32)[:, None, None] * np.ones((3, 4), np.float32)
    gathers = GatherStore(saved(rsf(cube), tmp_path))
    assert [gather[0, 0] for gather in gathers.sample(5)] == [1, 3, 5, 7, 9]
    assert [gather[0, 0] for gather in gathers.sample(5, budget=24)] == [2, 7]


def test_a_sample_of_a_long_file_needs_no_index(tmp_path, monkeypatch):
    monkeypatch.setattr(store, "_SCAN_TRACES", 10)
    monkeypatch.delattr(GatherStore, "_index")
    shots = np.arange(3000) // 300
    sample = GatherStore(saved(segy(shots[:, None], fldr=shots), tmp_path)).sample(5)
    assert [gather.ravel().tolist() for gather in sample] == [[n] * 300 for n in (1, 3, 5, 7, 9)]


SHOT, CHANNEL = np.indices((12, 16)).reshape(2, -1)
LINE = {"fldr": SHOT + 1, "tracf": CHANNEL + 1, "sx": 50 * SHOT + 1000}


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"gx": 25 * CHANNEL + 5, "offset": 25 * CHANNEL - 50 * SHOT}, "gx,gy"),
        ({"gx": 25 * CHANNEL + 50 * SHOT, "offset": 25 * CHANNEL + 100}, "offset"),
        ({"offset": 25 * CHANNEL - 50 * SHOT}, "tracf"),
    ],
)
def test_a_line_sorted_by_receiver_or_offset_is_grouped_so(fields, expected):
    order = np.argsort(CHANNEL, kind="stable")
    resorted = {name: values[order] for name, values in (LINE | fields).items()}
    reader = open_gathers(segy(ramp(192), **resorted))
    assert str(reader.grouping) == expected
    assert [len(gather) for gather in reader] == [12] * 16


def test_a_key_that_the_file_is_not_sorted_by_gets_a_warning(caplog):
    content = segy(ramp(192), cdp=2 * SHOT + CHANNEL, offset=25 * CHANNEL, **LINE)
    open_gathers(content, key="fldr")
    assert not caplog.text
    open_gathers(content, key="cdp")
    assert "not sorted by it" in caplog.text
    assert "gathers by fldr" in caplog.text


@pytest.mark.parametrize(
    ("name", "key"), [("shnum", "shnum"), ("byte221", "221"), ("byte221", "223:2")]
)
def test_any_header_byte_can_be_the_key(name, key):
    reader = open_gathers(segy(ramp(192), **{name: SHOT + 7}), key=key)
    assert [gather.key for gather in reader] == list(range(7, 19))
