from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
import torch

from sfdl.errors import SfdlError
from sfdl.nets.model import new_model
from sfdl.training import loop, losses
from sfdl.training.loop import Schedule, train

SCHEDULE = Schedule(steps=12, learning_rate=5e-3, reports=4, device="cpu", precision="float32")


def network():
    return new_model("fast", 0.004, width=8).module


def draw(rng):
    noisy = rng.standard_normal((2, 1, 8, 32), dtype=np.float32)
    return noisy, 0.5 * noisy


def weights(module):
    return torch.cat([parameter.flatten() for parameter in module.parameters()])


def killed_after(steps):
    remaining = iter(range(steps + 1))  # one batch goes into the checkpoint's fingerprint

    def draw_until_killed(rng):
        if next(remaining, None) is None:
            raise KeyboardInterrupt
        return draw(rng)

    return draw_until_killed


@dataclass(frozen=True)
class Scaled:
    factor: float

    def __call__(self, module, *batch):
        return self.factor * losses.rms_loss(module, *batch)


@pytest.mark.parametrize("optimizer", ["muon", "adam"])
def test_the_loss_falls(optimizer):
    schedule = replace(SCHEDULE, steps=60, optimizer=optimizer)
    rows = train(network(), draw, losses.rms_loss, schedule).rows
    assert rows[-1][1] < 0.6 * rows[0][1]


def test_a_seed_repeats_bit_for_bit():
    modules = [network() for _ in range(3)]
    for module, seed in zip(modules, (1, 1, 2), strict=True):
        train(module, draw, losses.rms_loss, replace(SCHEDULE, seed=seed))
    assert torch.equal(weights(modules[0]), weights(modules[1]))
    assert not torch.equal(weights(modules[0]), weights(modules[2]))


def test_the_best_weights_on_held_out_data_are_kept():
    noisy, noise = draw(np.random.default_rng(9))
    contrary = (noisy, -noise)
    module = network()
    rows = train(module, draw, losses.rms_loss, SCHEDULE, [contrary]).rows
    kept = losses.rms_loss(module, *map(torch.from_numpy, contrary)).item()
    assert kept == pytest.approx(rows[0][2])
    assert kept < rows[-1][2]


def test_a_killed_run_resumes_to_the_same_weights(tmp_path, monkeypatch):
    monkeypatch.setattr(loop, "_CHECKPOINT_SECONDS", 0)
    schedule = replace(SCHEDULE, checkpoint=tmp_path / "state")
    unbroken, resumed = network(), network()
    train(unbroken, draw, losses.rms_loss, SCHEDULE)
    with pytest.raises(KeyboardInterrupt):
        train(network(), killed_after(7), losses.rms_loss, schedule)
    with pytest.raises(SfdlError, match="other data or settings"):
        train(network(), draw, losses.rms_loss, replace(schedule, seed=5))
    with pytest.raises(SfdlError, match="another starting model"):
        train(new_model("fast", 0.004, width=8, seed=1).module, draw, losses.rms_loss, schedule)
    train(resumed, killed_after(5), losses.rms_loss, schedule)
    assert torch.equal(weights(resumed), weights(unbroken))
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("first", "second", "changes"),
    [
        (losses.rms_loss, losses.l1_loss, {}),
        (partial(losses.cautious_loss, caution=1), partial(losses.cautious_loss, caution=2), {}),
        (Scaled(1), Scaled(2), {}),
        (Scaled(1), Scaled(1), {"optimizer": "adam"}),
        (Scaled(1), Scaled(1), {"weight_decay": 0.1}),
        (Scaled(1), Scaled(1), {"seconds": 0.01}),
    ],
)
def test_a_checkpoint_that_learned_otherwise_is_refused(
    tmp_path, monkeypatch, first, second, changes
):
    monkeypatch.setattr(loop, "_CHECKPOINT_SECONDS", 0)
    schedule = replace(SCHEDULE, steps=2, checkpoint=tmp_path / "state")
    with pytest.raises(KeyboardInterrupt):
        train(network(), killed_after(1), first, schedule)
    with pytest.raises(SfdlError, match="other data or settings"):
        train(network(), draw, second, replace(schedule, **changes))
    train(network(), killed_after(1), deepcopy(first), replace(schedule, label="again"))


