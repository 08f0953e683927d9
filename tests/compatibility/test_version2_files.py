"""Files of format version 2, which every later release must read. Never write them again."""

from pathlib import Path

import numpy as np

from sfdl.io.rsf.reader import read_array

PATCHES = Path(__file__).with_name("version2") / "patches.rsf"


def test_patches_of_two_interleaved_sensors_go_back_where_they_came_from(run):
    source = np.arange(1, 8 * 9 + 1).reshape(8, 9)
    np.testing.assert_array_equal(read_array(PATCHES)[0][0], source[::2, :5])
    run("sfmerge", stdin=PATCHES, stdout="merged.rsf")
    np.testing.assert_array_equal(read_array("merged.rsf")[0].reshape(8, 9), source)
