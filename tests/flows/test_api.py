"""`import sfdl`: its examples run, and it gives what the programs give."""

import doctest
import inspect
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from seismic_files import segy

import sfdl
from sfdl.errors import SfdlError
from sfdl.programs.cli.launcher import load_program

ROOT = Path(__file__).parents[2]
WITH_EXAMPLES = sorted(
    path.relative_to(ROOT).as_posix()
    for path in [*ROOT.glob("sfdl/**/*.py"), *ROOT.glob("docs/*.md")]
    if ">>> " in path.read_text()
)


@pytest.fixture
def line(run):
    run("sfsynthshots n1=256 n2=48 n3=2 to=segy", stdout="truth.sgy")
    run("sfaddnoise type=swell snr=1", stdin=Path("truth.sgy"), stdout="shots.sgy")


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_examples_run(name, line):
    if name.endswith(".md"):
        # A fence would otherwise be taken for expected output.
        text = (ROOT / name).read_text().replace("```", "")
        examples = doctest.DocTestParser().get_doctest(text, {}, name, name, 0)
        results = doctest.DocTestRunner().run(examples)
    else:
        module = __import__(name.removesuffix(".py").replace("/", "."), fromlist=["*"])
        results = doctest.testmod(module, extraglobs={"sfdl": sfdl})
    assert results.attempted
    assert not results.failed


def test_only_networks_import_torch():
    code = "import sys, sfdl; sfdl.read; assert 'torch' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_read_denoise_write_gives_sfdenoises_bytes(run):
    data = np.random.default_rng(0).standard_normal((30, 200)).astype(np.float32)
    data += 10 * np.sin(np.arange(200) / 12) * (np.arange(30) % 7 == 0)[:, None]
    data[:, :20], data[4], data[9, 50] = 0, 0, np.nan
    shots, kinds = np.repeat([1, 2], [12, 18]), np.where(np.arange(30) == 14, 2, 1)
    Path("in.sgy").write_bytes(segy(data, 5, fldr=shots, trid=kinds))
    gathers, dt = sfdl.read("in.sgy", key="fldr")
    assert [len(gather) for gather in gathers] == [12, 18]
    sfdl.write("out.sgy", sfdl.denoise(gathers, dt=dt, strength=0.5), like="in.sgy", key="fldr")
    expected = run("sfdenoise strength=0.5 key=fldr", stdin=Path("in.sgy")).stdout
    assert Path("out.sgy").read_bytes() == expected != Path("in.sgy").read_bytes()


@pytest.mark.parametrize("shape", [(100,), (1, 100), (5, 100), (2, 5, 100)])
def test_denoise_keeps_the_shape(shape):
    data = np.random.default_rng(0).integers(-99, 99, shape)
    denoised = sfdl.denoise(data, dt=0.002)
    assert (denoised.shape, denoised.dtype) == (shape, np.float32)


@pytest.mark.parametrize(("function", "program"), [("adapt", "autodenoise"), ("train", "sndtrain")])
def test_training_defaults_are_the_programs(function, program):
    ours = inspect.signature(getattr(sfdl, function)).parameters
    declared = load_program(program).parameters
    for key in ours.keys() & {"steps", "rate", "rounds", "seed", "device"}:
        assert ours[key].default == declared[key].default, key


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda shots: sfdl.denoise(shots, dt=4), "4 ms is dt=0.004"),
        (lambda shots: sfdl.denoise(shots[0] * 1j, dt=0.004), "real numbers"),
        (lambda shots: sfdl.denoise(shots, dt=0.004, strength=2), "from 0 to 1"),
        (lambda shots: sfdl.write("shots.sgy", shots, like="shots.sgy"), "would overwrite"),
        (lambda shots: sfdl.write("out.sgy", shots[:1], like="shots.sgy"), "in number or in shape"),
        (lambda shots: sfdl.write("out.sgy", shots), "sample interval"),
        (lambda shots: sfdl.score(shots, shots[:1]), "same number"),
        (lambda shots: sfdl.train(shots, shots[:1], dt=0.004), "use sfdl.adapt"),
    ],
)
def test_bad_requests_are_refused(call, message, line):
    with pytest.raises(SfdlError, match=message):
        call(sfdl.read("shots.sgy")[0])
    assert not Path("out.sgy").exists()
