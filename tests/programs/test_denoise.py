from pathlib import Path

import numpy as np
import pytest
import segyio
import torch
from sfdl.inference.noise_floor import spare_faint_noise

from sfdl.io.rsf.reader import read_array
from sfdl.nets.model import load_model
from sfdl.pretrained import SHIPPED_DENOISERS, locate_model
from sfdl.qc.metrics import balanced_snr_db, snr_db


def samples_and_headers(path):
    with segyio.open(path, ignore_geometry=True) as segy:
        headers = [bytes(segy.text[0]), bytes(segy.bin.buf), *(bytes(h.buf) for h in segy.header)]
        return segy.trace.raw[:], headers


def denoised(run, shots, noise, model="default"):
    """The truth, the noisy input and the output, for simulated shots."""
    run(f"sfsynthshots vary=y seed=77 {shots}", stdout="truth.rsf")
    run(f"sfaddnoise seed=78 {noise}", stdin="truth.rsf", stdout="noisy.rsf")
    run(f"sfdenoise model={model}", stdin="noisy.rsf", stdout="out.rsf")
    return [read_array(f"{name}.rsf")[0] for name in ("truth", "noisy", "out")]


def test_segy_keeps_its_headers_and_the_parts_add_up(run):
    clean = run("sfsynthshots n1=300 n2=24 n3=2 to=segy").stdout
    run("sfaddnoise snr=1", stdin=clean, stdout="in.sgy")
    run("sfdenoise noise=removed.sgy", stdin=Path("in.sgy").read_bytes(), stdout="out.sgy")
    run("sfdenoise strength=0.5", stdin="in.sgy", stdout="half.sgy")
    (noisy, headers), (output, same), (removed, also), (half, _) = (
        samples_and_headers(f"{name}.sgy") for name in ("in", "out", "removed", "half")
    )
    assert headers == same == also
    assert removed.std() > 0.5
    np.testing.assert_allclose(output + removed, noisy, atol=1e-5)
    np.testing.assert_allclose(half, (noisy + output) / 2, atol=1e-5)
    assert run("sfdenoise strength=0", stdin="in.sgy").stdout == Path("in.sgy").read_bytes()


@pytest.mark.parametrize(
    ("model", "noise", "gain"),
    [
        ("default", "swell", 10),
        ("default", "erratic", 10),
        ("default mode=strong", "bandpass", 5),
        ("groundroll", "groundroll", 4),
        ("interference", "interference", 3),
    ],
)
def test_shipped_models_remove_their_noise(run, model, noise, gain):
    truth, noisy, output = denoised(run, "n1=600 n2=64 n3=6", f"type={noise} snr=2", model)
    assert snr_db(truth, output) > snr_db(truth, noisy) + gain


@pytest.mark.parametrize("model", SHIPPED_DENOISERS)
def test_shipped_models_are_small(model):
    assert locate_model(model).stat().st_size < 3e6


@pytest.mark.parametrize("model", ["default", "groundroll", "interference"])
def test_the_models_for_shots_leave_clean_shots_alone(run, model):
    assert load_model(model).dt == 0.004
    truth, _, output = denoised(run, "n1=600 n2=64 n3=6", "share=0", model)
    assert snr_db(truth, output) > 40
    assert balanced_snr_db(truth, output) > 32


@pytest.mark.parametrize("dt", [0.0005, 0.001, 0.002, 0.008])
def test_the_default_model_works_at_other_intervals(run, dt):
    shots = f"dt={dt} n1={round(1.6 / dt)} n2=32 n3=3"
    truth, noisy, output = denoised(run, shots, "type=swell snr=2")
    assert snr_db(truth, output) > snr_db(truth, noisy) + 6
    truth, _, output = denoised(run, shots, "share=0")
    assert snr_db(truth, output) > 40


def test_a_faint_background_stays_and_a_faint_streak_goes():
    background = 0.002 * torch.randn(40, 1280, generator=torch.Generator().manual_seed(0))
    background[20] *= 4
    gather = background.clone()
    gather[:, :64] += 5
    removed = spare_faint_noise(gather, background[None].clone(), floor=0.02)[0]
    torch.testing.assert_close(removed[20, 640:], background[20, 640:])
    assert not removed[:15].any()


def test_what_is_not_a_denoiser_is_named(run):
    shots = run("sfsynthshots n1=64 n2=8 n3=1").stdout
    Path("shots.rsf").write_bytes(shots)
    run("sfdenoise model=shots.rsf", stdin=shots, fails="not an sfdl model")
    run("sfdenoise model=detector", stdin=shots, fails="not a denoiser")
    run("sfdenoise model=defualt", stdin=shots, fails="one of default, groundroll")
