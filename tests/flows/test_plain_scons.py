"""sfdl.flows without Madagascar."""

import os
import re
from pathlib import Path

import numpy as np
import pytest

from sfdl.io.rsf.reader import read_array

FLOW = """
from sfdl.flows import End, Flow, setting

Flow(["a shot"], None, f"synthshots n1=64 n2=8 n3=1 seed={setting('seed', 1)}")
Flow(["$noisy (1)"], ["a shot"], f"sfaddnoise type=white snr={setting('snr', 2.0, quick=4.0)}")
Flow("out/low", ["$noisy (1)"], "baseline method=lowcut noise='cut off.rsf'")
Flow("cut.json", ["cut off"], "sfdl dlinfo report=json")
Flow(
    "score.json",
    ["out/low", "$noisy (1)"],
    '''psnr report=json
       noisy=${SOURCES[1]} ref="a shot.rsf"
    ''',
)
End()
"""


@pytest.fixture
def scons(folder, shell, monkeypatch):
    """Run SCons in a folder with a space in its name, and list the programs that it ran."""
    (folder / "my line").mkdir()
    monkeypatch.chdir(folder / "my line")

    def build(options="", flow=None):
        if flow:
            Path("SConstruct").write_text(flow)
        return sorted(re.findall(r"sfdl (\w+)", shell(f"scons -Q {options}").text))

    return build


def files(folder):
    return {path.name for path in folder.rglob("*") if path.is_file()} - {".sconsign.dblite"}


def test_a_flow_builds_what_changed_and_cleans_all_it_made(scons, folder):
    assert scons("-j 2", FLOW) == ["addnoise", "baseline", "dlinfo", "psnr", "synthshots"]
    parts = [read_array(name)[0] for name in ("$noisy (1).rsf", "out/low.rsf", "cut off.rsf")]
    np.testing.assert_allclose(parts[0], parts[1] + parts[2], atol=1e-5)
    assert scons() == []
    # The headers stay the same here: only the samples change.
    assert scons("quick=y") == ["addnoise", "baseline", "dlinfo", "psnr"]
    next(folder.glob("*cut off.rsf@")).unlink()
    assert scons("snr=4 cut.json") == ["baseline", "dlinfo"]
    scons("-c")
    assert files(folder) == {"SConstruct"}


def test_a_users_split_file_is_followed_and_never_cleaned(scons, run, folder):
    (folder / "my line/raw").mkdir()
    run("sfsynthshots n1=64 n2=8 n3=1", stdout="raw/line.rsf")
    flow = """
from sfdl.flows import Flow
Flow("line", "raw/line", "cat")
Flow("info.txt", "line", "dlinfo")
"""
    assert scons(flow=flow) == ["dlinfo"]
    binary = next(folder.glob("line.rsf*@"))
    np.ones(64 * 8, np.float32).tofile(binary)
    os.utime(binary, (1, 1))
    assert scons() == ["dlinfo"]
    scons("-c")
    assert binary.exists()


def test_projects_that_share_a_data_path_keep_their_samples_apart(scons, shell):
    flow = "from sfdl.flows import *\nFlow('a', None, f'synthshots n3=1 seed={setting(\"s\", 1)}')"
    scons(flow=flow)
    shell("mkdir other; cp SConstruct other; scons -C other s=2")
    assert not np.array_equal(read_array("a.rsf")[0], read_array("other/a.rsf")[0])


def test_pictures_models_and_checkpoints(scons, shell):
    Path("SConstruct").write_text("""
from sfdl.flows import Flow, Result
Result("out", "denoiseqc noisy=b.rsf report=png")
Result("sheet", "out", "denoiseqc noisy=b.rsf report=pdf")
Flow("out", "first", "denoise model=snd.rsf")
Flow("first", "in", "denoise model=default components=a.rsf,b.rsf")
Flow("snd", "in", "sndtrain clean=in.rsf checkpoint=saved.rsf")
Flow("in", None, "synthshots")
""")
    plan = shell("scons -Qn --tree=all Fig").text
    assert "report=pdf > Fig/sheet.pdf" in plan
    assert "< out.rsf sfdl denoiseqc noisy=b.rsf report=png > Fig/out.png" in plan
    assert {"snd.rsf", "b.rsf"} <= set(re.findall(r"\+-(\S+)$", plan, re.MULTILINE))
    assert not re.search(r"\+-(default|saved.rsf)", plan)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [("", "Error 1"), ("sede=2", "unknown setting sede="), ("seed=x", "should be a number")],
)
def test_failures_stop_the_build(scons, shell, arguments, message):
    Path("SConstruct").write_text(
        "from sfdl.flows import *\nsetting('seed', 1)\nFlow('a.txt', None, 'false | cat')\nEnd()"
    )
    outcome = shell(f"scons -Q {arguments}", check=False)
    assert outcome.code != 0
    assert message in outcome.stderr


def test_cleaning_removes_every_file_of_a_checkpoint(scons, folder):
    for name in ("in.rsf", "state", "state.stage", "state.gathers"):
        Path(name).touch()
    scons("-c", "from sfdl.flows import *\nFlow('out', 'in', 'autodenoise checkpoint=state')")
    assert files(folder) == {"in.rsf", "SConstruct"}


def test_names_that_look_like_substitutions_stay_as_they_are(scons):
    flow = """
from sfdl.flows import Flow
Flow(["a$(b"], None, "synthshots n1=32 n2=4 n3=1")
Flow("low", ["a$(b"], "baseline method=lowcut removed='r$(x).rsf' summary=$(echo s).json")
Flow(["c$(d)$).txt"], ["r$(x)"], "dlinfo $SOURCE", stdin=0)
"""
    assert scons(flow=flow) == ["baseline", "dlinfo", "synthshots"]
    assert {"a$(b.rsf", "r$(x).rsf", "c$(d)$).txt", "s.json"} <= files(Path())
