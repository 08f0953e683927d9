"""Telling a filter where to work, and its record of what it did."""

import io
import json
import os
import pty
from pathlib import Path

import numpy as np
import pytest
import segyio
from seismic_files import noise, rsf, samples_of, segy, stanza
from sfdl.filtering.arrays import filter_arrays

from sfdl.filtering.limits import Limits
from sfdl.io.rsf.reader import read_array

SHOTS, TRACES, SAMPLES = 5, 16, 500
OFFSETS = np.tile(100 * np.arange(-3, TRACES - 3), SHOTS)
RECORDS = np.repeat(101 + np.arange(SHOTS), TRACES)
TIMES = 0.004 * np.arange(SAMPLES)
SWELL = 8 * np.sin(2 * np.pi * 4.3 * TIMES + noise(SHOTS * TRACES, 1, seed=1) * 9)
DATA = (
    noise(SHOTS * TRACES, SAMPLES) + SWELL * (np.arange(SHOTS * TRACES) % 3 == 0)[:, None]
).astype("f4")
LINE = segy(DATA, 1, fldr=RECORDS, offset=OFFSETS)
LOWCUT = "sfbaseline method=lowcut fmin=30"


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    """A small network that removes something at every frequency, from every sample."""
    import torch

    from sfdl.nets.model import new_model

    made, path = new_model("fast", 0.004, width=4), tmp_path_factory.mktemp("model") / "model.rsf"
    for weights in made.module.parameters():
        torch.nn.init.normal_(weights, std=0.1, generator=torch.Generator().manual_seed(0))
    made.save(path)
    return path


@pytest.fixture(params=["sfdenoise", "sfautodenoise", "sfbaseline"])
def any_filter(request, model):
    return {
        "sfdenoise": f"sfdenoise model={model}",
        "sfautodenoise": f"sfautodenoise model={model} steps=1 rounds=1",
        "sfbaseline": "sfbaseline method=fk",
    }[request.param]


def records(content):
    return np.frombuffer(content[3600:], np.uint8).reshape(-1, 240 + 4 * SAMPLES)


def changed(output, original=LINE):
    """Which samples have other bytes. No header may."""
    assert output[:3600] == original[:3600]
    differs = records(output) != records(original)
    assert not differs[:, :240].any()
    return differs[:, 240:].reshape(-1, SAMPLES, 4).any(axis=2)


def share_in(values, low, high):
    power = np.abs(np.fft.rfft(values, 8 * SAMPLES)) ** 2
    frequencies = np.fft.rfftfreq(8 * SAMPLES, 0.004)
    return power[..., (frequencies >= low) & (frequencies <= high)].sum() / power.sum()


def test_every_filter_keeps_to_its_band_window_and_gathers(run, any_filter):
    limits = "fmax=15 tmax=1.8 mute=0:0.2,1000:0.7 offmax=1000 select=fldr:102-103,105"
    done = run(f"{any_filter} {limits} removed=removed.sgy summary=run.json", stdin=LINE)
    after_mute = 0.2 + np.abs(OFFSETS)[:, None] / 2000 + 1e-6 < TIMES
    traces = np.isin(RECORDS, [102, 103, 105]) & (OFFSETS <= 1000)
    inside, touched = after_mute & (TIMES < 1.8) & traces[:, None], changed(done.stdout)
    assert not touched[~inside].any()
    assert touched[inside].mean() > 0.95
    removed = samples_of("removed.sgy")
    assert share_in(removed, 22.5, 125) < 1e-4
    np.testing.assert_allclose(samples_of(done.stdout) + removed, DATA, atol=1e-4)
    summary = json.loads(Path("run.json").read_text())
    assert (summary["gathers"], summary["filtered"], summary["grouping"]) == (5, 3, "fldr")
    chosen = DATA[np.isin(RECORDS, [102, 103, 105])]
    assert summary["share_removed"] == pytest.approx((removed**2).sum() / (chosen**2).sum(), 1e-3)


