import json
import sys

import numpy as np
import pytest
from seismic_files import noise, open_gathers, rsf, su

from sfdl.qc import matching
from sfdl.qc.line import Denoising, LineReview, review_line
from sfdl.qc.page import qc_page

SIGNAL, NOISE = np.random.default_rng(0).standard_normal((2, 3, 24, 200)).astype(np.float32)
LOST = np.float32([0, 0.3, 0.1])[:, None, None]


@pytest.fixture
def qc(run, write):
    """Run sfdenoiseqc on three gathers that lost 0, 30 and 10% of their signal."""
    noisy = write("noisy.sgy", SIGNAL + 0.1 * NOISE)

    def run_qc(words, output=(1 - LOST) * SIGNAL, **expected):
        piped = write("output.rsf", output).read_bytes()
        return run(f"sfdenoiseqc {words}", f"noisy={noisy}", stdin=piped, **expected)

    return run_qc


def leakages(outcome):
    return [row["leakage"] for row in json.loads(outcome.text)["gathers"]]


def test_json_scores_every_gather_and_names_the_worst(qc):
    outcome = qc("report=json")
    assert leakages(outcome) == pytest.approx([0, 0.3, 0.1], abs=0.01)
    report = json.loads(outcome.text)
    assert (report["worst"]["gather"], report["worst"]["key"]) == (2, 102)
    assert report["worst"]["removed_energy"] == pytest.approx(0.1, abs=0.01)
    assert report["median"]["leakage"] == pytest.approx(0.1, abs=0.01)


def test_maxleak_fails_the_run_but_leaves_the_report(qc):
    qc("report=json maxleak=0.35")
    outcome = qc("report=json maxleak=0.05", fails="in 2 of 3 gathers")
    assert "gather 2 (fldr 102)" in outcome.stderr
    assert len(leakages(outcome)) == 3


def test_times_limit_the_figures(qc):
    output = np.where(np.arange(200) < 100, SIGNAL, 0.8 * SIGNAL)
    assert leakages(qc("report=json times=0,0.396", output)) == pytest.approx([0] * 3, abs=0.01)
    assert leakages(qc("report=json times=0.4,9", output)) == pytest.approx([0.2] * 3, abs=0.01)


def test_a_long_gather_is_scored_in_runs(qc, monkeypatch):
    monkeypatch.setattr(matching, "RUN_SAMPLES", 16 * 200)
    outcome = qc("report=json maxleak=0.2", fails="in 1 of 3 gathers")
    rows = json.loads(outcome.text)["gathers"]
    places = [(row["gather"], row["first_trace"], row["last_trace"]) for row in rows]
    assert places[:3] == [(1, 1, 12), (1, 13, 24), (2, 1, 12)]


@pytest.mark.parametrize(("kind", "magic"), [("png", b"\x89PNG"), ("pdf", b"%PDF")])
def test_one_gathers_sheet(qc, kind, magic):
    assert qc(f"report={kind} gather=3 title=$^$").stdout.startswith(magic)


@pytest.mark.parametrize(
    ("words", "message"), [("gather=4", "count from 1 to 3"), ("times=5,6", "from 0 to 0.796 s")]
)
def test_what_is_not_in_the_data_is_refused(qc, words, message):
    assert not qc(words, fails=message).stdout


def test_only_pictures_need_matplotlib(qc, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    qc("report=json")
    qc("", fails="sfdl[plots]")


def test_a_long_line_keeps_few_gathers_and_among_them_the_right_ones():
    review, signal = LineReview(wanted=1234), SIGNAL[0, :2, :4]
    lost = np.random.default_rng(1).uniform(0.04, 0.06, 3000)
    lost[[2998, 3, 1501]] = 0.5, 0.4, 0.3
    most = 0
    for place, share in enumerate(lost):
        noise = 100 * NOISE[0, :2, :4] * (np.arange(4) == 0) * (place == 777)
        muted = signal * (np.arange(4) > 0)
        review.add(Denoising(muted + noise, (1 - share) * muted, 0.004))
        most = max(most, len(review.kept))
    assert most <= 13
    selection = review.selection()
    assert list(selection)[:5] == [1233, 2998, 3, 1501, 777]
    assert list(selection.values())[4:] == ["most removed", "typical", "typical", "typical"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("gather", [np.zeros((3, 20)), np.ones((1, 1))], ids=["dead", "tiny"])
def test_awkward_gathers_get_a_page(gather):
    review = LineReview()
    review.add(Denoising(gather, 0.5 * gather, 0.004))
    assert qc_page(review, "awkward").count("<figure") == 3


def test_maxremoved_fails_the_run_but_leaves_the_report(qc):
    assert not qc("report=json maxremoved=0.2").stderr
    outcome = qc("report=json maxremoved=0.05", fails="over maxremoved=0.05 in 1 of 3 gathers")
    assert "gather 2 (fldr 102)" in outcome.stderr
    assert len(leakages(outcome)) == 3


@pytest.mark.parametrize(
    ("output", "warning"),
    [
        (0.03 * SIGNAL[::-1, ::-1], "all but empty in 3 of 3 gathers"),
        (SIGNAL + 0.1 * NOISE + 0.3 * NOISE[::-1, ::-1], "swapped"),
        (SIGNAL + 0.1 * NOISE, "given twice"),
    ],
    ids=["emptied", "swapped", "same"],
)
def test_an_output_that_is_no_denoising_gets_a_warning(qc, output, warning):
    outcome = qc("report=json maxleak=0.9", output)
    assert warning in outcome.stderr
    assert [warning in each for each in json.loads(outcome.text)["warnings"]] == [True]


@pytest.mark.parametrize(
    ("wanted", "place"), [(21, 20), (25, 24), (120, 99), (("fldr", 25), 4), (("fldr", 119), 98)]
)
def test_a_gather_is_named_by_its_place_or_by_its_field_record(wanted, place):
    fields = {"fldr": np.repeat(np.arange(21, 121), 4), "offset": np.tile([1, 2, 3, 4], 100)}
    data = noise(400, 20)
    with open_gathers(su(data, **fields)) as noisy, open_gathers(su(data / 2, **fields)) as output:
        review = review_line(noisy, output, wanted=wanted)
    assert next(iter(review.selection().items())) == (place, "asked for")


def test_the_program_takes_field_records(qc):
    assert qc("report=png gather=103").stdout == qc("report=png gather=fldr:103").stdout
    qc("report=json gather=fldr:3", fails="no trace has fldr 3")
    qc("report=json gather=fldr:x", fails="gather=fldr:x")


def test_times_are_seconds_though_the_header_counts_milliseconds(run, folder):
    (folder / "noisy.rsf").write_bytes(rsf(SIGNAL, "d1=4 o1=1000 unit1=ms"))
    run("sfdenoiseqc noisy=noisy.rsf times=5,6", stdin="noisy.rsf", fails="from 1 to 1.796 s")
