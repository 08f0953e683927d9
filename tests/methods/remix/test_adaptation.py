import logging
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import torch
from sfdl.inference.estimator import NoiseEstimator
from simulated import planted_share, raw_record

import sfdl
from sfdl.errors import SfdlError
from sfdl.io.rsf.reader import read_array
from sfdl.methods.defaults import ADAPTING
from sfdl.methods.remix import remixing
from sfdl.methods.remix.adaptation import adapt
from sfdl.methods.remix.guard import Guard, Symptoms
from sfdl.nets.model import load_model, new_model
from sfdl.nets.registry import MODES
from sfdl.qc.metrics import snr_db
from sfdl.synth.contamination import Contamination
from sfdl.synth.shots import simulate_shots
from sfdl.training import sampling
from sfdl.training.loop import Schedule

SCHEDULE = Schedule(steps=30, learning_rate=3e-4, device="cpu")


def line(count, dt=0.004, kind="marine", seed=5):
    shots = simulate_shots(count, 48, round(1.6 / dt), dt, kind=kind, seed=seed)
    return np.array([shot.data for shot in shots])


def contaminated(truth, dt=0.004, **noise):
    contamination = Contamination(**{"snr": (1, 4)} | noise)
    return truth + [contamination.noise_for(g, dt, index) for index, g in enumerate(truth)]


def score(model, truth, noisy, dt=0.004, mode=None):
    estimator = NoiseEstimator(model, "cpu", mode=mode)
    return snr_db(truth, np.array([gather - estimator(gather, dt)[0] for gather in noisy]))


def same_weights(first, second):
    pairs = zip(first.module.parameters(), second.module.parameters(), strict=True)
    return all(torch.equal(*pair) for pair in pairs)


@pytest.mark.parametrize(
    ("count", "dt", "share", "unlike"),
    [(4, 0.004, 1, True), (2, 0.002, 1, False), (1, 0.004, 1, False), (2, 0.004, 0, True)],
    ids=["unlike surveys", "2 ms", "one gather", "no noise"],
)
def test_adaptation_never_ends_below_its_start(count, dt, share, unlike):
    truth, start = line(count, dt), load_model("default")
    noisy = contaminated(truth, dt, share=share).astype(np.float32)
    clean = list(line(2, dt, "land", seed=8)) if unlike else []
    schedule = replace(SCHEDULE, steps=90, learning_rate=ADAPTING.rate)  # enough to do harm
    adapted, _ = adapt(start, list(noisy), dt, schedule, clean=clean, rounds=3)
    assert score(adapted, truth, noisy, dt) > score(start, truth, noisy, dt) - 0.1


def test_adaptation_improves_on_its_start_and_leaves_it_unchanged():
    shots, start = line(6), load_model("default")
    truth = shots[2:]
    noisy = contaminated(truth, kinds=("bandpass",), band=(5, 60)).astype(np.float32)
    schedule = replace(SCHEDULE, steps=100)
    clean = list(shots[:2])
    adapted, _ = adapt(start, list(noisy), 0.004, schedule, clean=clean, rounds=2, mode="strong")
    before, after = (score(model, truth, noisy, mode="strong") for model in (start, adapted))
    assert after > before + 0.3
    assert same_weights(start, load_model("default"))


def test_adaptation_needs_no_clean_examples_to_improve_and_keeps_weak_events():
    truth, start = line(4), load_model("default")
    noisy = contaminated(truth, snr=(1, 1, 2, 8)).astype(np.float32)
    adapted, _ = adapt(start, list(noisy), 0.004, replace(SCHEDULE, steps=80), rounds=2)
    assert score(adapted, truth, noisy) > score(start, truth, noisy) + 0.3
    before, after = (
        planted_share(partial(sfdl.denoise, dt=0.004, model=model), noisy[3])
        for model in (start, adapted)
    )
    assert after > max(before - 0.03, 0.9)