@pytest.mark.parametrize("fmax", [5, 15, 60])
@pytest.mark.parametrize("zeros", [slice(0), slice(137), slice(300, 320), slice(40, 460, 97)])
def test_the_band_holds_even_for_white_noise_mutes_and_chance_zeros(fmax, zeros):
    data = noise(30, SAMPLES)
    data[:, zeros] = 0
    [output], _ = filter_arrays([data], 0.004, lambda data, dt: data, limits=Limits(fmax=fmax))
    assert share_in(data - output, 1.5 * fmax, 125) < 1e-4
    assert zeros.step or not output[:, zeros].any()


def test_what_lies_well_inside_the_band_is_all_removed():
    waves = np.sin(2 * np.pi * np.array([[5.0], [20.0], [50.0]]) * TIMES + 1).astype("f4")
    [removed] = Limits(10, 30).apply(waves[None], np.isfinite(waves), 0.004, np.zeros(3), None)
    middle = slice(100, 400)
    np.testing.assert_allclose(removed[:, middle], waves[:, middle] * [[0], [1], [0]], atol=0.02)


def test_tapers_lie_inside_the_limits(run):
    plain = DATA - samples_of(run(LOWCUT, stdin=LINE).stdout)
    output = run(f"{LOWCUT} tmin=0.4 tmax=1.6 taper=0.2 offmin=-200 offmax=800", stdin=LINE).stdout
    weights = (DATA - samples_of(output))[:TRACES] / plain[:TRACES]
    across = [0, 0.25, 0.75, *[1] * 7, 0.75, 0.25, 0, 0, 0, 0]
    np.testing.assert_allclose(weights[:, 250], across, atol=0.01)
    along = np.median(weights[3:10, [100, 125, 150, 350, 375, 400]], axis=0)
    np.testing.assert_allclose(along, [0, 0.5, 1, 1, 0.5, 0], atol=0.01)


def test_times_are_recorded_times(run):
    delayed = segy(DATA, 1, fldr=RECORDS, delrt=400 * (RECORDS - 101))
    touched = changed(run(f"{LOWCUT} tmin=1 taper=0", stdin=delayed).stdout, delayed)
    assert [touched[shot].any(axis=0).argmax() for shot in RECORDS == [[101], [102], [104]]] == [
        251,
        151,
        0,
    ]


def test_rsf_offsets_come_from_axis_2(run):
    cube = DATA.reshape(SHOTS, TRACES, SAMPLES)
    done = run(f"{LOWCUT} offmin=0.25", stdin=rsf(cube, "o2=-0.3 d2=0.1 label2=Offset"))
    touched = (read_array(io.BytesIO(done.stdout))[0] != cube).any(axis=2)
    assert (touched == (np.abs(OFFSETS[:TRACES]) > 250)).all()
    assert not done.stderr
    assert "axis 2 of stdin for offsets" in run(f"{LOWCUT} offmin=3", stdin=rsf(cube)).stderr


def test_sfbaselines_own_fmin_and_fmax_keep_their_meaning(run):
    from sfdl.methods.baselines.registry import baseline

    output = samples_of(run("sfbaseline method=tfd fmin=3 fmax=20", stdin=rsf(DATA)).stdout)
    np.testing.assert_allclose(output, baseline(DATA, 0.004, "tfd", fmin=3, fmax=20), atol=1e-4)


def test_a_low_cut_takes_a_constant_level_too(run):
    assert abs(samples_of(run(LOWCUT, stdin=rsf(DATA + 50)).stdout).mean()) < 0.01


def test_sfnoisedetects_list_chooses_gathers(run):
    Path("found.csv").write_text("gather,class,score\n1,clean,0\n2,noisy,1\n3,clean,0\n4,noisy,1\n")
    touched = changed(run(f"{LOWCUT} list=found.csv", stdin=LINE).stdout).any(axis=1)
    assert (touched == np.isin(RECORDS, [102, 104])).all()


