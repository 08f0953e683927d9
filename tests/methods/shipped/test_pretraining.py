from pathlib import Path

import torch

from sfdl.nets.model import load_model
from sfdl.pretrained import SHIPPED_DENOISERS

SCRIPT = Path(__file__).parents[3] / "examples/shipped-models/train_denoisers.py"


def test_the_script_makes_models_like_the_shipped_ones(shell, folder):
    shell(f"python '{SCRIPT}' models --shrink 100000 --device cpu")
    made = {path.stem: load_model(path) for path in (folder / "models").iterdir()}
    assert made.pop("foundation")
    assert made.keys() == set(SHIPPED_DENOISERS)
    for name, model in made.items():
        shipped = load_model(name)
        assert (model.settings, model.dt) == (shipped.settings, shipped.dt)
        assert model.module.head.weight.any()
    assert not torch.equal(*(made[name].module.head.weight for name in ("default", "groundroll")))
