"""sfdlconvert reads SEG-2, miniSEED and fibre formats, and the other programs name them."""

import gzip
import io
import struct
import sys
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from seismic_files import noise, open_gathers, samples_of, seg2, segy

from sfdl.errors import SfdlError
from sfdl.io.rsf.reader import read_array

COUNTS = np.rint(noise(6, 40) * 1000).astype("i4")


def library(name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return pytest.importorskip(name)


def obspy_sample(format, name):
    path = Path(library("obspy").__file__).parent / "io" / format / "tests/data" / name
    return gzip.decompress(path.read_bytes()) if name.endswith(".gz") else path.read_bytes()


def obspy_read(content):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return library("obspy").read(io.BytesIO(content))


def miniseed(*pieces):
    """Each piece is a station, a channel, its seconds after noon, and its samples."""
    obspy, traces = library("obspy"), []
    for station, channel, late, data in pieces:
        stats = {"station": station, "channel": channel, "delta": 0.01}
        stats["starttime"] = obspy.UTCDateTime(2024, 2, 1, 12) + late
        traces.append(obspy.Trace(data, stats))
    obspy.Stream(traces).write(content := io.BytesIO(), "MSEED", reclen=512)
    return content.getvalue()


def tdms(data=COUNTS):
    """As Silixa's interrogators write it: 16-bit samples, time by time, every 2 m and 1 ms."""

    def text(words):
        return struct.pack("<i", len(words)) + words.encode()

    numbers = {"SamplingFrequency[Hz]": 1000, "Fibre Length Multiplier": 1, "StartPosition[m]": 100}
    numbers |= {"SpatialResolution[m]": 2, "MeasureLength[m]": 2 * len(data)}
    properties = [text(key) + struct.pack("<id", 10, value) for key, value in numbers.items()]
    properties.append(text("GPSTimeStamp") + struct.pack("<iQq", 0x44, 2**62, 3_700_000_000))
    properties.append(text("SystemInfomation.Devices0.SerialNum") + b" \0\0\0" + text("1"))
    meta = struct.pack("<i", len(data) + 2) + text("/") + struct.pack("<ii", -1, len(properties))
    meta += b"".join(properties) + text("/'Measurement'") + struct.pack("<ii", -1, 0)
    for channel in range(len(data)):
        meta += text(f"/'Measurement'/'{channel}'") + struct.pack("<iiiQi", 20, 2, 1, 1000, 0)
    raw = data.T.astype("<i2").tobytes()
    return struct.pack("<4siiQQ", b"TDSm", 0x2E, 4713, len(meta + raw), len(meta)) + meta + raw


def prodml(data=COUNTS):
    """PRODML 2.0, with channels 10 ft apart."""
    with library("h5py").File(content := io.BytesIO(), "w") as file:
        root = file.create_group("Acquisition")
        root.attrs.update(PulseRate=1.0, PulseWidth=1.0, schemaVersion="2.0", uuid="1")
        root.attrs.update(NumberOfLoci=len(data), StartLocusIndex=0, SpatialSamplingInterval=10.0)
        root.attrs["SpatialSamplingIntervalUnit"] = "ft"
        root["Raw[0]/RawData"] = data.T
        root["Raw[0]/RawData"].attrs["Dimensions"] = ["time", "locus"]
        times = np.datetime64("2024-02-01T12:00:00", "us") + 500 * np.arange(data.shape[1])
        root["Raw[0]/RawDataTime"] = times.astype("i8")
        root["Raw[0]/RawDataTime"].attrs.update(
            PartStartTime=str(times[0]), PartEndTime=str(times[-1])
        )
    return content.getvalue()


def converted(run, *names, to="segy", **settings):
    return open_gathers(run(f"sfdlconvert to={to}", *names, **settings).stdout)


def fields(gather, names):
    return [gather.field(name).tolist() for name in names.split()]


@pytest.mark.parametrize("to", ["segy", "su", "rsf"])
@pytest.mark.parametrize(
    ("format", "name", "start"),
    [
        ("seg2", "20180307_031245000.0.seg2", -0.01),
        ("seg2", "20130107_103041000.CET.3c.cont.0.seg2.gz", 0),
        ("mseed", "test.mseed", 0.0434),
        ("mseed", "two_channels.mseed", 0.28),
        ("mseed", "BW.BGLD.__.EHE.D.2008.001.first_10_records", 0.915),
    ],
)
def test_obspys_samples_convert_to_what_it_reads(run, format, name, start, to):
    stream = obspy_read(content := obspy_sample(format, name))
    [gather] = converted(run, stdin=content, to=to)
    assert gather.dt == pytest.approx(stream[0].stats.delta)
    assert gather.start_times[0] == pytest.approx(
        start, abs=gather.dt / 10 if to == "segy" else 1e-7
    )
    for ours, theirs in zip(gather.data, stream, strict=True):
        np.testing.assert_array_equal(ours, (theirs.data * theirs.stats.calib).astype("f4"))


@pytest.mark.parametrize("order", "<>")
def test_seg2_shots_join_into_a_line_with_their_geometry(run, order):
    library("obspy")
    places = [f"{10 + 1.5 * each} 0 {each}" for each in range(6)]
    sensors = ["VERTICAL_GEOPHONE 1", "SH_HORIZONTAL_GEOPHONE", "HYDROPHONE"] * 2
    for number, source in ((101, 4.25), (102, 14)):
        keywords = {"SOURCE_LOCATION": source, "RECEIVER_LOCATION": places, "RECEIVER": sensors}
        keywords |= {"DESCALING_FACTOR": [0.5, 2] * 3, "DELAY": -0.0125, "STACK": 3}
        keywords["TRACE_TYPE"] = ["SEISMIC_DATA"] * 5 + ["DEAD"]
        Path(f"{number}.dat").write_bytes(seg2(COUNTS + number, order, **keywords))
    first, second = converted(run, "101.dat", "102.dat")
    np.testing.assert_array_equal(second.data, (COUNTS + 102) * np.array([[0.5], [2]] * 3))
    np.testing.assert_allclose(second.start_times, -0.0125)
    assert (first.key, second.key, first.dt) == (101, 102, 0.00025)
    assert fields(second, "gx gelev offset trid") == [
        [10000, 11500, 13000, 14500, 16000, 17500],
        [0, 1000, 2000, 3000, 4000, 5000],
        [-4, -2, -1, 0, 2, 4],
        [12, 13, 11, 12, 13, 2],
    ]
    shared = fields(first.take(slice(1)), "sx scalco nvs year day hour minute sec")
    assert np.ravel(shared).tolist() == [4250, -1000, 3, 2018, 66, 3, 12, 45]


def test_files_that_do_not_fit_together_are_named(run):
    library("obspy")
    files = {
        "a": seg2(COUNTS, RECEIVER_LOCATION=1),
        "short": seg2(COUNTS[:, :30]),
        "slow": seg2(COUNTS, SAMPLE_INTERVAL=0.001),
        "feet": seg2(COUNTS, units="FEET", RECEIVER_LOCATION=1),
        "odd": seg2(COUNTS, RECEIVER_LOCATION="1,5"),
        "out.sgy": segy(COUNTS),
    }
    for name, content in files.items():
        Path(name).write_bytes(content)
    done = run("sfdlconvert to=su short a")
    assert done.stderr.count("\n") == 1 and "padded with zeros" in done.stderr
    np.testing.assert_array_equal(samples_of(done.stdout)[:6], COUNTS * (np.arange(40) < 30))
    run("sfdlconvert to=su a slow", fails="every 0.00025 s and slow every 0.001 s")
    run("sfdlconvert to=su a feet", fails="feet has positions in feet")
    run("sfdlconvert to=su odd", fails="RECEIVER_LOCATION '1,5', which is not a number")
    run("sfdlconvert to=segy a out.sgy", fails="name an output with out= or >")
    run("sfdlconvert a short out=short", "to=su", fails="would overwrite the input")


def test_miniseed_channels_share_a_time_axis_and_events_do_not(run):
    one, two = COUNTS[:2]
    Path("a").write_bytes(miniseed(("S10", "HHZ", 0.25, one), ("S10", "HHZ", 3600, two)))
    Path("b").write_bytes(miniseed(("S9", "HHE", 0.303, two[:10]), ("S9", "HHE", 0.503, one[:5])))
    done = run("sfdlconvert to=su a b")
    assert "gaps are filled with zeros" in done.stderr
    early, late = open_gathers(done.stdout, key="fldr")
    expected = np.r_[np.zeros(5), two[:10], np.zeros(10), one[:5], np.zeros(10)]
    np.testing.assert_array_equal(np.r_[early.data, late.data], [expected, one, two])
    np.testing.assert_allclose(early.start_times, [0.253, 0.25])
    assert fields(early, "trid hour") + fields(late, "hour") == [[14, 12], [12, 12], [13]]


@pytest.mark.parametrize("example", ["random_das", "ricker_moveout", "random_patch_with_xyz"])
def test_dascores_examples_convert_to_what_it_reads(run, example):
    dascore = library("dascore")
    dascore.write(dascore.get_example_patch(example), "fibre.h5", "DASDAE")
    patch = dascore.read("fibre.h5")[0].transpose("distance", "time")
    [gather] = converted(run, "fibre.h5")
    np.testing.assert_array_equal(gather.data, patch.data.astype("f4"))
    assert gather.dt == pytest.approx(dascore.to_float(patch.get_coord("time").step))
    places = patch.get_array("x" if "xyz" in example else "distance")
    np.testing.assert_allclose(gather.field("gx") / -gather.field("scalco"), places, atol=0.01)


@pytest.mark.parametrize(
    ("make", "axes"), [(tdms, (0.001, 0.25, 2, 100)), (prodml, (0.0005, 0, 3.048, 0))]
)
def test_interrogators_files_keep_their_axes(run, make, axes):
    library("dascore")
    data, header = read_array(io.BytesIO(run("sfdlconvert to=rsf", stdin=make()).stdout))
    np.testing.assert_array_equal(data, COUNTS)
    assert [header.real(key) for key in ("d1", "o1", "d2", "o2")] == pytest.approx(axes)


def long_miniseed():
    return miniseed(("A", "HHZ", 0, np.rint(noise(900) * 1e4).astype("i4")))


FORMATS = [
    (partial(seg2, COUNTS), "SEG-2", "obspy"),
    (long_miniseed, "miniSEED", "obspy"),
    (tdms, "TDMS", "dascore"),
    (prodml, "HDF5", "dascore"),
]


@pytest.mark.parametrize(("make", "name", "extra"), FORMATS)
def test_a_truncated_file_is_one_line(run, make, name, extra):
    library(extra)
    content = make()
    for length in (len(content) - 12, len(content) - 128, len(content) - 300, 200, 40):
        done = run("sfdlconvert to=segy out=o.sgy", stdin=content[:length], fails="truncated")
        assert done.stderr.count("\n") == 1
        assert not Path("o.sgy").exists()
    if name != "HDF5":
        whole = samples_of(run("sfdlconvert to=su", stdin=content).stdout)
        kept = samples_of(run("sfdlconvert to=su salvage=y", stdin=content[:-12]).stdout)
        assert kept.size < whole.size
        np.testing.assert_array_equal(kept, whole[: len(kept), : kept.shape[1]])


@pytest.mark.parametrize(("make", "name", "extra"), FORMATS)
def test_a_missing_extra_and_other_programs_say_what_to_run(run, monkeypatch, make, name, extra):
    Path("my shot").write_bytes(make())
    command = "sfdlconvert to=segy 'my shot' > converted.sgy"
    run("sfdlinfo", "my shot", fails=f"my shot is {name}; convert it first, with: {command}")
    run("sfbaseline method=lowcut", stdin=make(), fails=f"stdin is {name}")
    monkeypatch.setitem(sys.modules, extra, None)
    assert run("sfdlconvert to=su", "my shot", fails=f"[{extra}]").stderr.count("\n") == 1


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: obspy_sample("sac", "test.sac"), "is SAC; .* sac2mseed"),
        (lambda: obspy_sample("sac", "test.sac.swap"), "is SAC"),
        (lambda: obspy_sample("rg16", "three_chans_six_traces.fcnt"), "is SEG-D; .* segdread"),
        (
            lambda: (
                struct.pack("<4H44xH", 255, 1024, 512, 16, 1).ljust(1024, b"\0") + b"\3\0" * 2048
            ),
            "DZT; .* RGPR",
        ),
    ],
)
def test_formats_that_other_tools_convert_are_named(make, words):
    with pytest.raises(SfdlError, match=words):
        open_gathers(make())
