"""The one training loop."""

import math
import os
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import torch
from torch import distributed, nn
from tqdm import tqdm

from sfdl.errors import SfdlError
from sfdl.inference.devices import choose_dtype, mixed_precision, move_network, run_on, to_device
from sfdl.training import checkpoint
from sfdl.training.optimizer import make_optimizers

Batch = Sequence[np.ndarray]
DrawBatch = Callable[[np.random.Generator], Batch]
Loss = Callable[..., torch.Tensor]
"""Called with the module and then a batch's arrays as tensors; returns a scalar."""

_CHECKPOINT_SECONDS = 30
_WARM_UP, _COOL_DOWN = 0.03, 0.6


@dataclass(frozen=True)
class Schedule:
    """How long, how and where to train.

    With `seconds`, training takes that long in place of `steps`, and so cannot repeat exactly.
    `until` ends the run at that share of the schedule, for a later run to finish the cooling.
    With `keep_checkpoint`, a finished run stays in its checkpoint until `remove_checkpoint`, so
    that nothing is lost if the model then cannot be saved. `pace` is how the rate changes:
    `cooled` rises, holds and falls to a hundredth, `decayed` falls evenly in its logarithm to a
    thousandth, and `fixed` stays.
    """

    steps: int = 1000
    learning_rate: float = 2e-3
    optimizer: str = "muon"
    weight_decay: float = 0
    seconds: float | None = None
    until: float = 1
    reports: int = 10
    seed: int = 0
    device: str = "auto"
    precision: str = "auto"
    checkpoint: Path | None = None
    label: str = "training"
    keep_checkpoint: bool = False
    pace: str = "cooled"

    def rate_at(self, done: float) -> float:
        """The learning rate when this share of the run is done."""
        cooled = min(done / _WARM_UP + 0.1, 1, (1 - done) / _COOL_DOWN + 0.01)
        return self.learning_rate * {"cooled": cooled, "decayed": 1e-3**done, "fixed": 1}[self.pace]

    def fingerprint(self, start: nn.Module, settings: object, data: Iterable[np.ndarray]) -> str:
        """Names a run in its checkpoint. It may go on elsewhere, but must learn the same thing."""
        learning = replace(
            self, device="", precision="", checkpoint=None, label="", keep_checkpoint=False
        )
        return checkpoint.fingerprint(start, (learning, settings), data)

    def remove_checkpoint(self) -> None:
        """Remove the checkpoint, and its stage's, once the result is safe."""
        for path in (checkpoint.stage_of(self.checkpoint), self.checkpoint):
            if path and process_rank() == 0:
                path.unlink(missing_ok=True)


@dataclass
class History:
    """Rows of (step, mean training loss since the last row, validation loss or NaN)."""

    rows: list[tuple[float, float, float]] = field(default_factory=list)

    @property
    def best_validation(self) -> float:
        return min((row[2] for row in self.rows if math.isfinite(row[2])), default=math.inf)

    def as_csv(self) -> str:
        """The rows as CSV, with a blank where nothing was held out."""
        lines = (f"{step:.0f},{loss:.6g},{held_out:.6g}\n" for step, loss, held_out in self.rows)
        return "step,loss,validation\n" + "".join(lines).replace("nan", "")

    def as_tensor(self) -> torch.Tensor:
        """The rows, for a checkpoint."""
        return torch.tensor(self.rows, dtype=torch.float64)

    @classmethod
    def from_tensor(cls, rows: torch.Tensor) -> "History":
        """Undo `as_tensor`."""
        return cls([tuple(row) for row in rows.tolist()])

    def extend(self, later: "History") -> None:
        """Append a later stage, counting its steps on from this one's."""
        start = self.rows[-1][0] if self.rows else 0
        self.rows += [(start + step, loss, validation) for step, loss, validation in later.rows]


def train(
    module: nn.Module,
    draw_batch: DrawBatch,
    loss: Loss,
    schedule: Schedule,
    validation: Sequence[Batch] = (),
) -> History:
    """Train `module` in place, and leave it on its device in evaluation mode.

    `draw_batch` must depend only on the generator that it is given: a resumed run then equals an
    unbroken one. With `validation` batches, the module ends with the weights that did best on
    them. Under torchrun each rank draws its own batches and the gradients are averaged. If a
    device that `auto` chose fails, training goes on with the CPU, from the checkpoint or the start.
    """
    start: checkpoint.State = {}

    def attempt(device: torch.device) -> History:
        if start:
            _restore_on_cpu(module, start)
        elif device.type != "cpu":
            start.update({name: each.detach().cpu().clone() for name, each in _tensors(module)})
        return _train(_Run(module, loss, schedule, device), draw_batch, validation)

    return run_on(schedule.device, attempt)


def _tensors(module: nn.Module) -> list[tuple[str, torch.Tensor]]:
    return [*module.named_parameters(), *module.named_buffers()]


@torch.no_grad()
def _restore_on_cpu(module: nn.Module, start: checkpoint.State) -> None:
    """Nothing is read from the device, which may no longer answer."""
    module.zero_grad()
    module.to_empty(device="cpu")
    for name, tensor in _tensors(module):
        tensor.copy_(start[name])


