"""`preset=` gives a paper's own settings, and each of them trains."""

import numpy as np
import pytest
import torch

from sfdl.io.model import read_model
from sfdl.methods import papers
from sfdl.programs.cli.launcher import load_program
from sfdl.training.loop import History, Schedule
from sfdl.training.optimizer import make_optimizers

TABLES = {
    "sfsntrain": papers.BACKBONE,
    "sfnoisetransfer": papers.TRANSFER,
    "sfsndtrain": papers.DENOISER,
    "sfblindtrain": papers.BLIND,
}
SMALL = "clean=clean.rsf width=2 steps=2 batch=2 size=32,16"


@pytest.fixture
def noisy(run):
    run("sfsynthshots n1=64 n2=16 n3=4", stdout="clean.rsf")
    run("sfaddnoise", stdin="clean.rsf", stdout="noisy.rsf")
    return "noisy.rsf"


@pytest.fixture
def trainings(monkeypatch):
    calls = []

    def record(model, noisy, clean, dt, schedule, **settings):
        calls.append((model, schedule, settings))
        return History()

    monkeypatch.setattr("sfdl.methods.paired.supervised.train_on_pairs", record)
    return calls


@pytest.mark.parametrize("program", TABLES)
def test_presets_name_only_parameters_that_exist(program):
    keys = {word.split("=")[0] for preset in TABLES[program].values() for word in preset.split()}
    assert keys <= load_program(program).parameters.keys()


@pytest.mark.parametrize(
    ("preset", "net", "loss", "batch", "optimizer", "rate", "pace"),
    [
        ("busson", "fpn-tdm", "mse", 8, "adam-plain", 1e-3, "fixed"),
        ("yu-random", "dncnn", "mse", 128, "sgd", 0.1, "decayed"),
        ("barros-fcnn5", "fcnn5", "l1", 2048, "sgd", 0.01, "fixed"),
        ("barros-srgen4", "srgen4", "mse", 256, "adam-plain", 1e-5, "fixed"),
    ],
)
def test_a_preset_is_its_papers(
    run, noisy, trainings, preset, net, loss, batch, optimizer, rate, pace
):
    run(f"sfsndtrain clean=clean.rsf preset={preset}", stdin=noisy)
    model, schedule, settings = trainings[0]
    assert (model.net, settings["loss"], settings["batch"]) == (net, loss, batch)
    assert (schedule.optimizer, schedule.learning_rate, schedule.pace) == (optimizer, rate, pace)


@pytest.mark.parametrize(
    ("words", "zoom"),
    [
        ("net=fpn", 2),
        ("preset=busson", 1),
        ("zoom=2 preset=busson", 2),
        ("preset=busson net=unet", None),
    ],
)
def test_a_pyramid_is_zoomed_unless_it_is_the_thesiss(run, noisy, trainings, words, zoom):
    run(f"sfsndtrain {SMALL} remix=n {words}", stdin=noisy)
    assert trainings[0][0].settings.get("zoom") == zoom


def test_a_presets_rate_holds_with_init(run, noisy, trainings):
    run("sfsndtrain clean=clean.rsf preset=barros-srgen4 init=default", stdin=noisy)
    assert trainings[0][1].learning_rate == 1e-5


@pytest.mark.parametrize("preset", papers.DENOISER)
def test_each_preset_trains(run, noisy, preset):
    for name, more in {"trained": "", "idle": "rate=1e-30"}.items():
        run(f"sfsndtrain preset={preset} {SMALL} {more}", stdin=noisy, stdout=f"{name}.rsf")
    trained, idle = (read_model(f"{name}.rsf").weights for name in ("trained", "idle"))
    assert np.isfinite(trained).all()
    assert not np.array_equal(trained, idle)


def test_the_thesis_runs_as_written(run, noisy):
    small = "preset=busson noisy=noisy.rsf size=32,16 steps=2"
    run(f"sfsntrain {small} width=2", stdin="clean.rsf", stdout="backbone.rsf")
    pairs = run(f"sfnoisetransfer {small} model=backbone.rsf", stdin="clean.rsf").stdout
    run(f"sfsndtrain preset=busson {SMALL}", stdin=pairs, stdout="model.rsf")
    assert read_model("model.rsf").net == "fpn-tdm"


@pytest.mark.parametrize(
    ("pace", "rates"),
    [("fixed", [2, 2, 2]), ("decayed", [2, 2 / 1000**0.5, 0.002]), ("cooled", [0.2, 1.687, 0.02])],
)
def test_paces(pace, rates):
    schedule = Schedule(learning_rate=2, pace=pace)
    assert [schedule.rate_at(done) for done in (0, 0.5, 1)] == pytest.approx(rates, rel=1e-3)


def test_the_papers_optimizers_step_every_weight_with_their_constants():
    module = torch.nn.Conv2d(8, 8, 3)
    (adam,), (descent,) = (
        make_optimizers(module, name, 0.1, torch.float32) for name in ("adam-plain", "sgd")
    )
    assert (adam.defaults["betas"], adam.defaults["eps"]) == ((0.9, 0.999), 1e-7)
    assert isinstance(descent, torch.optim.SGD)
    assert [len(each.param_groups[0]["params"]) for each in (adam, descent)] == [2, 2]
