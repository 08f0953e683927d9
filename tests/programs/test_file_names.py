"""Operands, in= and out=; and the slips with names that would cost a file."""

import json
import os
from pathlib import Path

import pytest
from seismic_files import noise, rsf, samples_of, segy

from sfdl.io.rsf.reader import read_array
from sfdl.programs.cli.launcher import all_programs

DATA = noise(40, 100)
RAW = segy(DATA, 1, fldr=[1] * 20 + [2] * 20)
LOWCUT = "sfbaseline method=lowcut"


@pytest.fixture
def raw(folder):
    (path := Path("raw.sgy")).write_bytes(RAW)
    return path


@pytest.mark.parametrize(
    "command",
    [LOWCUT, "sfaddnoise", "sfdlinfo", "sfdlconvert to=su", "sfpsnr ref=raw.sgy", "sfnoisedetect"],
)
def test_names_do_what_redirections_do(run, raw, command):
    expected = run(command, stdin=raw).stdout
    assert run(f"{command} raw.sgy").stdout == expected
    assert run(f"{command} in=raw.sgy out=result").stdout == b""
    assert Path("result").read_bytes() == expected


def test_patches_go_there_and_back_by_name(run, raw):
    run("sfpatch size=32,8 raw.sgy out=patches.rsf")
    run("sfmerge patches.rsf like=raw.sgy out=back.sgy")
    assert Path("back.sgy").read_bytes() == RAW


def test_sfdlinfo_describes_several_files(run, raw):
    Path("b.rsf").write_bytes(rsf(DATA))
    reports = map(json.loads, run("sfdlinfo raw.sgy b.rsf report=json").text.splitlines())
    assert [(each["file"], each["gathers"]) for each in reports] == [("raw.sgy", 2), ("b.rsf", 1)]


def test_out_still_places_samples_when_stdout_is_the_header(run, raw):
    run("sfdlconvert to=rsf out=samples.bin", stdin=raw, stdout="header.rsf")
    assert read_array("header.rsf")[1].get("in") == "samples.bin"


@pytest.mark.parametrize("log", ["slurm-7.out", "stdout"])
def test_a_batch_jobs_log_is_not_taken_for_the_output(run, raw, log):
    for command in ("sfdlconvert out=line.rsf", "sfdlinfo out=a.json", f"{LOWCUT} out=/dev/null"):
        run(f"{command} raw.sgy", stdout=log)
        assert not Path(log).read_bytes()
    assert read_array("line.rsf")[0].shape == (2, 20, 100)
    assert json.loads(Path("a.json").read_text())["gathers"] == 2


def test_a_name_chooses_the_format_or_gets_a_warning(run, raw):
    assert not run("sfsynthshots n1=64 n2=8 n3=1 out=new.su").stderr
    assert json.loads(run("sfdlinfo new.su report=json").text)["format"] == "su"
    assert "out.su holds segy data" in run(LOWCUT, stdin=raw, stdout="out.su").stderr
    assert "n.rsf holds segy data" in run(f"{LOWCUT} raw.sgy removed=n.rsf").stderr


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("raw.sgy new.sgy", "an output is named with out="),
        ("raw.sgy sub/raw.sgy", "give out=folder"),
        ("raw.sgy sub/raw.sgy out=absent", "absent must be a folder that exists"),
        ("raw.sgy sub/raw.sgy out=done", "are the same file"),
        ("raw.sgy out=raw.sgy", "would overwrite the input"),
        ("raw.sgy out=.", "would overwrite the input"),
        ("raw.sgy out=done removed=done", "are the same file"),
        ("raw.sgy out=absent/", "there is no folder"),
        ("absent.sgy", "absent.sgy is no file"),
    ],
)
def test_names_that_cannot_be_meant_are_refused(run, raw, words, message):
    Path("sub").mkdir()
    Path("done").mkdir()
    Path("sub/raw.sgy").write_bytes(RAW)
    run(f"{LOWCUT} {words}", fails=message)
    assert raw.read_bytes() == Path("sub/raw.sgy").read_bytes() == RAW
    assert not list(Path("done").iterdir())


@pytest.mark.parametrize(
    "command",
    [
        f"{LOWCUT} noise=raw.sgy",
        f"{LOWCUT} removed=raw.sgy",
        f"{LOWCUT} out=raw.sgy",
        f"{LOWCUT} summary=raw.sgy",
        "sfaddnoise added=raw.sgy",
        "sfdlinfo out=raw.sgy",
        "sfdlconvert to=rsf hfile=raw.sgy",
    ],
)
def test_the_file_that_feeds_a_pipe_is_not_replaced(run, raw, command):
    run(command, stdin=RAW, fails="raw.sgy holds the data being read")
    assert raw.read_bytes() == RAW


def test_nor_is_it_after_a_conversion_or_another_filter(run, raw):
    converted = run("sfdlconvert to=su", stdin=raw).stdout
    assert not run(f"{LOWCUT} noise=raw.sgy", stdin=converted, fails="data being read").stdout
    Path("raw.rsf").write_bytes(rsf(DATA))
    filtered = run(LOWCUT, stdin="raw.rsf").stdout
    run(f"{LOWCUT} out=raw.rsf", stdin=filtered, fails="data being read")
    assert (raw.read_bytes(), Path("raw.rsf").read_bytes()) == (RAW, rsf(DATA))


@pytest.mark.parametrize("content", [RAW, rsf(DATA.reshape(2, 20, 100))], ids=["segy", "rsf"])
@pytest.mark.parametrize("words", ["", "strength=0", "select=gather:2"])
def test_a_rerun_replaces_its_own_outputs(run, content, words):
    for _ in range(2):
        run(f"{LOWCUT} {words} out=out removed=removed", stdin=content)
    assert samples_of("out") + samples_of("removed") == pytest.approx(DATA, abs=1e-4)


@pytest.mark.parametrize("command", ["sfsndtrain clean=raw.sgy out=", "sfautodenoise save="])
def test_a_folder_that_cannot_be_written_is_refused_before_training(run, raw, command, monkeypatch):
    Path("locked").mkdir()
    monkeypatch.setattr(os, "access", lambda path, mode: Path(path).name != "locked")  # for root
    run(f"{command}locked/model.rsf", stdin=raw, fails="you may not write there")


def test_of_two_names_for_a_parameter_the_last_wins(run, raw):
    run(f"{LOWCUT} noise=a removed=b noise=c", stdin=raw)
    assert [Path(name).exists() for name in "abc"] == [False, False, True]


def test_no_hint_leads_from_an_input_to_an_output(run, raw):
    programs = all_programs().values()
    inputs = {k for each in programs for k, p in each.parameters.items() if p.file_role == "read"}
    for each in programs:
        outputs = {"out", "noise"} if "noise" in each.aliases else {"out"}
        outputs |= {key for key, p in each.parameters.items() if p.file_role == "written"}
        for key in (inputs | {"input", "output", "remove"}) - {*each.parameters, *each.aliases}:
            said = run(f"{each.name} {key}=raw.sgy", check=False).stderr
            assert "unknown parameter" in said
            assert not any(f"mean {output}=" in said for output in outputs), said
    run(f"{LOWCUT} noisy=absent.sgy", fails="give the input with <")
    run(f"{LOWCUT} remove=new.sgy", fails="did you mean removed=?")
