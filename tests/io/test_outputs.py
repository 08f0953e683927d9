import io
import os
import subprocess
import sys
from pathlib import Path

import pytest
from seismic_files import open_gathers, ramp, rsf, samples_of, segy

from sfdl.errors import SfdlError
from sfdl.filtering.driver import filter_gathers
from sfdl.io.output import open_output, write_file
from sfdl.io.rsf.reader import read_array, write_array
from sfdl.io.run import program_run

DATA = ramp(24)
INPUTS = {"segy": segy(DATA, fldr=[1] * 12 + [2] * 12), "rsf": rsf(DATA.reshape(2, 12, 10))}
KILLED = """
import os, sys
from sfdl.filtering.driver import filter_gathers
from sfdl.gathers.reader import GatherReader
from sfdl.io.run import program_run
with program_run("sftest"):
    reader, kill = GatherReader(sys.stdin.buffer), lambda traces: os.kill(os.getpid(), 9)
    filter_gathers(reader, sys.stdout.buffer, lambda d, dt: d / 2, noise="noise", progress=kill)
"""


def fail_on_second_gather(content, target):
    estimates = [DATA[:12]]
    with program_run("sftest"), pytest.raises(IndexError):
        filter_gathers(open_gathers(content), target, lambda *_: estimates.pop(), noise="noise")


@pytest.mark.parametrize("kind", INPUTS)
def test_a_failure_leaves_nothing(kind, folder):
    with Path("out").open("wb") as stdout:
        fail_on_second_gather(INPUTS[kind], stdout)
    assert {path.name: path.stat().st_size for path in folder.iterdir()} == {"out": 0}


@pytest.mark.parametrize("kind", INPUTS)
def test_a_failure_between_gathers_shows_downstream(kind, folder):
    pipe = io.BytesIO()
    fail_on_second_gather(INPUTS[kind], pipe)
    with pytest.raises(SfdlError, match=r"truncated.*upstream"):
        samples_of(pipe.getvalue())


@pytest.mark.parametrize("kind", INPUTS)
def test_a_kill_leaves_nothing_that_looks_complete(kind, folder):
    with Path("out").open("wb") as stdout:
        done = subprocess.run([sys.executable, "-c", KILLED], input=INPUTS[kind], stdout=stdout)
    assert done.returncode == -9
    assert [path.name for path in folder.iterdir() if path.suffix != ".partial"] == ["out"]
    with pytest.raises(SfdlError, match="killed" if kind == "segy" else "empty"):
        samples_of(Path("out"))


@pytest.mark.parametrize("nameless_files", [True, False])
def test_an_old_file_stays_until_the_new_one_is_whole(nameless_files, folder, monkeypatch):
    if not nameless_files:
        monkeypatch.delattr(os, "O_TMPFILE", raising=False)
    write_file("a", "old")
    with pytest.raises(KeyboardInterrupt), open_output("a") as output:
        output.write(b"new")
        raise KeyboardInterrupt
    assert Path("a").read_text() == "old"
    write_file("a", "new")
    assert {path.name: path.read_text() for path in folder.iterdir()} == {"a": "new"}


@pytest.mark.parametrize("target", ["a.rsf", "a.rsf@", "link", "b.rsf"])
def test_an_input_is_never_overwritten(target, folder):
    with program_run("sftest"):
        write_array("a.rsf", DATA)
    Path("link").symlink_to("a.rsf")
    Path("b.rsf@").hardlink_to("a.rsf@")
    with program_run("sftest"), pytest.raises(SfdlError, match="would overwrite the input"):
        write_array(target, 2 * read_array("a.rsf")[0])
    assert (read_array("a.rsf")[0] == DATA).all()


def test_two_outputs_cannot_share_a_file(folder):
    with program_run("sftest"), open_output("a"), pytest.raises(SfdlError, match="own name"):
        open_output("./a")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="this system has no /dev/full")
def test_a_full_disk_is_reported(run):
    run("sfdlconvert to=su", stdin=INPUTS["segy"], stdout="/dev/full", fails="disk is full")


def test_a_closed_pipe_is_quiet(shell):
    Path("big.rsf").write_bytes(rsf(ramp(2000, 1000)))
    assert shell("sfdlconvert to=su < big.rsf | head -c 10", check=False).stderr == ""