def test_the_guard_sees_weak_events_go_even_at_the_start():
    noisy, careful = [raw_record(0), raw_record(1)], load_model("default")
    greedy = careful.with_modes(MODES, like="strong")

    def guard(start):
        removed = remixing.estimate_noise(start, noisy, SCHEDULE)
        return Guard(start, noisy, removed, (), SCHEDULE)

    assert guard(careful).complaint(careful) is None
    assert "planted events" in guard(careful).complaint(greedy)
    assert guard(greedy).share_kept(greedy) < 0.7 < 0.8 < guard(careful).share_kept(careful)


@pytest.mark.parametrize("share", [0, 1], ids=["no noise", "every round fails"])
def test_strong_adaptation_that_learns_nothing_equals_its_start(share, monkeypatch):
    monkeypatch.setattr(Guard, "complaint", lambda *_: "takes signal")
    start, noisy = load_model("default"), contaminated(line(1), share=share).astype(np.float32)
    schedule = replace(SCHEDULE, steps=2)
    adapted, _ = adapt(start, list(noisy), 0.004, schedule, rounds=1, mode="strong")
    outputs = (sfdl.denoise(noisy, 0.004, model=each, mode="strong") for each in (start, adapted))
    np.testing.assert_array_equal(*outputs)


def test_a_model_with_one_behaviour_can_be_adapted():
    start, noisy = load_model("default").with_modes(()), contaminated(line(1)).astype(np.float32)
    schedule = replace(SCHEDULE, steps=2, learning_rate=1e-5)
    adapted, _ = adapt(start, list(noisy), 0.004, schedule, rounds=1, recipe="default")
    assert not adapted.denoiser.modes
    assert not same_weights(adapted, start)


def test_a_round_that_learns_signal_as_noise_is_undone(monkeypatch, caplog):
    truth = line(3)
    noisy = list(contaminated(truth).astype(np.float32))
    honest = remixing.separated_windows

    def leaky(rng, denoised, removed, shape):
        leaked = [noise + signal / 2 for signal, noise in zip(denoised, removed, strict=True)]
        return honest(rng, [0.01 * layers.sum(0) for layers in removed], leaked, shape)

    monkeypatch.setattr(remixing, "separated_windows", leaky)
    start, schedule = load_model("default"), replace(SCHEDULE, steps=30, learning_rate=2e-3)
    with caplog.at_level(logging.WARNING, "sfdl"):
        adapted, _ = adapt(start, noisy, 0.004, schedule, rounds=1)
    assert "falling back to the last safe model" in caplog.text
    assert same_weights(adapted, start)


@pytest.mark.parametrize(("with_clean", "complains"), [(False, True), (True, False)])
def test_only_clean_examples_allow_removing_much_more(with_clean, complains, monkeypatch):
    monkeypatch.setattr(Symptoms, "complaint", lambda *_: None)
    truth, model = line(1), load_model("default")
    noisy = list(contaminated(truth).astype(np.float32))
    (removed,) = remixing.estimate_noise(model, noisy, SCHEDULE)

    def complaint(start_removed):
        clean = list(truth) if with_clean else []
        return Guard(model, noisy, [start_removed], clean, SCHEDULE).complaint(model)

    assert complaint(removed) is None
    assert bool(complaint(0.5 * removed)) == complains


@pytest.mark.parametrize(
    ("verdicts", "rounds_run", "round_kept"),
    [("-+-+++", 6, 6), ("++-+--", 6, 4), ("+-----", 5, 1)],
)
def test_remixing_ends_at_its_last_safe_round(verdicts, rounds_run, round_kept):
    model, after = new_model("fast", 0.004, width=4), []

    def complaint():
        after.append(model.copy())
        return "is unsafe" if verdicts[len(after) - 1] == "-" else None

    pieces = list(line(1))
    mixing = remixing.Remixing(pieces, pieces, first_noise=pieces)
    mixing.run(model, replace(SCHEDULE, steps=6), 6, complaint)
    assert len(after) == rounds_run
    assert [same_weights(model, each) for each in after].index(True) == round_kept - 1


