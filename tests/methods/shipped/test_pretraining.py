from dataclasses import replace
from pathlib import Path

import pytest
import torch

from sfdl.methods.shipped.pretraining import pretrain
from sfdl.methods.shipped.recipes import RECIPES, recipe_in, stages_of
from sfdl.nets.model import load_model, new_model
from sfdl.nets.registry import MODES
from sfdl.pretrained import SHIPPED_DENOISERS
from sfdl.training.loop import Schedule

SCRIPT = Path(__file__).parents[3] / "examples/shipped-models/train_denoisers.py"

STEERED = [name for name in SHIPPED_DENOISERS if name != "interference"]


def weights(model):
    return torch.cat([each.flatten() for each in model.module.parameters()])


def test_the_script_makes_models_like_the_shipped_ones(shell, folder):
    shell(f"python '{SCRIPT}' models --shrink 100000 --device cpu")
    made = {path.stem: load_model(path) for path in (folder / "models").iterdir()}
    assert made.keys() == {"warm-up", "foundation", "general", *STEERED}
    for name in STEERED:
        model, shipped = made[name], load_model(name)
        assert (model.settings, model.dt) == (shipped.settings, shipped.dt)
        assert not torch.equal(weights(model), weights(made["foundation"]))


@pytest.mark.parametrize("name", STEERED)
def test_a_shipped_model_was_trained_by_its_present_recipe(name):
    model = load_model(name)
    assert recipe_in(model.training) == RECIPES[name]
    assert model.stages == stages_of(name)
    assert (model.training["recipe"], model.training["seed"]) == (name, RECIPES[name].seed)
    assert int(model.training["commit"], 16)


def test_a_network_that_knows_nothing_of_modes_learns_both():
    start = new_model("dncnn", 0.004, width=4, modes=MODES)
    recipe = replace(RECIPES["stack"], steps=2, gathers=2, batch=4)
    network = pretrain(recipe, Schedule(device="cpu"), start).denoiser
    data, outputs = torch.randn(1, 1, 8, 32, generator=torch.Generator().manual_seed(0)), []
    for network.mode in MODES:
        outputs.append(network(data))
    assert outputs[0].shape == data.shape
    assert not torch.equal(*outputs)