def _train(run: "_Run", draw_batch: DrawBatch, validation: Sequence[Batch]) -> History:
    module, loss, schedule = run.module, run.loss, run.schedule
    if schedule.checkpoint:
        run.resume(schedule.fingerprint(module, loss, draw_batch(np.random.default_rng(0))))
    saved = time.monotonic()
    started = saved - run.done * (schedule.seconds or 0)
    losses: list[torch.Tensor] = []
    hidden = None if run.rank == 0 else True
    layout = "{desc}: {percentage:3.0f}%|{bar}| {remaining} left{postfix}"
    with tqdm(total=1, desc=schedule.label, disable=hidden, leave=False, bar_format=layout) as bar:
        while run.done < schedule.until and (schedule.steps or schedule.seconds):
            rng = np.random.default_rng([schedule.seed, run.rank, run.steps])
            losses.append(run.step(draw_batch(rng)))
            before, run.done = run.done, run.progress(time.monotonic() - started)
            bar.update(run.done - bar.n)
            if int(run.done * schedule.reports) > int(before * schedule.reports):
                bar.set_postfix_str(f"loss {run.report(losses, validation):.4g}")
                losses = []
            if time.monotonic() - saved > _CHECKPOINT_SECONDS:
                run.save()
                saved = time.monotonic()
    if schedule.keep_checkpoint:
        run.save()
    else:
        schedule.remove_checkpoint()
    if run.best:
        module.load_state_dict(run.best)
    module.eval()
    return run.history


def process_rank() -> int:
    """This process's rank under torchrun, else 0. Only rank 0 should write results."""
    return int(os.environ.get("RANK", "0")) if process_count() > 1 else 0


def process_count() -> int:
    """How many processes torchrun started, else 1."""
    return int(os.environ.get("WORLD_SIZE", "1")) if "MASTER_ADDR" in os.environ else 1


class _Run:
    """A module, its optimizers and what they have done so far."""

    def __init__(
        self, module: nn.Module, loss: Loss, schedule: Schedule, device: torch.device
    ) -> None:
        self.module, self.loss, self.schedule = module, loss, schedule
        self.device, self.dtype = device, choose_dtype(device, schedule.precision)
        move_network(module, device)
        self.optimizers = make_optimizers(
            module, schedule.optimizer, schedule.learning_rate, self.dtype, schedule.weight_decay
        )
        self.rank, self.trained = process_rank(), module
        if process_count() > 1:
            if not distributed.is_initialized():
                distributed.init_process_group("nccl" if self.device.type == "cuda" else "gloo")
            self.trained = nn.parallel.DistributedDataParallel(module)
        self.steps, self.done, self.history, self.name = 0, 0.0, History(), ""
        self.best: checkpoint.State = {}
        module.train()

    def step(self, batch: Batch) -> torch.Tensor:
        value = self._loss_of(self.trained, batch)
        value.backward()
        nn.utils.clip_grad_norm_(
            self.module.parameters(), 1.0, foreach=self.device.type in ("cpu", "cuda")
        )
        for optimizer in self.optimizers:
            for group in optimizer.param_groups:
                group["lr"] = self.schedule.rate_at(self.done)
            optimizer.step()
            optimizer.zero_grad()
        self.steps += 1
        return value.detach()

    def progress(self, elapsed: float) -> float:
        if self.schedule.seconds is None:
            return self.steps / self.schedule.steps
        done = min(elapsed / self.schedule.seconds, 1)
        if self.trained is not self.module:  # ranks must stop at the same step
            shared = torch.tensor(done, device=self.device)
            distributed.broadcast(shared, 0)
            return float(shared)
        return done

    def report(self, losses: list[torch.Tensor], validation: Sequence[Batch]) -> float:
        """Record the losses. Only here does the processor wait for the device."""
        mean = float(torch.stack(losses).mean())
        if not math.isfinite(mean):
            raise SfdlError(f"training diverged by step {self.steps}; lower the learning rate")
        held_out = math.nan
        if validation:
            self.module.eval()
            with torch.no_grad():
                held_out = float(
                    np.mean([float(self._loss_of(self.module, b)) for b in validation])
                )
            self.module.train()
            if held_out < self.history.best_validation:
                self.best = checkpoint.copy_state(self.module)
        self.history.rows.append((self.steps, mean, held_out))
        return mean

    def _loss_of(self, module: nn.Module, batch: Batch) -> torch.Tensor:
        tensors = [to_device(torch.from_numpy(array), self.device) for array in batch]
        with mixed_precision(self.device, self.dtype):
            return self.loss(module, *tensors)

    def save(self) -> None:
        if not self.schedule.checkpoint or self.rank:
            return
        reached = torch.tensor([self.steps, self.done], dtype=torch.float64)
        parts = {
            "run": {"reached": reached, "history": self.history.as_tensor()},
            "module": self.module.state_dict(),
            "best": self.best,
        } | {type(each).__name__: checkpoint.optimizer_state(each) for each in self.optimizers}
        checkpoint.write_checkpoint(self.schedule.checkpoint, self.name, parts)

    def resume(self, name: str) -> None:
        self.name = name
        if not (parts := checkpoint.read_checkpoint(self.schedule.checkpoint, name)):
            return
        steps, self.done = parts["run"]["reached"].tolist()
        self.steps = int(steps)
        self.history = History.from_tensor(parts["run"]["history"])
        self.module.load_state_dict(parts["module"])
        self.best = parts.get("best", {})
        for optimizer in self.optimizers:
            checkpoint.restore_optimizer(optimizer, parts.get(type(optimizer).__name__, {}))
