import gzip
import io

import numpy as np
import pytest
import segyio
from seismic_files import CODES, noise, open_gathers, ramp, samples_of, segy, stanza, su

from sfdl.errors import SfdlError
from sfdl.filtering.driver import filter_gathers
from sfdl.gathers.writer import GatherWriter

DATA = ramp()
TRAILER = stanza("((SEG: User Data))") + stanza("((SEG: EndText))")
AWKWARD = {
    "ascii text": segy(DATA, text="ascii"),
    "blank text": bytes(3200) + segy(DATA)[3200:],
    "counted extended text": segy(DATA, binary=[(3505, "h", 2)], extended=TRAILER),
    "uncounted extended text": segy(DATA, binary=[(3505, "h", -1)], extended=TRAILER),
    "uncounted ebcdic text": segy(
        DATA, binary=[(3505, "h", -1)], extended=stanza("((seg: endtext))", "cp037")
    ),
    "blank extended text": segy(DATA, revision=0, binary=[(3505, "h", 1)], extended=bytes(3200)),
    "vendor value in the text count": segy(DATA, revision=0, binary=[(3505, "h", 77)]),
    "vendor values in revision 2 fields": segy(
        DATA, binary=[(3269, "i", 999), (3273, "d", 1.0), (3507, "i", 3), (3529, "i", 2)]
    ),
    "extension headers": segy(DATA, revision=2, binary=[(3507, "i", 2)], extension=b"x" * 480),
    "revision 2.1 extension header": segy(
        DATA, revision=2, binary=[(3502, "B", 1), (3507, "h", 1)], extension=b"x" * 240
    ),
    "offset of the first trace": segy(
        DATA, revision=2, binary=[(3521, "Q", 3700)], extended=bytes(100)
    ),
    "counted trailer": segy(DATA, revision=2, binary=[(3529, "i", 2)]) + TRAILER,
    "uncounted trailer": segy(DATA, revision=2, binary=[(3529, "i", -1)]) + TRAILER,
    "trailer after counted traces": segy(DATA, revision=2, binary=[(3513, "Q", 6), (3529, "i", -1)])
    + TRAILER,
    "stale trace count": segy(DATA, revision=2, binary=[(3513, "Q", 2)]),
    "no count in the trace headers": segy(DATA, ns=0, dt=0),
    "big-endian su": su(DATA, ">"),
    "little-endian su": su(DATA, "<"),
}


def copied(source, **options):
    output = io.BytesIO()
    filter_gathers(open_gathers(source, **options), output, lambda data, dt: 0 * data)
    return output.getvalue()


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("code", CODES)
def test_every_format_in_both_byte_orders(code, order, deliver):
    content = segy(DATA, code, order)
    np.testing.assert_array_equal(samples_of(deliver(content)), DATA)
    assert copied(deliver(content)) == content


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_files_are_read_and_carried_through(name, deliver, caplog):
    np.testing.assert_array_equal(samples_of(deliver(AWKWARD[name])), DATA)
    assert open_gathers(deliver(AWKWARD[name])).dt == 0.004
    assert copied(deliver(AWKWARD[name])) == AWKWARD[name]
    assert not caplog.messages


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("shape", [(1, 257), (3, 1028), (2, 256), (2, 40_000)])
def test_su_byte_order_is_found_when_the_count_reads_either_way(shape, order, deliver):
    data = noise(*shape)
    np.testing.assert_array_equal(samples_of(deliver(su(data, order))), data)


def test_su_whose_samples_look_like_a_segy_format_code(deliver):
    content = bytearray(su(noise(2, 900), ">"))
    content[3224:3226] = b"\0\1"
    assert open_gathers(deliver(bytes(content))).format == "su"


def test_more_than_32767_samples_or_traces(deliver):
    assert samples_of(deliver(segy(ramp(2, 40_000), 8))).shape == (2, 40_000)
    long = segy(ramp(2, 70_000), 8, revision=2, binary=[(3269, "i", 70_000)])
    assert samples_of(deliver(long)).shape == (2, 70_000)
    one = segy(ramp(1, 2), 8)
    assert samples_of(deliver(one[:3600] + one[3600:] * 33_000)).shape == (33_000, 2)


