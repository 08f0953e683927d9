"""The papers' methods, as a user reaches them."""

import io
import sys

import numpy as np
import pytest

from sfdl.io.header import Axis
from sfdl.io.model import read_model
from sfdl.io.rsf.reader import read_array, write_array
from sfdl.methods.blind.blindspot import BlindSettings
from sfdl.methods.blind.masking import Masking
from sfdl.qc.metrics import snr_db
from sfdl.training.loop import History

TINY = "width=2 steps=2 batch=2"
SEPARATE = "sfsndtrain clean=signal.rsf size=32,16"


@pytest.fixture
def mixed(folder):
    """The sum of signal.rsf, first.rsf and second.rsf."""
    parts = np.random.default_rng(0).standard_normal((3, 2, 16, 32), dtype=np.float32)
    names = "signal", "first", "second", "mixed"
    for name, data in zip(names, [*parts, parts.sum(0)], strict=True):
        write_array(folder / f"{name}.rsf", data, axes=[Axis(32, 0.004), Axis(16), Axis(2)])
    return folder / "mixed.rsf"


def array(outcome):
    return read_array(io.BytesIO(outcome.stdout))[0]


def test_a_blind_model_repeats(run, mixed, folder):
    run(f"sfblindtrain {TINY} log=loss.csv", stdin=mixed, stdout=folder / "blind.rsf")
    again = run(f"sfblindtrain {TINY}", stdin=mixed.read_bytes()).stdout
    weights = read_model(folder / "blind.rsf").weights
    np.testing.assert_array_equal(read_model(io.BytesIO(again)).weights, weights)


@pytest.mark.parametrize("method", ["mask=trace", "preset=birnie-field"])
def test_a_blind_model_takes_white_noise_off_a_stack(run, method):
    run("sfsynthshots kind=stack n1=128 n2=48 n3=4", stdout="stack.rsf")
    noisy = run("sfaddnoise type=white snr=1", stdin="stack.rsf").stdout
    training = f"sfblindtrain {method} width=8 size=32,32 batch=4 steps=80"
    run(training, stdin=noisy, stdout="blind.rsf")
    output = array(run("sfdenoise model=blind.rsf", stdin=noisy))
    assert snr_db(read_array("stack.rsf")[0], output) > 3  # the input scores 0


def test_the_field_preset_is_the_papers_and_yields_to_what_is_given(run, mixed, monkeypatch):
    calls = []
    monkeypatch.setattr(
        "sfdl.methods.blind.blindspot.train_blind", lambda *given: calls.append(given) or History()
    )
    run("sfblindtrain preset=field radius=7 reuse=n width=2", stdin=mixed)
    *_, schedule, settings = calls[0]
    augment = ("polarity", "rotate")
    assert settings == BlindSettings(Masking("spot", 0.33, 7), (32, 32), 128, "l1", augment, False)
    assert schedule.steps == 527


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("sfblindtrain augment=rotate size=16,16", "with mask=trace"),
        ("sfblindtrain augment=rotate mask=spot", "square"),
        ("sfblindtrain init=default net=unet", "brings its own network"),
        ("sfblindtrain net=unet zoom=2", "for the pyramids"),
        (f"{SEPARATE} inject=both remix=y", "train on pairs"),
        (f"{SEPARATE} components=first.rsf init=default", "separates 0 named noises"),
        ("sfsynthshots multiples=n", "does not apply to engine=rays"),
        ("sfsynthshots engine=wave kind=land", "does not apply to engine=wave"),
        ("sfnetview layers=99", "has layers 1 to"),
        ("sfnetview gather=3", "no gather 3"),
    ],
)
def test_contradictions_get_one_line(run, mixed, command, message):
    run(command, stdin=mixed, fails=message)


def test_the_output_and_the_components_add_up_to_the_input(run, mixed, folder):
    training = f"{SEPARATE} components=first.rsf,second.rsf inject=both net=unet {TINY}"
    run(training, stdin=mixed, stdout=folder / "model.rsf")
    assert read_model(folder / "model.rsf").settings["components"] == ["first", "second", "rest"]
    output = array(run("sfdenoise model=model.rsf components=a.rsf,b.rsf,c.rsf", stdin=mixed))
    parts = [read_array(folder / f"{name}.rsf")[0] for name in "abc"]
    assert all(part.any() for part in parts)
    np.testing.assert_allclose(output + sum(parts), read_array(mixed)[0], atol=1e-5)


@pytest.mark.parametrize(
    ("view", "start"),
    [("show=activations", b"\x89PNG"), ("show=filters steps=2 report=pdf", b"%PDF")],
)
def test_netview_draws(run, mixed, view, start):
    assert run(f"sfnetview layers=2 channels=2 {view}", stdin=mixed).stdout.startswith(start)


def test_the_wave_engine_names_its_extra(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "deepwave", None)
    assert not run("sfsynthshots engine=wave", fails="sfdl[wave]").stdout


def test_init_lowers_the_rate_unless_one_is_given(run):
    run("sfsynthshots n1=64 n2=16 n3=2", stdout="clean.rsf")
    noisy = run("sfaddnoise", stdin="clean.rsf").stdout

    def trained(rate):
        command = f"sfsndtrain clean=clean.rsf size=64,16 remix=n init=default steps=1 {rate}"
        return run(command, stdin=noisy).stdout

    assert trained("") == trained("rate=0.001") != trained("rate=0.004")
