"""Make the shipped denoisers, from simulated gathers alone.

torchrun --nproc-per-node=2 train_denoisers.py FOLDER [NAME ...]

Plain python runs it too. After a kill, the same command goes on from the checkpoint in FOLDER.
"""

import argparse
from dataclasses import replace
from pathlib import Path

from sfdl.methods.allocator import keep_freed_memory
from sfdl.methods.pretraining import pretrain
from sfdl.methods.recipes import RECIPES
from sfdl.methods.training import Schedule, process_rank
from sfdl.nets.model import load_model


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where to write the models; those there are kept")
    parser.add_argument("names", nargs="*", default=list(RECIPES), help="which; all by default")
    parser.add_argument("--shrink", type=int, default=1, help="divide steps and data by this")
    parser.add_argument("--device", default="auto")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(RECIPES):
        parser.error(f"no model {unknown.pop()}; choose from {', '.join(RECIPES)}")

    keep_freed_memory()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    paths = {name: arguments.folder / f"{name}.rsf" for name in RECIPES}
    models = {name: load_model(path) for name, path in paths.items() if path.exists()}
    needed = {*arguments.names, *(RECIPES[name].start for name in arguments.names)}
    for name, recipe in RECIPES.items():
        if name in models or name not in needed:
            continue
        shrunk = replace(
            recipe,
            steps=max(recipe.steps // arguments.shrink, 1),
            gathers=max(recipe.gathers // arguments.shrink, 1),
        )
        checkpoint = paths[name].with_suffix(".checkpoint")
        schedule = Schedule(device=arguments.device, checkpoint=checkpoint, label=name)
        models[name] = pretrain(shrunk, schedule, models[recipe.start] if recipe.start else None)
        if process_rank() == 0:
            models[name].save(paths[name], packed=True)


if __name__ == "__main__":
    main()
