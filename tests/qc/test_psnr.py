import json

import numpy as np
import pytest

from sfdl.io.rsf.reader import read_array
from sfdl.qc import matching

TRUTH = np.tile(np.float32([2, -2]), (2, 12, 10))
ESTIMATE = TRUTH + np.reshape([0.2, 0.02], (2, 1, 1))


def report(run, estimate, *arguments):
    return json.loads(run("sfpsnr report=json", *arguments, stdin=estimate).text)


@pytest.mark.parametrize("formats", ["rsf rsf rsf", "sgy rsf su", "rsf sgy sgy"])
def test_figures_for_each_gather_their_mean_and_overall(run, write, formats):
    first, second, third = formats.split()
    piped = write(f"estimate.{first}", ESTIMATE).read_bytes()
    ref, noisy = write(f"truth.{second}", TRUTH), write(f"noisy.{third}", TRUTH + 1)
    found = report(run, piped, f"ref={ref}", f"noisy={noisy}", "peak=20")
    columns = {name: [row[name] for row in found["gathers"]] for name in found["gathers"][0]}
    assert columns["key"] == ([None, None] if second == "rsf" else [101, 102])
    assert columns["snr_db"] == pytest.approx([20, 40])
    assert columns["psnr_db"] == pytest.approx([40, 60])
    assert columns["nrmse"] == pytest.approx([0.05, 0.005])
    assert columns["snr2"] == pytest.approx([0.8, 0.98])
    assert found["mean"]["snr_db"] == pytest.approx(30)
    assert found["overall"]["snr_db"] == pytest.approx(10 * np.log10(4 / 0.0202))


def test_text_and_rsf_reports_hold_the_same_figures(run, write, folder):
    estimate, ref = write("estimate.sgy", ESTIMATE), write("truth.sgy", TRUTH)
    lines = run("sfpsnr", f"ref={ref}", stdin=estimate).text.splitlines()
    assert lines[2].split()[:5] == ["2", "102", "40.00", "0.005", "40.00"]
    assert lines[-2].split()[:4] == ["mean", "30.00", "0.0275", "30.00"]
    run("sfpsnr report=rsf", f"ref={ref}", stdin=estimate, stdout=folder / "figures.rsf")
    table, header = read_array(folder / "figures.rsf")
    assert header.get("figures") == "psnr_db,nrmse,snr_db,spectral_correlation"
    np.testing.assert_allclose(table[:3], [[20, 40], [0.05, 0.005], [20, 40]], rtol=1e-5)


def test_a_gather_read_in_runs_is_scored_as_one(run, write, monkeypatch):
    truth, noise = np.random.default_rng(0).standard_normal((2, 2, 30, 20))
    arguments = write("estimate.rsf", truth + noise), f"ref={write('truth.rsf', truth)}"
    whole = report(run, *arguments)["gathers"]
    monkeypatch.setattr(matching, "RUN_SAMPLES", 160)
    assert report(run, *arguments)["gathers"] == [pytest.approx(row) for row in whole]


def test_an_empty_gather_has_no_figures_and_does_not_spoil_the_mean(run, write):
    truth = write("truth.rsf", [TRUTH[0], 0 * TRUTH[1]])
    found = report(run, write("estimate.rsf", ESTIMATE), f"ref={truth}")
    assert found["gathers"][1]["snr_db"] is None
    assert found["mean"]["snr_db"] == pytest.approx(20)


def test_auxiliary_traces_of_the_truth_are_left_out(run, write):
    estimate = ESTIMATE.copy()
    estimate[:, 0] = 1e6
    truth = write("truth.sgy", TRUTH, trid=[6] + [1] * 11)
    found = report(run, write("estimate.rsf", estimate), f"ref={truth}")
    assert found["mean"]["snr_db"] == pytest.approx(30)


def test_nan_in_the_estimate_is_penalised_and_reported(run, write):
    estimate = TRUTH.copy()
    estimate[:, :3] = np.nan
    ref = write("truth.rsf", TRUTH)
    done = run("sfpsnr report=json", f"ref={ref}", stdin=write("estimate.rsf", estimate))
    assert "120 NaN or Inf samples" in done.stderr
    assert json.loads(done.text)["overall"]["snr_db"] == pytest.approx(6.0206)


def test_traces_in_another_order_are_reported(run, write):
    ref = f"ref={write('truth.sgy', TRUTH)}"
    assert not run("sfpsnr", ref, stdin=write("same.sgy", TRUTH)).stderr
    reverse = write("reverse.sgy", TRUTH, offset=25 * np.arange(12, 0, -1))
    assert "paired in file order" in run("sfpsnr", ref, stdin=reverse).stderr


@pytest.mark.parametrize(
    ("estimate", "dt", "message"),
    [
        (TRUTH[:1], 0.004, "has 12 traces and"),
        ([*TRUTH, *TRUTH], 0.004, "has more traces and"),
        (TRUTH[..., :8], 0.004, "8 samples a trace"),
        (TRUTH, 0.002, "sample interval of 0.002 s"),
    ],
)
def test_unlike_files_are_refused(run, write, estimate, dt, message):
    ref = write("truth.rsf", TRUTH)
    assert not run("sfpsnr", f"ref={ref}", stdin=write("a.rsf", estimate, dt), fails=message).stdout
