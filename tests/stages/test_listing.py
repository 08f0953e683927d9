"""Which stages a model runs, and how a list of them works together."""

import json
import pickle
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
from seismic_files import noise, rsf, samples_of

import sfdl
from sfdl.errors import SfdlError
from sfdl.nets.base import Denoiser
from sfdl.nets.model import Model, new_model
from sfdl.pipeline.runner import Pipeline
from sfdl.stages import Panel, Stage
from sfdl.stages.listing import model_pipeline
from sfdl.stages.restrain import Restrain

LISTS = {
    "safe": [{"stage": "network"}],
    "strong": [{"stage": "network", "looks": 2}, {"stage": "neighbours"}, {"stage": "restrain"}],
}


class Half(Denoiser):
    modes, mode = ("safe", "strong"), "safe"

    def estimate(self, patches):
        return patches / 2


MODEL = Model(Half(), "half", {}, 0.004, stages=LISTS)


@dataclass(frozen=True)
class Share(Stage):
    share: float = 0.5
    revises: bool = False

    def noise(self, panel):
        return self.share * (panel.noise if self.revises else panel.data) if self.share else None


def names(model=MODEL, **choices):
    return " ".join(stage.name for stage in model_pipeline(model, "cpu", **choices).stages)


def test_each_stage_sees_what_is_left_or_revises_the_last_noise():
    stages = (Share(1, revises=True), Share(0.5), Share(0), Share(0.5), Share(0.5, revises=True))
    assert Pipeline(stages)(np.full((2, 3), 8, np.float32), 0.004).tolist() == [[[5] * 3] * 2]


def test_a_stage_settles_on_what_is_left_and_may_become_a_list():
    class Choosing(Stage):
        def settled(self, panels, in_depth):
            return [Share(float(panels[0].data.max()))] * in_depth

    pipeline, panels = Pipeline((Share(0.75), Choosing())), [Panel.of(np.ones((2, 3)), 0.004)]
    assert pipeline.settled(panels, True).stages == (Share(0.75), Share(0.25))
    assert pipeline.settled(panels, False).stages == (Share(0.75),)


@pytest.mark.parametrize(
    ("choices", "expected"),
    [
        ({}, "network"),
        ({"mode": "strong"}, "network neighbours restrain"),
        ({"mode": "strong", "neighbours": 0}, "network restrain"),
        ({"neighbours": 2, "ortho": True}, "network mend restrain ortho"),
        ({"model": replace(MODEL, stages={}), "mode": "strong"}, "network"),
        ({"model": replace(MODEL, stages={"all": LISTS["strong"]})}, "network neighbours restrain"),
    ],
)
def test_the_list_follows_the_mode_and_what_is_asked(choices, expected):
    assert names(**choices) == expected


@pytest.mark.parametrize("entry", [{"stage": "later"}, {"stage": "network", "later": 1}])
def test_a_stage_from_a_later_release_is_refused(entry):
    with pytest.raises(SfdlError, match="upgrade sfdl"):
        names(replace(MODEL, stages={"safe": [entry]}))


def test_safe_is_refused_of_a_model_that_has_only_strong():
    model = new_model("fast", 0.004, width=4, modes=["strong"])
    assert model_pipeline(model).facts()["mode"] == "strong"
    with pytest.raises(SfdlError, match="has no safe mode"):
        sfdl.denoise(noise(8, 32), 0.004, model=model, mode="safe")


def test_stages_travel_without_their_loaded_network():
    pipeline, data = model_pipeline(new_model("fast", 0.004, width=4), "cpu"), noise(8, 32)
    before = pickle.dumps(pipeline)
    pipeline(data, 0.004)
    assert len(pickle.dumps(pipeline)) == len(before)
    assert repr(pickle.loads(before)) == repr(pipeline)


def test_a_lone_noisy_trace_is_cleaned_wherever_it_lies():
    times = np.arange(256)
    signal, swell = np.tile(np.sin(times), (200, 1)), 30 * np.sin(times / 16)
    for place in range(98, 105):
        data, found = signal.copy(), np.tile(swell / 1000, (200, 1))  # A little spills on the rest.
        data[place] += swell
        found[place] = swell
        panel = replace(Panel.of(data.astype("f4"), 0.004), noise=found[None].astype("f4"))
        assert np.abs(Restrain().noise(panel)[0, place] - swell).max() < 0.3


def test_safes_neighbours_add_no_energy_either(monkeypatch):
    from sfdl.inference.spectral import neighbours

    monkeypatch.setattr(neighbours, "safe_with_neighbours", lambda panel, *_: -panel.data[None])
    cube = noise(3, 8, 256)
    assert sfdl.denoise(cube, 0.004, model=MODEL, neighbours=1).std() < 1.05 * cube.std()


def test_a_chain_on_the_command_line_is_its_passes_and_says_what_each_did(run):
    model = Path(__file__).parents[1] / "compatibility" / "version2" / "model.rsf"
    Path("a,b.rsf").write_bytes(model.read_bytes())
    content = rsf(noise(6, 8, 64))
    first = run("sfdenoise model=a,b.rsf mode=strong", stdin=content).stdout
    second = run("sfdenoise model=a,b.rsf sort=receiver summary=second.json", stdin=first).stdout
    command = "sfdenoise mode=strong,safe sort=shot,receiver verb=y summary=both.json"
    both = run(command, f"model={model},{model}", stdin=content)
    np.testing.assert_array_equal(samples_of(both.stdout), samples_of(second))
    assert all(f"{name} " in both.stderr for name in ("network", "wiener", "restrain"))
    alone, summary = (json.loads(Path(name).read_text()) for name in ("second.json", "both.json"))
    assert summary["passes"][1]["share_removed"] == alone["share_removed"] > 0
    assert [stage["stage"] for stage in summary["stages"]][-2:] == ["restrain", "network"]
    run("sfdenoise mode=safe,strong", stdin=content, fails="2 values for 1 model")