def test_a_quick_test_leaves_the_rest_out(run):
    whole = run(LOWCUT, stdin=LINE).stdout
    part = run(f"{LOWCUT} select=gather:1-5/2 rest=drop removed=removed.sgy", stdin=LINE).stdout
    assert part == whole[:3600] + records(whole)[RECORDS % 2 == 1].tobytes()
    assert len(samples_of("removed.sgy")) == 3 * TRACES


def test_a_shortened_file_has_true_headers(run):
    counted = segy(DATA, revision=2, binary=[(3513, "Q", len(DATA))], fldr=RECORDS)
    part = run(f"{LOWCUT} select=fldr:102 rest=drop", stdin=counted).stdout
    assert len(samples_of(part)) == TRACES
    cube = DATA.reshape(SHOTS, TRACES, SAMPLES)
    quick = f"{LOWCUT} strength=0 select=gather:2,4 rest=drop"
    for stdout in (None, "part.rsf"):
        done = run(quick, stdin=rsf(cube, "o3=100 d3=10"), stdout=stdout)
        values, header = read_array(stdout or io.BytesIO(done.stdout))
        np.testing.assert_array_equal(values, cube[1::2])
        assert (header.axis(3).o, header.axis(3).d) == (110, 20)


def test_a_stack_is_chosen_trace_by_trace(run):
    stack = segy(DATA, 1, cdp=np.arange(len(DATA)))
    touched = changed(run(f"{LOWCUT} select=cdp:10-19", stdin=stack).stdout, stack)
    assert np.flatnonzero(touched.any(axis=1)).tolist() == list(range(10, 20))


def test_a_choice_of_nothing_is_said(run):
    done = run(f"{LOWCUT} select=fldr:1-5", stdin=LINE)
    assert done.stdout == LINE
    assert "no gather of stdin is among those chosen" in done.stderr


