"""`import sfdl`: its examples run, and it gives what the programs give."""

import doctest
import inspect
import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from seismic_files import noise, open_gathers, rsf, samples_of, segy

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


def test_denoise_returns_what_it_was_given():
    import torch

    cube = torch.randn(2, 8, 64, generator=torch.Generator().manual_seed(0)).requires_grad_()
    before, expected = cube.detach().clone(), sfdl.denoise(cube.detach().numpy(), dt=0.004)
    torch.testing.assert_close(sfdl.denoise(cube, dt=0.004), torch.from_numpy(expected))
    mixed = sfdl.denoise([cube[0], before[1].numpy()], dt=0.004)
    assert [type(gather) for gather in mixed] == [torch.Tensor, np.ndarray]
    assert sfdl.denoise(cube[0].bfloat16(), dt=0.004).shape == (8, 64)
    assert sfdl.score(cube, before)["nrmse"] == 0


def test_limits_and_the_summary_are_the_programs(run, line):
    gathers, dt = sfdl.read("shots.sgy")
    offsets, summary = 12.5 * np.arange(48), {}
    limits = {"fmax": 20, "tmax": 0.9, "offmin": 100, "mute": [(0, 0.1), (600, 0.4)]}
    ours = sfdl.denoise(gathers, dt, offsets=offsets, select=[1], summary=summary, **limits)
    words = "fmax=20 tmax=0.9 offmin=100 mute=0:0.1,600:0.4 select=gather:2 summary=run.json"
    output = run(f"sfdenoise {words}", stdin=rsf(np.stack(gathers), "d2=12.5 label2=Offset")).stdout
    np.testing.assert_array_equal(np.concatenate(ours), samples_of(output))
    theirs = json.loads(Path("run.json").read_text())
    assert summary["share_removed"] == theirs["share_removed"] > 0
    assert summary["settings"]["model_checksum"] == theirs["settings"]["model_checksum"]


def test_train_takes_gathers_of_unequal_size():
    clean = [noise(8 + number, 64 + 8 * number, seed=number) for number in range(12)]
    noisy = [gather + noise(*gather.shape, seed=99) for gather in clean]
    assert sfdl.train(noisy, clean, dt=0.004, width=4, steps=2).dt == 0.004
    assert sfdl.train(noisy, clean, dt=0.004, net="fpn", width=2, steps=1).settings["zoom"] == 2


@pytest.mark.parametrize(("name", "format"), [("a.su", "su"), ("a.RSF", "rsf"), ("a", "segy")])
def test_write_follows_the_name(folder, name, format):
    sfdl.write(name, noise(4, 32), dt=0.004)
    assert open_gathers(name).format == format


def test_write_warns_where_it_cannot_follow_the_name(folder, caplog):
    sfdl.write("a.png", noise(4, 32), dt=0.004)
    sfdl.write("b.su", noise(4, 32), like="a.png")
    assert [message[:15] for message in caplog.messages] == ["a.png holds seg", "b.su holds segy"]


@pytest.mark.parametrize("name", sfdl.__all__)
def test_every_parameter_is_documented(name):
    function = getattr(sfdl, name)
    terms = re.findall(r"^(?:\*\*)?([\w, ]+?)(?: : .*)?$", inspect.getdoc(function), re.MULTILINE)
    assert set(inspect.signature(function).parameters) <= set(", ".join(terms).split(", "))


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
        (lambda shots: sfdl.denoise(shots, dt=0.004, mute=[(0, 0.1)]), "give offsets="),
        (lambda shots: sfdl.denoise(shots, dt=0.004, mute=[0, 0.1]), "pairs"),
        (lambda shots: sfdl.denoise(shots, dt=0.004, offsets=[1, 2]), "for each trace"),
        (lambda shots: sfdl.denoise(shots, dt=0.004, select=[2]), "from 0 to 1"),
        (lambda shots: sfdl.denoise(shots, dt=0.004, fmin=200), "Nyquist"),
        (lambda shots: sfdl.denoise(shots, dt=0.004, tmin=400), "in seconds"),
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
