"""How real processes end: closed pipes, signals, full disks and terminals."""

import os
import pty
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest

from sfdl.io.rsf.reader import write_array


@pytest.fixture
def data(folder):
    """Larger than a pipe holds."""
    write_array("data.rsf", np.ones((8, 200, 1000)))
    return Path("data.rsf")


def test_a_closed_pipe_ends_a_program_quietly(shell, data):
    done = shell("sfpatch size=100,50 < data.rsf | head -c 10", check=False)
    assert (done.code, done.stderr) == (141, "")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="this system has no /dev/full")
@pytest.mark.parametrize("command", ["sfpatch size=100,50 < data.rsf", "sfpatch --help"])
def test_a_full_disk_is_reported(shell, data, command):
    assert shell(f"{command} > /dev/full", fails="the disk is full").stderr.count("\n") == 1


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGKILL])
def test_a_signal_leaves_no_traceback_and_no_output(run, folder, data, number):
    patches = run("sfpatch size=100,50", stdin=data).stdout
    with Path("out.rsf").open("wb") as out:
        process = subprocess.Popen(
            ["sfmerge"],
            stdin=subprocess.PIPE,
            stdout=out,
            stderr=subprocess.PIPE,
            env={**os.environ, "TMPDIR": str(folder)},
            preexec_fn=lambda: number == signal.SIGKILL or signal.signal(number, signal.SIG_DFL),
        )
    with process:
        process.stdin.write(patches[:-1000])  # This returns only when the program is at work.
        process.send_signal(number)
        assert (process.wait(60), process.stderr.read()) == (-number, b"")
    sizes = {path.name: path.stat().st_size for path in folder.iterdir() if path.name[0] != "."}
    assert sizes == {"data.rsf": data.stat().st_size, "out.rsf": 0}


def test_ctrl_c_while_a_program_is_importing_is_quiet(shell):
    done = shell("python -c 'import sfdl.programs; raise KeyboardInterrupt'", check=False)
    assert (done.code in (130, -signal.SIGINT), done.stderr) == (True, "")


def test_a_closed_stdout_is_reported(shell):
    shell("sfpatch --help >&-", fails="the standard output is closed")


def test_a_failure_upstream_is_named(shell):
    done = shell("sfpatch size=0,0 | sfmerge", fails="the program upstream failed")
    assert done.stderr.count("\n") == 2


@pytest.fixture
def terminal():
    controller, device = pty.openpty()
    yield os.ttyname(device)
    os.close(controller)
    os.close(device)


def test_a_program_run_bare_on_a_terminal_describes_itself(run, terminal):
    assert run("sfpatch", stdin=terminal).text == run("sfpatch --help").text
    run("sfpatch size=4,4", stdin=terminal, fails="there is no input")


@pytest.mark.parametrize("name", ["sfpatch", "sfdenoise", "sfdlinfo", "sfmerge"])
def test_help_is_not_written_into_a_redirected_file(run, terminal, name):
    run(name, stdin=terminal, stdout="out.sgy", fails="there is no input")
    assert not Path("out.sgy").read_bytes()


def test_binary_data_is_not_sent_to_a_terminal(run, data, terminal):
    run("sfpatch size=4,4", stdin=data, stdout=terminal, fails="the output is binary")


def test_appending_to_the_input_is_refused(shell, data):
    before = data.read_bytes()
    shell("sfpatch size=4,4 < data.rsf >> data.rsf", fails="would overwrite the input")
    assert data.read_bytes() == before


def test_out_and_datapath_place_the_samples(run, data):
    Path("elsewhere").mkdir()
    run("sfpatch datapath=elsewhere/", stdin=data, stdout="split.rsf")
    run("sfpatch --out=stdout", stdin=data, stdout="packed.rsf")
    assert [str(path) for path in Path().rglob("*@")] == ["elsewhere/split.rsf@"]
    assert Path("packed.rsf").stat().st_size > 8 * 200 * 1000 * 4
