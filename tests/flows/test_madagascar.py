"""Against a real Madagascar, when RSFROOT names one."""

import json
from pathlib import Path

import numpy as np
import pytest

import sfdl
from sfdl.io.rsf.reader import read_array


@pytest.fixture
def shots(run):
    run("sfsynthshots n1=128 n2=24 n3=4", stdout="shots.rsf")
    return read_array("shots.rsf")[0]


def test_the_example_denoises_alike_in_parts_and_keeps_headers(madagascar, copy_example, shell):
    copy_example("examples/madagascar")
    assert "denoised__1.rsf" in shell("scons -Q -j 2 quick=y").text
    shell("< line.rsf sfdenoise model=model.rsf > whole.rsf")
    np.testing.assert_allclose(read_array("denoised.rsf")[0], read_array("whole.rsf")[0], atol=1e-2)
    assert json.loads(Path("figures.json").read_text())["gathers"][1]["snr2"] > 0.3
    before, after = (
        np.fromfile(name, np.uint8, offset=3600).reshape(4 * 48, -1)[:, :240]
        for name in ("line.sgy", "final.sgy")
    )
    np.testing.assert_array_equal(before, after)


def test_each_sfpatch_and_sfmerge_goes_to_its_owner(madagascar, shots, shell, monkeypatch):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "3")
    Path("SConstruct").write_text("""
from rsf.proj import *
import sfdl.flows
Flow("ours", "shots", "patch size=64,16 | scale dscale=2 | sfmerge")
Flow("theirs", "shots", "sfpatch w=64,16,1")
Flow("joined", "shots shots", "merge axis=3 space=n ${SOURCES[1]}")
Flow("threads", "shots", "baseline method=lowcut", split=[3, "omp"])
Flow("whole", "shots", "sfbaseline method=lowcut")
Flow("gpu.txt", None, "printenv CUDA_VISIBLE_DEVICES")
End()
""")
    commands = shell("scons -Q").text
    assert f"{madagascar}/sfpatch w=" in commands
    assert f"{madagascar}/sfmerge axis=" in commands
    np.testing.assert_array_equal(read_array("ours.rsf")[0], 2 * shots)
    np.testing.assert_array_equal(read_array("threads.rsf")[0], read_array("whole.rsf")[0])
    assert Path("gpu.txt").read_text() == "3\n"


@pytest.mark.parametrize(
    "command",
    [
        "sfpatch size=64,16",
        "sfaddnoise out=stdout",
        "sfpsnr ref=shots.rsf report=rsf",
        "sfsndtrain clean=shots.rsf remix=n steps=1 width=4 size=64,16",
    ],
)
def test_madagascar_reads_what_we_write(command, madagascar, shots, run, shell):
    run(command, stdin=run("sfaddnoise", stdin=Path("shots.rsf")).stdout, stdout="ours.rsf")
    shell(f"{madagascar}/sfin ours.rsf")
    shell(f"< ours.rsf {madagascar}/sfdd form=xdr | {madagascar}/sfdd form=native > theirs.rsf")
    np.testing.assert_array_equal(read_array("theirs.rsf")[0], read_array("ours.rsf")[0])
    if "train" in command:
        assert sfdl.load_model("theirs.rsf").net == "fast"


@pytest.mark.parametrize(("to", "reader"), [("segy", "sfsegyread"), ("su", "sfsuread")])
def test_madagascar_reads_our_tapes(to, reader, madagascar, shots, run, shell):
    run(f"sfsynthshots n1=128 n2=24 n3=4 to={to}", stdout="tape")
    endian = "endian=n" if to == "su" else ""
    shell(f"< tape {madagascar}/{reader} {endian} tfile=headers.rsf > theirs.rsf")
    np.testing.assert_array_equal(read_array("theirs.rsf")[0], shots.reshape(-1, 128))
