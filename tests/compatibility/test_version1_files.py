"""Files of format version 1, which every later release must read. Never write them again."""

from pathlib import Path

import numpy as np

import sfdl
from sfdl.io.rsf.reader import read_array
from sfdl.patches.boxes import Box, read_boxes

FILES = Path(__file__).with_name("version1")


def test_the_model_gives_the_output_that_it_gave():
    noisy, expected = (np.load(FILES / f"model_{end}.npy") for end in ("input", "output"))
    denoised = sfdl.denoise(noisy, dt=0.004, model=FILES / "model.rsf", precision="float32")
    assert np.std(noisy - expected) > 0.5
    np.testing.assert_allclose(denoised, expected, atol=1e-4)


def test_the_boxes_mean_what_they_meant():
    assert read_boxes(FILES / "boxes.csv") == [Box(0, 3, 4, 7, 9, 0.93), Box(2, 0, None, 0, None)]


def test_the_patches_go_back_where_they_came_from(run):
    # The noisy patches, by those boxes, of gathers of 5, 5 and 3 traces whose samples count up.
    source = np.arange(1, 13 * 9 + 1).reshape(13, 9)
    expected = np.zeros_like(source)
    expected[2:5, 4:], expected[10:] = source[2:5, 4:], source[10:]
    run("sfmerge", stdin=FILES / "patches.rsf", stdout="merged.rsf")
    merged, header = read_array("merged.rsf")
    np.testing.assert_array_equal(merged, expected)
    assert header.axis(1).d == 0.002


def test_a_model_with_modes_gives_the_output_that_it_gave():
    noisy, model = np.load(FILES / "modes_input.npy"), FILES / "modes_model.rsf"
    for mode, expected in zip(["safe", "strong"], np.load(FILES / "modes_output.npy"), strict=True):
        denoised = sfdl.denoise(noisy, 0.004, model=model, mode=mode, precision="float32")
        np.testing.assert_allclose(denoised[1], expected, atol=1e-4 * expected.std())
