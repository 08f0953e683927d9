"""The pages' gains, and the map by shot and channel."""

import base64
import io
import re

import numpy as np
import pytest
from PIL import Image
from seismic_files import noise, open_gathers, su

from sfdl.qc import channel_map
from sfdl.qc.axis import SampleAxis
from sfdl.qc.gains import removed_balanced
from sfdl.qc.line import review_line
from sfdl.qc.pages.viewer import Frame, comparison
from sfdl.qc.panels import Display


def contrasts(noisy, output):
    """By the picture's classes and its panel's name, the contrast in each trace's two halves."""
    frame = Frame(SampleAxis(0.004), 1 + np.arange(len(noisy)))
    page = comparison(noisy, {"Output": output}, frame, Display.fit(noisy, 0.004, 0))
    found = {}
    for classes, packed, name in re.findall(
        r'class="([^"]*)" src="[^,]*,([^"]*)" alt="(\w+)', page
    ):
        greys = np.asarray(Image.open(io.BytesIO(base64.b64decode(packed))), float)
        found[classes, name] = greys.reshape(2, 300, len(noisy), -1)[:, 70:-70].std(axis=(1, 3)).T
    return found


def test_gains_even_out_the_input_and_leave_the_output_as_much_weaker_as_it_is():
    noisy = noise(6, 600) * np.array([[1], [1], [1], [1], [1], [8]]) * np.repeat([4, 1], 300)
    found = contrasts(noisy, noisy / 4)
    timed, balanced, gained = (found[kind, "Input"] for kind in ("time", "balance", "agc"))
    assert timed[5, 0] > 4 * timed[0, 0]
    assert balanced[5] == pytest.approx(balanced[0], rel=0.25)
    assert balanced[0, 0] > 3 * balanced[0, 1]
    assert gained == pytest.approx(gained.mean(), rel=0.15)
    assert found["agc shared", "Output"] == pytest.approx(gained / 4, rel=0.1)
    assert found["agc own", "Output"] == pytest.approx(gained, rel=0.01)


def test_a_first_arrival_smeared_into_silence_counts_once():
    noisy = noise(4, 500) * np.repeat([0.01, 1, 1, 1], 125)
    assert removed_balanced(noisy, 100 * noise(4, 500) * (np.arange(500) < 125)) <= 0.25


@pytest.mark.parametrize("by_receiver", [False, True])
@pytest.mark.parametrize("cells", [(512, 2048), (4, 2048)])
def test_a_bad_channel_is_a_line_in_the_map(monkeypatch, by_receiver, cells):
    monkeypatch.setattr(channel_map, "MOST_CELLS", cells)
    shot, channel = np.divmod(np.arange(16 * 12), 12)
    order = np.argsort(channel if by_receiver else shot, kind="stable")
    fields = {"fldr": 7 + shot, "tracf": 1 + channel, "gx": 9 + channel, "offset": channel - shot}
    fields = {name: values[order] for name, values in fields.items()}
    data = noise(len(shot), 50)
    output = data * (fields["tracf"] != 5)[:, None]
    with open_gathers(su(data, **fields)) as before, open_gathers(su(output, **fields)) as after:
        shares = review_line(before, after).channels.shares
    assert shares.tolist() == [[0] * 4 + [1] + [0] * 7] * min(16, cells[0])
