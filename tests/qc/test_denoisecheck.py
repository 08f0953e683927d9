"""sfdenoisecheck, with filters whose effect is known."""

import json
import sys

import numpy as np
import pytest
from seismic_files import noise, open_gathers, rsf, samples_of, segy, su

from sfdl.io.rsf.reader import read_array, write_array

SHOTS = noise(3, 16, 400)
FIELDS = {"fldr": np.repeat([7, 8, 9], 16), "offset": np.tile(100 * np.arange(1, 17), 3)}
TRACES = SHOTS.reshape(48, 400)


@pytest.fixture
def check(run):
    def report(data, command, *arguments):
        return json.loads(
            run("sfdenoisecheck report=json", f"filter={command}", *arguments, stdin=data).text
        )

    return report


@pytest.fixture
def su_filter(folder):
    """A command that sets `x`, the samples of SU, to an expression."""

    def command(expression):
        (folder / "filter.py").write_text(
            "import sys, numpy as np\n"
            "records = np.frombuffer(sys.stdin.buffer.read(), 'f4').reshape(-1, 460).copy()\n"
            "x, offset = records[:, 60:], records.view('i4')[:, 9:10]\n"
            f"x[:] = {expression}\n"
            "sys.stdout.buffer.write(records.tobytes())\n"
        )
        return f"{sys.executable} filter.py"

    return command


def shares(report, name, low=-np.inf, high=np.inf):
    """The shares kept in the bins that lie wholly between two values."""
    curve = report["by"][name]
    bins = zip(curve["edges"], curve["edges"][1:], curve["kept"], strict=False)
    found = [kept for start, end, kept in bins if low <= start < end <= high and kept is not None]
    assert found
    return found


@pytest.mark.parametrize(
    "data",
    [
        su(TRACES, **FIELDS),
        segy(TRACES, 1, **FIELDS),
        segy(np.rint(TRACES), 3, **FIELDS),
        segy(np.clip(np.rint(100 * TRACES + 128), 0, 255), 16, **FIELDS),
        rsf(SHOTS),
    ],
    ids=["su", "ibm", "under one count", "unsigned and clipped", "rsf"],
)
def test_cat_keeps_everything_everywhere(check, data):
    report = check(data, "cat", "minkept=0.999")
    assert [gather["kept"] for gather in report["gathers"]] == pytest.approx([1, 1, 1])
    assert report["median"]["removed_energy"] == 0
    for name in ("time", "frequency", "offset", "dip"):
        assert shares(report, name) == pytest.approx([1] * len(shares(report, name)))


def test_half_is_half_and_fails_the_gate_after_reporting(run, su_filter):
    outcome = run(
        "sfdenoisecheck report=json minkept=0.9",
        f"filter={su_filter('x / 2')}",
        stdin=su(TRACES, **FIELDS),
        fails="keeps 0.500 of weak signal, under minkept=0.9",
    )
    report = json.loads(outcome.text)
    assert report["median"] == pytest.approx({"kept": 0.5, "removed_energy": 0.25})
    assert [gather["key"] for gather in report["gathers"]] == [7, 8, 9]


@pytest.mark.parametrize(
    ("name", "limit", "expression"),
    [
        ("frequency", 25, "np.fft.irfft(np.fft.rfft(x) * (np.fft.rfftfreq(400, 0.004) >= 25))"),
        ("time", 0.8, "x * (np.arange(400) >= 200)"),
        ("offset", 850, "x * (offset > 850)"),
    ],
)
def test_a_cut_shows_on_its_own_axis(check, su_filter, name, limit, expression):
    report = check(su(TRACES, **FIELDS), su_filter(expression), "band=15,40")
    assert np.abs(shares(report, name, high=limit)).max() < 0.05
    assert min(shares(report, name, low=limit)) > 0.95


def test_a_trace_mix_loses_steep_events(check, su_filter):
    mix = su_filter("(np.roll(x, 1, 0) + x + np.roll(x, -1, 0)) / 3")
    report = check(su(TRACES, **FIELDS), mix, "band=25,25")
    assert min(shares(report, "dip", high=0.002)) > 0.8
    assert max(shares(report, "dip", low=0.007)) < 0.6


