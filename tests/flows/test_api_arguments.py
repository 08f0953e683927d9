"""What a Python caller may give, and the state that torch may be in."""

from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
import torch
from seismic_files import noise, rsf, samples_of

import sfdl
from sfdl.errors import SfdlError

CUBE = noise(3, 8, 64)
MODEL = Path(__file__).parents[1] / "compatibility" / "version2" / "model.rsf"


def denoised(data=CUBE, dt=0.004, **given):
    return np.array(sfdl.denoise(data, dt, model=MODEL, precision="float32", **given))


def test_generators_lone_numbers_and_tensors_mean_what_they_say():
    np.testing.assert_array_equal(denoised(each for each in CUBE), denoised())
    np.testing.assert_array_equal(denoised(select=1), denoised(select=[1]))
    numbers = {"dt": 0.00390625, "fmax": 40, "strength": 0.5, "netdt": 0.0078125}
    tensors = {name: torch.tensor(value) for name, value in numbers.items()}
    np.testing.assert_array_equal(denoised(**tensors), denoised(**numbers))


@pytest.mark.parametrize(
    "given", [{"fmax": [1, 2]}, {"tmin": "late"}, {"data": 3}, {"select": 0.5}]
)
def test_what_means_nothing_is_refused(given):
    with pytest.raises(SfdlError):
        denoised(**given)


@contextmanager
def doubles():
    torch.set_default_dtype(torch.float64)
    try:
        yield
    finally:
        torch.set_default_dtype(torch.float32)


def settings():
    return (
        torch.get_default_dtype(),
        torch.get_default_device(),
        torch.is_autocast_enabled("cpu"),
        torch.is_grad_enabled(),
        torch.is_inference_mode_enabled(),
    )


@pytest.mark.parametrize(
    "state",
    [doubles, lambda: torch.autocast("cpu"), torch.inference_mode, lambda: torch.device("meta")],
    ids=["float64", "autocast", "inference mode", "default device"],
)
def test_torchs_settings_change_nothing_and_are_left_as_they_were(state):
    expected = denoised(dt=0.002)
    with state():
        before = settings()
        np.testing.assert_array_equal(denoised(dt=0.002), expected)
        assert settings() == before


@pytest.mark.parametrize(
    "given",
    [
        {"method": "tfd", "fmax": 100, "traces": 5},
        {"method": "lowcut", "fmin": 20, "fmax": 10, "tmin": 0.05},
    ],
)
def test_baseline_gives_a_cube_what_sfbaseline_gives(run, given):
    words = [f"{key}={value}" for key, value in given.items()]
    expected = samples_of(run("sfbaseline", *words, stdin=rsf(CUBE)).stdout).reshape(CUBE.shape)
    result = sfdl.baseline(torch.from_numpy(CUBE), 0.004, **given)
    assert not np.array_equal(expected, CUBE)
    np.testing.assert_array_equal(result.numpy(), expected)
