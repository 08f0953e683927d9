"""A slip in a training command costs no trained model, and is not passed over in silence."""

import io
from pathlib import Path

import numpy as np
import pytest

from sfdl.io.header import Axis
from sfdl.io.model import read_model
from sfdl.io.rsf.reader import read_array, write_array
from sfdl.training import loop

TINY = "steps=2 batch=2 width=2 size=32,16 checkpoint=state"
PAIRS = f"sfsndtrain clean=clean.rsf {TINY}"
REMIXED = f"{PAIRS} noisy=noisy.rsf rounds=2"
FULL = Path("/dev/full")
needs_full_disk = pytest.mark.skipif(not FULL.exists(), reason="there is no /dev/full")


@pytest.fixture
def noisy(folder):
    clean, noise = np.random.default_rng(0).standard_normal((2, 3, 16, 32), dtype=np.float32)
    for name, data in {"clean": clean, "noisy": clean + noise}.items():
        write_array(folder / f"{name}.rsf", data, axes=[Axis(32, 0.004), Axis(16), Axis(3)])
    return folder / "noisy.rsf"


@needs_full_disk
def test_the_model_is_written_though_the_log_cannot_be(run, noisy):
    failed = run(f"{PAIRS} remix=n log={FULL}", stdin=noisy, fails="cannot write /dev/full")
    assert read_model(io.BytesIO(failed.stdout)).weights.any()


@needs_full_disk
def test_adapted_data_are_written_though_the_log_cannot_be(run, noisy):
    failed = run(f"sfautodenoise steps=1 log={FULL}", stdin=noisy, fails="cannot write /dev/full")
    assert read_array(io.BytesIO(failed.stdout))[0].shape == (3, 16, 32)


@needs_full_disk
@pytest.mark.parametrize(
    "command", [f"{PAIRS} remix=n", REMIXED, f"sfblindtrain {TINY} seconds=0.01"]
)
def test_a_model_that_could_not_be_written_is_not_trained_again(
    run, noisy, folder, monkeypatch, command
):
    run(command, stdin=noisy, stdout=FULL, fails="the disk is full")
    monkeypatch.setattr(loop._Run, "step", lambda *_: pytest.fail("it trained again"))
    assert read_model(io.BytesIO(run(command, stdin=noisy).stdout)).weights.any()
    assert not list(folder.glob("state*"))


@needs_full_disk
def test_rounds_made_with_another_optimiser_are_refused(run, noisy):
    run(REMIXED, stdin=noisy, stdout=FULL, fails="the disk is full")
    run(f"{REMIXED} optimizer=adam", stdin=noisy, fails="other data or settings")


def test_parameters_that_would_do_nothing_are_named(run, noisy):
    run(f"{PAIRS} remix=n noisy=noisy.rsf", stdin=noisy, fails="leave out noisy= or remix=n")
    warnings = run(f"{PAIRS} remix=n rounds=3 injected=0.5", stdin=noisy).stderr
    assert "rounds= does nothing" in warnings
    assert "injected= does nothing" in warnings