@pytest.mark.parametrize(
    "wrong",
    [
        {"ns": 462},
        {"binary": [(3221, "H", 80)]},
        {"binary": [(3221, "H", 0)]},
        {"ns": [10, 10, 7, 10, 99, 3]},
        {"binary": [(3217, "h", -2)]},
        {"binary": [(3217, "h", 0)]},
        {"dt": 40_536},
    ],
    ids=str,
)
def test_disagreeing_headers_take_what_fits_and_warn_once(wrong, deliver, caplog):
    with open_gathers(deliver(segy(DATA, **wrong))) as reader:
        np.testing.assert_array_equal(next(iter(reader)).data, DATA)
    assert reader.dt == 0.004
    assert len(caplog.messages) == 1


def test_overrides(deliver):
    content = segy(DATA, 3, "<", binary=[(3221, "H", 0), (3225, "h", 0)], ns=0)
    with pytest.raises(SfdlError, match="format="):
        samples_of(deliver(content))
    options = {"endian": "little", "format": 3, "ns": 10, "dt": 0.001}
    np.testing.assert_array_equal(samples_of(deliver(content), **options), DATA)
    assert open_gathers(deliver(content), **options).dt == 0.001


def test_ieee_labelled_as_ibm_warns_and_real_ibm_does_not(deliver, caplog):
    data = noise(6, 200)
    samples_of(deliver(segy(data, 1)))
    mislabelled = deliver(segy(data, 5, binary=[(3225, "h", 1)]))
    np.testing.assert_array_equal(samples_of(mislabelled, format=5), data)
    assert not caplog.messages
    samples_of(mislabelled)
    assert "format=5" in caplog.text


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (segy(DATA)[:-3], "ends at byte 5277, in trace 6"),
        (su(DATA)[:700], "ends at byte 700, in trace 3"),
        (su(DATA)[:260], "ends at byte 260, in trace 1"),
        (segy(DATA)[:2000], "ends at byte 2000, in its file headers"),
        (segy(DATA)[:3600], "no traces"),
        (segy(DATA, revision=2, binary=[(3513, "Q", 9)]), "in trace 7 of 9"),
        (segy([*DATA[:3], *ramp(3, 14)]), "varying length: trace 4"),
        (segy([*DATA[:3], *ramp(1, 4)]), "varying length: trace 4"),
        (segy([*DATA[:3], *ramp(1, 14)]), "varying length: trace 4"),
        (su([*DATA[:1], *ramp(3, 4)]), "varying length: trace 2"),
        (segy(DATA, binary=[(3225, "h", 4)]), "sample format 4"),
        (segy(DATA, revision=2, binary=[(3269, "i", 2**30)]), "limit"),
        (segy(DATA, revision=2, binary=[(3507, "i", 9999)]), "limit"),
        (segy(DATA, revision=2, binary=[(3529, "i", 2**30)]), "limit"),
        (segy(DATA, binary=[(3505, "h", 30_000)]), "limit"),
        (b"", "empty"),
        (gzip.compress(segy(DATA)), "gzip"),
        (bytes.fromhex("00128058") + bytes(5000), "SEG-D"),
        (b"   1SD2.1RECORD".ljust(5000), "SEG-D"),
        (b"a letter\n", "not RSF, SEG-Y or SU"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_failure_has_its_own_message(content, words, deliver):
    with pytest.raises(SfdlError, match=words):
        samples_of(deliver(content))


def test_salvage_keeps_the_whole_traces(deliver, caplog):
    assert copied(deliver(segy(DATA)[:-3]), salvage=True) == segy(DATA[:5])
    assert len(caplog.messages) == 1
    counted = segy(DATA, revision=2, binary=[(3513, "Q", 6)])
    assert copied(deliver(counted[:-3]), salvage=True) == segy(DATA[:5], revision=2)


@pytest.mark.parametrize("kind", ["segy", "su"])
def test_segyio_reads_new_files(kind, tmp_path):
    with GatherWriter(tmp_path / "new", kind, 0.002) as writer:
        writer.write(DATA[:4], {"offset": [5, 6, 7, 8]})
        writer.write(DATA[4:])
    opener, endian = (segyio.open, "big") if kind == "segy" else (segyio.su.open, "little")
    with opener(tmp_path / "new", ignore_geometry=True, endian=endian) as file:
        np.testing.assert_array_equal(file.trace.raw[:], DATA)
        assert file.attributes(segyio.su.fldr)[:].tolist() == [1, 1, 1, 1, 2, 2]
        assert file.attributes(segyio.su.offset)[:].tolist() == [5, 6, 7, 8, 0, 0]
        assert file.header[5][segyio.su.dt] == 2000
