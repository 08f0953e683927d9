"""Cuts across the gathers of a line or a cube."""

import numpy as np
import pytest
from seismic_files import noise, open_gathers, rsf, su

from sfdl.errors import SfdlError
from sfdl.qc import matching, sections
from sfdl.qc.line import review_line

CUBE = noise(6, 10, 40)


def cuts(pack, data=CUBE, **choices):
    with open_gathers(pack(data)) as noisy, open_gathers(pack(data / 2)) as output:
        return review_line(noisy, output, **choices).sections.cuts()


def test_a_rolling_spread_is_cut_at_one_offset():
    offsets = 25 * (np.arange(10) - np.arange(6)[:, None])
    fields = {"fldr": np.repeat(np.arange(1, 7), 10), "offset": offsets.ravel()}
    (cut,) = cuts(lambda data: su(data.reshape(60, 40), **fields))
    assert cut.title == "Offset 50 of each gather"
    np.testing.assert_array_equal(cut.noisy, CUBE[offsets == 50])
    np.testing.assert_array_equal(cut.output, cut.noisy / 2)


def test_a_ragged_cube_is_cut_by_its_headers():
    inline, crossline = np.meshgrid(np.arange(1, 7), 100 + 2 * np.arange(10), indexing="ij")
    there = crossline >= 98 + 2 * inline
    fields = {"iline": inline[there], "xline": crossline[there]}
    line, level = cuts(lambda data: su(data[there], **fields), section=106, slice_time=0.1)
    assert (line.title, level.title) == ("Crossline 106", "Time slice at 0.1 s")
    np.testing.assert_array_equal(line.noisy, (CUBE * there[..., None])[:, 3])
    np.testing.assert_array_equal(level.noisy, CUBE[..., 25] * there)
    assert (level.axis.start, level.axis.step, level.axis.label) == (100, 2, "Crossline")


def test_plain_rsf_is_cut_both_ways_even_in_runs(monkeypatch):
    monkeypatch.setattr(matching, "RUN_SAMPLES", 4 * 40)
    data = CUBE.copy()
    data[..., 17] = 9
    line, level = cuts(rsf, data, section=9)
    np.testing.assert_array_equal(line.noisy, data[:, 8])
    np.testing.assert_array_equal(level.output, data[..., 17] / 2)


def test_a_long_line_is_thinned(monkeypatch):
    monkeypatch.setattr(sections, "MOST_GATHERS", 8)
    data = noise(51, 3, 8)
    line, level = cuts(rsf, data, slice_time=0)
    assert line.stride == 8
    np.testing.assert_array_equal(line.noisy, data[::8, 1])
    np.testing.assert_array_equal(level.noisy, data[::8, :, 0])


def test_a_cut_that_is_not_in_the_data_is_refused():
    with pytest.raises(SfdlError, match="no gather has trace 11"):
        cuts(rsf, section=11)
    with pytest.raises(SfdlError, match="no slice at 5"):
        cuts(rsf, slice_time=5)


def test_thinning_away_the_only_live_gather_is_no_error(monkeypatch):
    monkeypatch.setattr(sections, "MOST_GATHERS", 2)
    (line,) = cuts(rsf, CUBE * (np.arange(6) == 1)[:, None, None])
    assert not line.noisy.any()
