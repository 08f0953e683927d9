"""Files of format version 2, which every later release must read. Never write them again."""

from pathlib import Path

import numpy as np

import sfdl
from sfdl.io.rsf.reader import read_array

PATCHES = Path(__file__).with_name("version2") / "patches.rsf"


def test_patches_of_two_interleaved_sensors_go_back_where_they_came_from(run):
    source = np.arange(1, 8 * 9 + 1).reshape(8, 9)
    np.testing.assert_array_equal(read_array(PATCHES)[0][0], source[::2, :5])
    run("sfmerge", stdin=PATCHES, stdout="merged.rsf")
    np.testing.assert_array_equal(read_array("merged.rsf")[0].reshape(8, 9), source)


def test_a_model_runs_the_stages_that_it_lists(run):
    model = PATCHES.with_name("model.rsf")
    noisy = np.load(PATCHES.parents[1] / "version1" / "modes_input.npy")
    outputs = np.load(PATCHES.with_name("model_output.npy"))
    for mode, expected in zip(["safe", "strong"], outputs, strict=True):
        denoised = sfdl.denoise(noisy, 0.004, model=model, mode=mode, precision="float32")
        np.testing.assert_allclose(denoised[1], expected, atol=1e-4 * expected.std())
    said = run("sfdlinfo", stdin=model).text
    assert "network(looks=2), wiener, neighbours(gathers=1), restrain" in said
    assert "recipe=none seed=1 steps=0" in said
