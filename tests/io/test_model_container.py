import io
from dataclasses import replace

import numpy as np
import pytest
from seismic_files import noise, ramp, rsf, samples_of, segy

from sfdl.errors import SfdlError
from sfdl.io.header import Header
from sfdl.io.model import ModelFile, read_model, write_model

SETTINGS = {"widths": [8, 16], "note": 'it\'s "n1=2"\n' * 200}
MODEL = ModelFile(noise(50), "fast", SETTINGS, 0.004, 48, Header("n1=3 n2=7 survey=north\n"))
STAGED = replace(MODEL, stages={"safe": [{"stage": "network", "looks": 2}]}, training={"seed": 7})


def saved_model(model=MODEL):
    output = io.BytesIO()
    write_model(output, model)
    return output.getvalue()


def test_a_model_comes_back_with_its_history():
    again = read_model(io.BytesIO(saved_model()))
    np.testing.assert_array_equal(again.weights, MODEL.weights)
    assert (again.net, again.settings, again.dt, again.parameters) == ("fast", SETTINGS, 0.004, 48)
    assert again.history.get("survey") == "north"


def test_stages_and_training_come_back_and_are_not_inherited_through_the_history():
    again = read_model(io.BytesIO(saved_model(STAGED)))
    assert (again.stages, again.training) == (STAGED.stages, STAGED.training)
    child = read_model(io.BytesIO(saved_model(replace(MODEL, history=again.history))))
    assert (child.stages, child.training) == ({}, {})
    assert child.history.integer("sfdl_format_version") == 1


def test_stages_without_names_are_not_saved():
    with pytest.raises(SfdlError, match="unreadable stages"):
        saved_model(replace(MODEL, stages={"safe": ["network"]}))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (saved_model()[:-1] + b"\1", "checksum"),
        (saved_model().replace(b"sfdl_dt=0.004", b"sfdl_dt=0.002"), "checksum"),
        (saved_model().replace(b"[8,16]", b"[8,17]"), "checksum"),
        (saved_model().replace(b"version=1", b"version=3"), "newer"),
        (saved_model().replace(b"version=1", b"version=2"), "checksum"),
        (saved_model(STAGED).replace(b"'looks':2", b"'looks':1"), "checksum"),
        (saved_model(STAGED).replace(b"'seed':7", b"'seed':8"), "checksum"),
        (saved_model().replace(b"n1=50", b"n1=5000000000"), "limit"),
        (saved_model()[:-8], "truncated"),
        (rsf(ramp()), "not an sfdl model"),
        (segy(ramp()), "not an sfdl model"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_models_are_refused(content, words):
    with pytest.raises(SfdlError, match=words):
        read_model(io.BytesIO(content))


def test_a_model_is_not_taken_for_data():
    with pytest.raises(SfdlError, match="is a model"):
        samples_of(saved_model())


def test_diverged_weights_are_not_saved():
    with pytest.raises(SfdlError, match="NaN"):
        saved_model(replace(MODEL, weights=np.full(3, np.nan)))
