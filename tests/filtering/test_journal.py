import io
from contextlib import suppress

import numpy as np
import pytest
from seismic_files import noise, open_gathers, saved, segy

from sfdl.errors import SfdlError
from sfdl.filtering.driver import filter_gathers

LINE = segy(noise(50, 20), 1, fldr=np.arange(50) // 10)


class Halver:
    """Counts its gathers, and is interrupted after `limit` of them."""

    def __init__(self, limit=None):
        self.limit, self.calls = limit, 0

    def __call__(self, data, dt):
        if self.calls == self.limit:
            raise KeyboardInterrupt
        self.calls += 1
        return data / 2

    def __repr__(self):
        return "Halver()"


def filtered(source, estimator, **settings):
    output, removed = io.BytesIO(), io.BytesIO()
    filter_gathers(open_gathers(source), output, estimator, noise=removed, **settings)
    return output.getvalue(), removed.getvalue()


@pytest.fixture
def checkpoint(tmp_path):
    """Left by a run that finished three gathers of five."""
    with suppress(KeyboardInterrupt):
        filtered(LINE, Halver(limit=3), checkpoint=tmp_path / "checkpoint")
    return tmp_path / "checkpoint"


def test_finished_gathers_are_not_redone(checkpoint, tmp_path):
    estimator = Halver()
    resumed = filtered(saved(LINE, tmp_path), estimator, checkpoint=checkpoint)
    assert resumed == filtered(LINE, Halver())
    assert estimator.calls == 2
    assert not checkpoint.exists()


@pytest.mark.parametrize(
    "damage", [lambda raw: raw[:-9], lambda raw: raw[:-50] + b"12345" + raw[-45:]]
)
def test_a_torn_entry_is_redone_and_a_second_stop_loses_nothing(checkpoint, damage):
    checkpoint.write_bytes(damage(checkpoint.read_bytes()))
    with pytest.raises(KeyboardInterrupt):
        filtered(LINE, Halver(limit=2), checkpoint=checkpoint)
    estimator = Halver()
    assert filtered(LINE, estimator, checkpoint=checkpoint) == filtered(LINE, Halver())
    assert estimator.calls == 1


@pytest.mark.parametrize(
    ("source", "estimator", "settings", "words"),
    [
        (LINE[:9000] + b"1234" + LINE[9004:], Halver(), {}, "other input"),
        (LINE, Halver(), {"strength": 0.5}, "other settings"),
        (LINE, np.multiply, {}, "another model"),
    ],
    ids=["input", "strength", "model"],
)
def test_another_runs_checkpoint_is_refused_and_kept(
    checkpoint, source, estimator, settings, words
):
    before = checkpoint.read_bytes()
    with pytest.raises(SfdlError, match=words):
        filtered(source, estimator, checkpoint=checkpoint, **settings)
    assert checkpoint.read_bytes() == before


def test_a_file_that_is_no_checkpoint_is_left_alone(tmp_path):
    with pytest.raises(SfdlError, match="not a checkpoint"):
        filtered(LINE, Halver(), checkpoint=saved(b"notes", tmp_path))
    assert (tmp_path / "input").read_bytes() == b"notes"