@pytest.mark.parametrize(
    ("words", "stdin", "message"),
    [
        ("tmin=2 tmax=1", LINE, "tmin=2 must be below tmax=1"),
        ("tmin=400", LINE, "in seconds"),
        ("mute=0:100,1000:700", LINE, "in seconds"),
        ("mute=0,0.1", LINE, "offset:time pairs"),
        ("mute=5:0.1,5:0.2", LINE, "two times for offset 5"),
        ("mute=0:0.1", segy(DATA, fldr=RECORDS), "has no offsets"),
        ("taper=0.1", LINE, "give one of them too"),
        ("select=101-140", LINE, "write fldr:101-140"),
        ("select=fldr:140-101", LINE, "lower value"),
        ("select=gather:0", LINE, "count from 1"),
        ("select=shoe:1", LINE, "shoe"),
        ("select=fldr:1", rsf(DATA), "no trace headers"),
        ("select=fldr:1 rest=drop", LINE, "among those chosen"),
        ("rest=drop", LINE, "give select= or list="),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_limit_that_cannot_be_meant_is_refused(run, words, stdin, message):
    run(f"{LOWCUT} {words}", stdin=stdin, stdout="out", fails=message)
    assert not Path("out").read_bytes()


def test_sfautodenoise_refuses_a_limit_before_it_learns(run, model):
    command = f"sfautodenoise model={model} steps=1 rounds=1 save=new.rsf mute=0:0.1"
    run(command, stdin=segy(DATA, fldr=RECORDS), fails="has no offsets")
    assert not Path("new.rsf").exists()


def test_patches_have_no_times(run):
    patches = run("sfpatch size=64,8", stdin=LINE).stdout
    run(f"{LOWCUT} tmin=0.1", stdin=patches, fails="patches have no times")


def test_the_closing_line(run, model):
    assert not run(LOWCUT, stdin=LINE).stderr
    done = run(f"sfdenoise model={model} verb=y select=fldr:101", stdin=LINE)
    share = ((DATA - samples_of(done.stdout)) ** 2).sum() / (DATA[:TRACES] ** 2).sum()
    [line] = done.stderr.splitlines()
    assert line.startswith(f"sfdenoise: 1 of 5 gathers by fldr, model={model}")
    assert f"removed {100 * share:.3g}% of the energy in " in line


def test_a_terminal_gets_the_closing_line_unasked(shell):
    Path("line.sgy").write_bytes(LINE)
    controller, device = pty.openpty()
    shell(f"{LOWCUT} line.sgy out=out.sgy 2> {os.ttyname(device)}")
    os.set_blocking(controller, False)
    assert b"sfbaseline: 5 gathers by fldr, method=lowcut fmin=30: " in os.read(controller, 4096)
    os.close(controller)
    os.close(device)


def test_rsf_history_names_the_program_its_parameters_and_the_model(run, model):
    output = run(f"sfdenoise model={model} fmax=15 strength=0.5", stdin=rsf(DATA)).stdout
    header = read_array(io.BytesIO(output))[1]
    checksum = json.loads(run("sfdlinfo report=json", stdin=model).text)["checksum"]
    assert {"fmax=15", "strength=0.5", f"model_checksum={checksum}"} < {
        *header.get("sfdl_run").split()
    }
    assert "\tsfdenoise\n" in header.text
    assert "python" not in header.text
    assert "fmax" not in header


@pytest.mark.parametrize("encoding", ["cp037", "ascii"])
def test_a_stamp_takes_free_lines_and_nothing_else(run, encoding):
    cards = [f"C{number:2} {'CLIENT' * (number in (1, 3))}".ljust(80) for number in range(1, 41)]
    line = stanza("".join(cards), encoding) + LINE[3200:]
    plain, stamped = (run(f"{LOWCUT} stamp={word}", stdin=line).stdout for word in "ny")
    assert plain[:3600] == line[:3600]
    assert stamped[:240] + stamped[320:] == plain[:240] + plain[320:]
    expected = "C 4 sfbaseline (sfdl 0.1.0) method=lowcut fmin=30"
    assert stamped[240:320].decode(encoding) == expected.ljust(80)
    Path("stamped.sgy").write_bytes(stamped)
    with segyio.open("stamped.sgy", ignore_geometry=True) as file:
        assert file.tracecount == len(DATA)


def test_a_full_text_header_is_not_written_over(run):
    line = ("C 1 " + "X" * 76).encode("cp037") * 40 + LINE[3200:]
    done = run(f"{LOWCUT} stamp=y", stdin=line)
    assert done.stdout[:3600] == line[:3600]
    assert "room for only 0" in done.stderr


def test_many_files_load_the_model_once(run, any_filter):
    from sfdl.inference.portable import _load

    Path("a.sgy").write_bytes(LINE)
    Path("b.rsf").write_bytes(rsf(DATA[:20]))
    Path("done").mkdir()
    _load.cache_clear()
    run(f"{any_filter} a.sgy b.rsf out=done summary=runs.json")
    assert _load.cache_info().misses <= 1
    assert changed(Path("done/a.sgy").read_bytes()).any()
    assert read_array("done/b.rsf")[0].shape == (20, SAMPLES)
    summaries = map(json.loads, Path("runs.json").read_text().splitlines())
    assert [(each["input"], each["gathers"]) for each in summaries] == [("a.sgy", 5), ("b.rsf", 1)]


def test_sfautodenoise_resumes_its_filtering(run, model):
    line = segy(DATA[:, :64], fldr=RECORDS)
    command = f"sfautodenoise model={model} steps=1 rounds=1 checkpoint=saved"
    run(command, stdin=line, stdout="/dev/full", fails="disk is full")
    resumed = run(command, stdin=line)
    assert "resuming after 16 finished traces" in resumed.stderr
    assert not list(Path().glob("saved*"))
    assert resumed.stdout == run(command, stdin=line).stdout