def test_the_filter_gets_runs_of_the_users_own_records(check, folder):
    line = np.rint(100 * noise(40 * 8, 100))
    line[:, :20] = 0
    fields = {"fldr": np.repeat(np.arange(101, 141), 8), "tracf": np.tile(np.arange(1, 9), 40)}
    data = segy(line, 3, revision=2, binary=[(3513, "Q", 320)], **fields)
    check(data, "tee $(test -e plain && echo planted || echo plain)", "gathers=10")
    plain, planted = ((folder / name).read_bytes() for name in ("plain", "planted"))
    with open_gathers(plain) as reader:
        gathers = list(reader)
    assert [gather.key for gather in gathers] == [*range(108, 113), *range(128, 133)]
    assert all(gather.records.tobytes() in data for gather in gathers)
    assert plain[:3512] == planted[:3512] == data[:3512]
    headers = [np.frombuffer(each[3600:], "u1").reshape(80, -1) for each in (plain, planted)]
    np.testing.assert_array_equal(*(each[:, : 240 + 2 * 20] for each in headers))
    events = (samples_of(planted) - samples_of(plain)).reshape(10, -1)
    assert np.abs(np.corrcoef(events)[np.triu_indices(10, 1)]).mean() < 0.25


def test_a_sample_of_rsf_has_its_own_rows_of_the_header_table(check, folder):
    table = np.zeros((48, 91), np.int32)
    table[:, 2] = FIELDS["fldr"]
    write_array(folder / "table.rsf", table, keep_type=True)
    copy = """tee sample.rsf; cp $(grep -ao '/[^"]*[.]head' sample.rsf) rows.rsf"""
    check(rsf(TRACES, "head=table.rsf"), copy, "key=fldr", "gathers=1")
    assert read_array(folder / "rows.rsf")[0][:, 2].tolist() == [8] * 16
    assert read_array(folder / "sample.rsf")[0].shape == (16, 400)


@pytest.mark.parametrize(
    ("keys", "unit", "end", "step"),
    [("d1=0.25 o1=100 unit1=ms", "s", 0.2, 0.00025), ("d1=5 unit1=m", "m", 2000, 5)],
)
def test_axes_are_in_the_units_of_the_data(check, keys, unit, end, step):
    report = check(rsf(SHOTS, f"{keys} label2=Offset o2=200 d2=25"), "cat")
    assert report["by"]["time"]["unit"] == unit
    assert report["by"]["time"]["edges"][-1] == pytest.approx(end)
    assert report["by"]["offset"]["edges"][0] == 200
    assert 0.05 < report["band"][0] * step < report["band"][1] * step < 0.21


def test_the_filter_may_write_another_format(check):
    assert check(segy(TRACES, 1, **FIELDS), "sfdlconvert to=rsf")["kept"] == pytest.approx(1)


def test_nan_in_the_input_is_left_out_and_in_the_output_is_lost(run, su_filter):
    holed = TRACES.copy()
    holed[3, 50:] = np.nan
    spoil = su_filter("np.where(offset > 800, np.nan, x)")
    outcome = run("sfdenoisecheck report=json", f"filter={spoil}", stdin=su(holed, **FIELDS))
    assert "9600 NaN or Inf samples" in outcome.stderr
    assert json.loads(outcome.text)["kept"] == pytest.approx(0.5, abs=0.06)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("echo one >&2; echo no licence >&2; exit 3", "failed with status 3 (no licence)"),
        ("false | cat", "failed with status 1"),
        ("no-such-program", "not found"),
        ("true", "wrote nothing"),
        ("echo done", "output cannot be read"),
        ("cat > all; head -c 18400 all", "48 traces of 400 samples at 0.004 into 10 traces"),
    ],
)
def test_a_bad_filter_gets_one_line(run, command, message, folder, monkeypatch):
    (folder / "tmp").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(folder / "tmp"))
    outcome = run("sfdenoisecheck", f"filter={command}", stdin=su(TRACES, **FIELDS), fails=message)
    assert (outcome.stdout, len(outcome.stderr.splitlines())) == (b"", 1)
    assert not list((folder / "tmp").iterdir())


def test_data_that_can_take_no_events_are_refused(run):
    run("sfdenoisecheck filter=cat", stdin=rsf(0 * SHOTS), fails="are empty")
    run("sfdenoisecheck filter=cat band=10,200", stdin=rsf(SHOTS), fails="to 62.5 Hz")


def test_the_page_holds_its_pictures_and_the_command_as_text(run):
    page = run("sfdenoisecheck minkept=0.9", "filter=cat # <b>$kept", stdin=rsf(SHOTS[0])).text
    assert "cat # &lt;b&gt;$kept" in page
    assert "<b>$kept" not in page
    assert "Signal kept (minkept=0.9)" in page
    assert '<td class="passed">100.0% passed' in page
    assert page.count("<img") == page.count(' src="data:image/') > 0


def test_a_fault_in_the_headers_is_reported_once(run):
    data = segy(TRACES, ns=999, **FIELDS)
    assert run("sfdenoisecheck filter=cat report=json", stdin=data).stderr.count("999") == 1
