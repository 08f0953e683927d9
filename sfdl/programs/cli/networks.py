"""Parameters and outputs shared by the programs that run or train a network."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sfdl.inference.allocator import keep_freed_memory
from sfdl.io.header import Header
from sfdl.io.output import write_file
from sfdl.pretrained import SHIPPED_DENOISERS
from sfdl.programs.cli import options
from sfdl.programs.cli.command import Body, parameter
from sfdl.programs.cli.values import POSITIVE, Integer

if TYPE_CHECKING:
    from sfdl.io.descriptors import Location
    from sfdl.nets.model import Model
    from sfdl.training.loop import History, Schedule

precision = parameter(
    "precision",
    ["auto", "float32", "bfloat16"],
    "auto",
    help="Arithmetic of the network; auto is bfloat16 where the processor has it.",
)


def model(role: str, key: str = "model", default: str | None = "default") -> Callable[[Body], Body]:
    """A parameter that names a denoiser, for `load_model`."""
    names = ", ".join(SHIPPED_DENOISERS)
    return parameter(key, str, default, metavar="file|name", help=f"{role}: a file, or {names}.")


def training(steps: int, rate: float, optimizer: str = "muon") -> Callable[[Body], Body]:
    """The fields of a `Schedule`, for `schedule`, and `log`."""
    return options.group(
        parameter("steps", Integer(1), steps, help="Training steps in all."),
        parameter(
            "seconds",
            POSITIVE,
            help="Train for this long instead of steps=; such a run does not repeat exactly.",
        ),
        parameter("rate", POSITIVE, rate, name="learning_rate", help="Peak learning rate."),
        parameter(
            "pace",
            ["cooled", "decayed", "fixed"],
            "cooled",
            help="The rate rises and then falls to a hundredth, decays to a thousandth, or stays.",
        ),
        parameter(
            "optimizer",
            ["muon", "adam", "adam-plain", "sgd"],
            optimizer,
            help="How the weights are stepped. No paper used Muon; they used the last two.",
        ),
        options.log,
        options.checkpoint,
        options.seed,
        options.device,
        precision,
    )


def schedule(fields: dict[str, Any]) -> "Schedule":
    """The schedule that `training` describes. Its checkpoint stays until `finish_training`."""
    from sfdl.training.loop import Schedule

    keep_freed_memory()
    return Schedule(**fields, keep_checkpoint=True)


def write_trained(target: "Location | None", trained: "Model", source: Header) -> None:
    """Write the model, after the history of its input."""
    from sfdl.training.loop import process_rank

    if target is not None and not process_rank():
        replace(trained, history=source).save(target)


def finish_training(plan: "Schedule", history: "History", log: Path | None) -> None:
    """Write the loss curves as CSV, and remove the checkpoint. Call it once all else is written."""
    from sfdl.training.loop import process_rank

    if log and not process_rank():
        write_file(log, history.as_csv())
    plan.remove_checkpoint()
