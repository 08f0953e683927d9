"""Make the shipped denoisers, from simulated gathers alone.

python train_denoisers.py FOLDER [NAME ...]

After a kill, the same command goes on from the checkpoint in FOLDER. torchrun runs it too.
"""

import argparse
import subprocess
from dataclasses import replace
from pathlib import Path

import torch

from sfdl.inference.allocator import keep_freed_memory
from sfdl.methods.shipped.pretraining import pretrain
from sfdl.methods.shipped.recipes import FOUNDATION, GENERAL, RECIPES, WARM_UP, Recipe, stages_of
from sfdl.nets.model import Model, load_model
from sfdl.training.loop import Schedule, process_rank

NAMES = [name for name in RECIPES if name != "interference"]  # That one is no steered network.


def commit() -> str:
    """The commit that this script is part of, marked if the files differ from it."""
    command = ["git", "-C", str(Path(__file__).parent), "describe", "--always", "--dirty"]
    try:
        return subprocess.check_output(command, text=True, stderr=subprocess.DEVNULL).strip()
    except (OSError, subprocess.CalledProcessError):
        return "unknown"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where to write the models; those there are kept")
    parser.add_argument("names", nargs="*", default=NAMES, help="which; all by default")
    parser.add_argument("--shrink", type=int, default=1, help="divide steps and data by this")
    parser.add_argument("--start", help="a model to go on from, in place of a run from nothing")
    parser.add_argument("--device", default="auto")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(NAMES):
        parser.error(f"no model {unknown.pop()}; choose from {', '.join(NAMES)}")

    keep_freed_memory()
    torch.set_flush_denormal(True)  # The gradients of a closed gate would slow every step.
    arguments.folder.mkdir(parents=True, exist_ok=True)
    source = commit()

    def made(name: str, recipe: Recipe, start: Model | None = None) -> Model:
        path = arguments.folder / f"{name}.rsf"
        if path.exists():
            return load_model(path)
        steps, gathers = (max(n // arguments.shrink, 1) for n in (recipe.steps, recipe.gathers))
        checkpoint = path.with_suffix(".checkpoint")
        schedule = Schedule(device=arguments.device, checkpoint=checkpoint, label=name)
        model = pretrain(replace(recipe, steps=steps, gathers=gathers), schedule, start)
        record = {"recipe": name, "commit": source, **model.training}
        model = replace(model, stages=stages_of(name), training=record)
        if process_rank() == 0:
            model.save(path, packed=True)
        return model

    if arguments.start:
        start = load_model(arguments.start)
    else:
        start = made("foundation", FOUNDATION, made("warm-up", WARM_UP))
    for name in arguments.names:
        is_general = name == "default" and not arguments.start
        made(name, RECIPES[name], made("general", GENERAL, start) if is_general else start)


if __name__ == "__main__":
    main()
