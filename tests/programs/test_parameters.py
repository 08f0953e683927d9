"""Madagascar's command line, on a program that only records what it was given."""

import errno
import logging
import os
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from seismic_files import ramp, su

from sfdl.errors import SfdlError
from sfdl.programs.cli.command import parameter, program
from sfdl.programs.cli.values import INPUT_FILE, OUTPUT_FILE, POSITIVE, Integer, Many


@pytest.fixture
def call(folder, capsys):
    """Run the recorder: (exit code, what it was given, what it printed)."""
    received = {}

    @program("sftoy", usage="sftoy < in > out", example="< a.rsf sftoy size=2,2")
    @parameter("size", Many(Integer(1), 2), (192, 48), help="Patch size.")
    @parameter("rate", POSITIVE, help="A rate.")
    @parameter("tune", bool, False, help="A switch.")
    @parameter("class", ["clean", "noisy"], name="kind", help="A choice.")
    @parameter("title", str, help="Some text.")
    @parameter("ref", INPUT_FILE, help="An input.")
    @parameter("noise", OUTPUT_FILE, help="An output.")
    def toy(**values):
        """Record the parameters."""
        received.update(values)

    def call_toy(*words):
        received.clear()
        with pytest.raises(SystemExit) as ended:
            toy.main(words)
        return ended.value.code, dict(received), "".join(capsys.readouterr())

    return call_toy


@pytest.mark.parametrize(
    ("words", "name", "value"),
    [
        ([], "size", (192, 48)),
        ([], "rate", None),
        (["size=8,4"], "size", (8, 4)),
        (["size=2*16"], "size", (16, 16)),
        (["size=1e+03,4"], "size", (1000, 4)),
        (["size=wrong", "size=3,4"], "size", (3, 4)),
        (["tune=y"], "tune", True),
        (["tune=y", "tune=N"], "tune", False),
        (["class=Noisy"], "kind", "noisy"),
        (["title=a=b --c"], "title", "a=b --c"),
        (["--out=stdout", "datapath=/tmp/", "rate=1e-3"], "rate", 0.001),
        (["noise=a b.rsf"], "noise", Path("a b.rsf")),
    ],
)
def test_values_reach_the_program(call, words, name, value):
    code, received, printed = call(*words)
    assert (code, received[name], printed) == (0, value, "")


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("szie=8,4", "unknown parameter szie=; did you mean size=?"),
        ("qqq=1", "unknown parameter qqq=; see sftoy --help"),
        ("size=8", "size=8: give 2 values"),
        ("size=8,0", "size=8,0: 0 is too small"),
        ("size=8,2.5", "'2.5' is not a whole number"),
        ("rate=nan", "not a finite number"),
        ("rate=0", "above 0"),
        ("tune=maybe", "neither y nor n"),
        ("class=dirty", "'clean', 'noisy'"),
        ("ref=", "ref= has no value"),
        ("ref=absent.rsf", "ref=absent.rsf: there is no such file"),
        ("ref=.", "that is a folder"),
        ("noise=absent/noise.rsf", "there is no folder absent"),
        ("--size", "write size=int,int"),
        ("shots.sgy", "the usage is: sftoy < in > out"),
        ("par=absent.par", "absent.par: no such file"),
    ],
)
def test_a_mistake_gets_one_line(call, word, message):
    code, received, printed = call(word)
    assert (code != 0, received) == (True, {})
    assert printed.startswith("sftoy: ")
    assert message in printed
    assert printed.count("\n") == 1


@given(st.sampled_from(["size=", "rate=", "class=", "ref=", "noise=", "par=", ""]), st.text())
def test_no_argument_is_an_internal_error(call, key, text):
    code, _, printed = call(key + text.replace("\0", ""))
    assert "internal error" not in printed
    assert code == 0 or printed.count("\n") == 1


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_par_files_take_their_place_in_the_order(call, encoding):
    Path("inner.par").write_text("rate=2 tune=y noise=shot#1.rsf")
    text = 'Zoé\'s line\r\n=====\r\nsize=1,1 title="two words" # rate=9\r\npar=inner.par\r\n'
    Path("outer.par").write_bytes(text.encode(encoding))
    _, received, _ = call("rate=1", "par=outer.par", "size=5,6")
    assert (received["size"], received["rate"], received["tune"]) == ((5, 6), 2, True)
    assert (received["title"], received["noise"]) == ("two words", Path("shot#1.rsf"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("par=bad.par", "includes itself"),
        ("\nsize = 8,4", "line 2: write size=value with no spaces"),
        ('title="open', "line 1: the quote after title= is not closed"),
        ("a\0\0\1binary", "is not text"),
    ],
)
def test_a_bad_par_file_is_refused(call, text, message):
    Path("bad.par").write_text(text)
    code, _, printed = call("par=bad.par")
    assert code == 1
    assert message in printed


def test_help_comes_from_the_declarations(call):
    code, received, printed = call("size=wrong", "--help")
    assert (code, received) == (0, {})
    for text in ("Record the", "size=int,int", "Default: 192,48.", "class=clean|noisy", "< a.rsf"):
        assert text in printed


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (SfdlError("two\nlines \x1b[2J"), "two lines \\x1b[2J"),
        (OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), "a.rsf@"), "a.rsf@: the disk is full"),
        (PermissionError(errno.EACCES, "", "a.rsf"), "a.rsf: permission denied"),
        (MemoryError(), "out of memory"),
        (RuntimeError("CUDA out of memory. Tried to\nallocate"), "out of memory; ask for"),
        (KeyError("n1"), "internal error (KeyError: 'n1')"),
    ],
)
def test_any_failure_is_one_line(capsys, monkeypatch, error, message):
    @program("sftoy", usage="sftoy < in", example="")
    def toy():
        logging.getLogger("sfdl.toy").warning("careful")
        raise error

    monkeypatch.delenv("SFDL_TRACEBACK", raising=False)
    with pytest.raises(SystemExit, match="1"):
        toy.main([])
    warning, failure = capsys.readouterr().err.splitlines()
    assert warning == "sftoy: warning: careful"
    assert failure.startswith(f"sftoy: {message}")


@pytest.mark.parametrize(
    ("line", "rate", "ignored"),
    [
        ("; rate=9", 1, "; rate=9"),
        ("rate=2 // rate=9", 2, "// rate=9"),
        ("rate: 9", 1, "rate: 9"),
        ("rate=2 16", 2, "16"),
        ("rate=2  # rate=9\n-----", 2, None),
    ],
)
def test_what_a_par_file_does_not_set_is_named(call, line, rate, ignored):
    Path("a.par").write_text(f"size=1,1\n{line}\n")
    _, received, printed = call("rate=1", "par=a.par")
    assert received["rate"] == rate
    assert f"line 2: ignored {ignored!r}" in printed if ignored else not printed


@pytest.mark.parametrize("typed", ["4000", "4"])
def test_an_interval_in_other_units_gets_the_right_hint(run, typed):
    assert "write dt=0.004" in run(f"sfdlinfo dt={typed}", stdin=su(ramp())).stderr