def test_a_killed_adaptation_resumes_without_redoing_a_round(tmp_path, monkeypatch):
    noisy = list(contaminated(line(1)).astype(np.float32))
    schedule = replace(SCHEDULE, steps=4, learning_rate=1e-5, checkpoint=tmp_path / "state")
    labels, honest = [], remixing.train

    def train(module, draw, loss, plan, validation):
        labels.append(plan.label)
        if len(labels) == 4:
            raise KeyboardInterrupt
        return honest(module, draw, loss, plan, validation)

    def attempt(start=None):
        return adapt(start or load_model("default"), noisy, 0.004, schedule, rounds=2)[0]

    monkeypatch.setattr(remixing, "train", train)
    unbroken = attempt()
    with pytest.raises(KeyboardInterrupt):
        attempt()
    other = load_model("default")
    next(other.module.parameters()).data *= 1.001
    with pytest.raises(SfdlError, match="another starting model"):
        attempt(other)
    assert same_weights(attempt(), unbroken)
    assert labels[2:] == ["round 1 of 2", "round 2 of 2", "round 2 of 2"]
    assert list(tmp_path.iterdir()) == []


def test_the_sample_is_bounded_whatever_the_input():
    read = []

    class Endless:
        def __len__(self):
            return 10**9

        def __getitem__(self, index):
            read.append(index)
            return np.ones((300, 1100), np.float32)

    pieces = sampling.sample_pieces(Endless(), 0.004, 0.004, np.random.default_rng(0))
    assert sampling.BUDGET / 2 < sum(piece.size for piece in pieces) <= sampling.BUDGET
    assert len(read) < 100
    assert max(read) > 0.99 * 10**9


def test_sfautodenoise_saves_the_model_that_made_its_output(run, folder):
    run("sfsynthshots n1=300 n2=32 n3=2", stdout="truth.rsf")
    noisy = run("sfaddnoise snr=1 share=0.5 boxes=boxes.csv", stdin="truth.rsf").stdout
    command = "sfautodenoise steps=2 rounds=1 boxes=boxes.csv save=line.rsf log=loss.csv"
    run(command, stdin=noisy, stdout="auto.rsf")
    run("sfdenoise model=line.rsf", stdin=noisy, stdout="again.rsf")
    np.testing.assert_array_equal(read_array("auto.rsf")[0], read_array("again.rsf")[0])
    assert (folder / "loss.csv").read_text().startswith("step,loss,validation\n1,")
    (folder / "boxes.csv").write_text("gather\n1001\n")
    run(command, stdin=noisy, fails="gather 1001")
    (folder / "boxes.csv").write_text("gather,first_trace\n1,33\n")
    run(command, stdin=noisy, fails="has 32 traces")


def test_no_piece_lies_wholly_in_a_mute():
    gather = np.ones((120, 6000), np.float32)
    gather[:, :4000] = 0
    pieces = sampling.sample_pieces([gather], 0.004, 0.004, np.random.default_rng(0))
    assert pieces
    assert all(piece.any() for piece in pieces)


def test_the_guard_stops_a_model_that_draws_events():
    start = Symptoms(0, 0, 0, invented=0.5)
    assert replace(start, invented=1).complaint(start) is None
    assert "draws events" in replace(start, invented=4).complaint(start)


def test_a_model_rehearses_the_recipe_in_its_file_under_any_name(tmp_path, monkeypatch):
    rehearsed = []
    monkeypatch.setattr(
        "sfdl.methods.remix.rehearsal.rehearsed_noise",
        lambda recipe, *_: rehearsed.append(recipe.noises) or (),
    )
    load_model("blended").save(tmp_path / "copy.rsf", packed=True)
    noisy = list(contaminated(line(1), kinds=("crossfire",)).astype(np.float32))
    schedule = replace(SCHEDULE, steps=1)
    adapt(load_model(tmp_path / "copy.rsf"), noisy, 0.004, schedule, rounds=1, recipe="default")
    assert [max(noises, key=noises.get) for noises in rehearsed] == ["crossfire"]