def test_a_timed_run_resumes_with_the_time_that_was_left(tmp_path, monkeypatch):
    clock = SimpleNamespace(now=0, monotonic=lambda: clock.now)
    monkeypatch.setattr(loop, "time", clock)

    def minute_long(module, *batch):
        clock.now += 60
        return losses.rms_loss(module, *batch)

    schedule = replace(SCHEDULE, seconds=8 * 60, checkpoint=tmp_path / "state")
    with pytest.raises(KeyboardInterrupt):
        train(network(), killed_after(5), minute_long, schedule)
    assert train(network(), draw, minute_long, schedule).rows[-1][0] == 8
    assert clock.now == 8 * 60


def test_a_checkpoint_that_cannot_be_written_costs_no_training(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(loop, "_CHECKPOINT_SECONDS", 0)
    schedule = replace(SCHEDULE, steps=3, checkpoint=tmp_path / "gone" / "state")
    assert train(network(), draw, losses.rms_loss, schedule).rows[-1][0] == 3
    assert caplog.text.count("cannot write") == 1


def test_a_file_that_is_no_checkpoint_is_refused_and_kept(tmp_path):
    (path := tmp_path / "line.sgy").write_bytes(b"precious")
    with pytest.raises(SfdlError, match="not an sfdl checkpoint"):
        train(network(), draw, losses.rms_loss, replace(SCHEDULE, checkpoint=path))
    assert path.read_bytes() == b"precious"


def test_divergence_is_an_error():
    with pytest.raises(SfdlError, match="diverged"):
        train(network(), draw, lambda *batch: losses.rms_loss(*batch) * np.nan, SCHEDULE)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("mse", (1 + 9) / 2),
        ("l1", (1 + 3) / 2),
        ("rms", (1 + 3) / 2),
        ("balanced", (1 / (2 * 1.2) ** 0.5 + 3 / (2 * 3.2) ** 0.5) / 2 + 0.5 * 2 / 2.04),
    ],
)
def test_losses_of_a_network_that_removes_nothing(name, expected):
    noisy = torch.full((2, 1, 8, 32), 2.0)
    noise = torch.tensor([1.0, -3.0]).view(2, 1, 1, 1).expand_as(noisy)
    assert losses.LOSSES[name](torch.zeros_like, noisy, noise).item() == pytest.approx(expected)


def test_caution_counts_lost_signal_and_not_leftover_noise():
    signal = torch.ones(1, 1, 8, 32)
    noise = signal * torch.tensor([1.0, -1.0]).repeat(16)

    def added_by_caution(estimate):
        cautious = losses.cautious_loss(lambda _: estimate, signal + noise, noise, caution=1)
        return (cautious - losses.balanced_loss(lambda _: estimate, signal + noise, noise)).item()

    assert added_by_caution(0.7 * noise) == pytest.approx(0, abs=1e-6)
    assert added_by_caution(noise + 0.3 * signal) == pytest.approx(0.3 / (1.02 * 2**0.5), rel=1e-4)


def test_weight_decay_shrinks_kernels_that_the_loss_leaves_alone():
    def norm_after(weight_decay):
        module, schedule = network(), replace(SCHEDULE, weight_decay=weight_decay)
        train(module, draw, lambda *batch: 0 * losses.rms_loss(*batch), schedule)
        return module.encoders[0].first.weight.norm().item()

    assert norm_after(0) == pytest.approx(network().encoders[0].first.weight.norm().item())
    assert norm_after(10) < 0.8 * norm_after(0)


def test_until_stops_part_way_along_the_same_schedule():
    whole = train(network(), draw, losses.rms_loss, SCHEDULE).rows
    half = train(network(), draw, losses.rms_loss, replace(SCHEDULE, until=0.5)).rows
    assert [row[:2] for row in half] == [row[:2] for row in whole[:2]]
