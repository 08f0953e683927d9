"""sfautodenoise: adapt a model to the input, then denoise it."""

import io
from pathlib import Path
from typing import Any

import numpy as np

from sfdl.errors import SfdlError
from sfdl.filtering.driver import check_limits
from sfdl.gathers.lazy import spread_indices
from sfdl.gathers.sorting.plan import is_own_order, plan_gathers
from sfdl.gathers.sorting.sorts import Sort
from sfdl.gathers.store import GatherStore
from sfdl.inference.engine import sharing_cores
from sfdl.methods.defaults import ADAPTING
from sfdl.patches.boxes import boxes_in
from sfdl.programs.cli import networks, options, streams
from sfdl.programs.cli.command import parameter, program
from sfdl.programs.cli.failures import warnings_dropped
from sfdl.programs.cli.filters import parameters
from sfdl.programs.cli.filters.running import Filtering
from sfdl.programs.cli.values import INPUT_FILE, OUTPUT_FILE, Integer
from sfdl.stages.chains import for_each_pass, model_names
from sfdl.stages.listing import model_pipeline, network_for

_SORTED_GATHERS = 96  # As many as are sampled in the file's own order.


@program(
    "sfautodenoise",
    usage="sfautodenoise < gathers [model=file|name] [clean=file] [save=file] > gathers",
    example="< shots.sgy sfautodenoise save=line.rsf removed=removed.sgy > out.sgy",
    many_inputs=True,
    leading="model mode clean save removed",
)
@networks.model("The model to start from")
@parameter("clean", INPUT_FILE, help="Gathers without noise, best from the same survey.")
@parameter("boxes", INPUT_FILE, help="CSV of the noisy regions; traces outside them are clean.")
@parameter("save", OUTPUT_FILE, help="Keep the adapted model here, for sfdenoise.")
@parameters.inference
@parameters.control
@parameter("rounds", Integer(1), ADAPTING.rounds, help="How often the noise is estimated afresh.")
@networks.training(ADAPTING.steps, ADAPTING.rate)
@options.reading
def main(
    model: str,
    clean: Path | None,
    boxes: Path | None,
    save: Path | None,
    inference: dict[str, Any],
    control: parameters.Control,
    rounds: int,
    log: Path | None,
    **schedule: Any,
) -> None:
    """Learn this survey's noise, with no labels, and remove it.

    Each round takes what the model removes from a sample of the input, adds it to other signal,
    and trains on the result. The signal is clean= or boxes= if given, the quietest parts of the
    input, and simulations. The sample is bounded, so adapting takes the same time on any size of
    input. After each round, weak reflections are planted in the sample. If training starts to
    remove them, or other signal, the last safe model is used, with a warning.

    The whole input is then denoised as sfdenoise does it. A pipe is first spooled to TMPDIR.
    Limits such as fmax= and select= apply to that, and not to the learning. Several inputs give
    one model. sort= and checkpoint= cover both the learning and the filtering.
    """
    from sfdl.inference.resampling import resample
    from sfdl.methods.remix.adaptation import adapt
    from sfdl.nets.model import load_model
    from sfdl.training.loop import process_rank
    from sfdl.training.sampling import sample_by_boxes

    if len(model_names(model)) > 1:
        raise SfdlError("one model is adapted at a time; keep each with save=, and chain those")
    filtering, plan, start = Filtering(control), networks.schedule(schedule), load_model(model)
    [sort], [inference["mode"]] = filtering.sorts, for_each_pass("mode", inference["mode"], 1)
    pipeline = model_pipeline(start, **inference)
    with streams.store(filtering.tasks[0].source) as store:
        with warnings_dropped():  # The filtering will give any warnings.
            check_limits(store, control.limits, control.selection)
        if boxes and not is_own_order(store.reader(), sort):
            raise SfdlError(
                "boxes= marks the file's own gathers, and not those of sort=; use clean="
            )
        if boxes:
            noisy, quiet = sample_by_boxes(store, boxes_in(boxes, store))
        else:
            noisy, quiet = _sample(store, [task.source for task in filtering.tasks[1:]], sort), []
        if clean:
            with streams.store(clean) as examples:
                quiet += [resample(g, examples.dt, store.dt) for g in _panels(examples, sort)]
        network = network_for(pipeline, noisy, store.dt, store.in_depth)
        inference |= {"mode": network.engine.mode, "netdt": network.netdt}
        dt, mode = network.netdt or store.dt, network.engine.mode
        adapted, history = adapt(
            start, noisy, dt, plan, clean=quiet, rounds=rounds, recipe=model, mode=mode
        )
        del noisy, quiet
        networks.write_trained(save, adapted, store.header)
        if process_rank():
            return
        adapted.save(packed := io.BytesIO())
        packed.seek(0)
        pipeline = model_pipeline(packed, plan.device, plan.precision, name=model, **inference)
        journal = plan.checkpoint and plan.checkpoint.with_name(f"{plan.checkpoint.name}.gathers")
        with sharing_cores(plan.device) as lanes:
            filtering.run(pipeline, first=store.reader(), checkpoint=journal, lanes=lanes)
    networks.finish_training(plan, history, log)


def _sample(first: GatherStore, others: list[Path | None], sort: Sort | None) -> list[np.ndarray]:
    """Gathers from every input at the first one's interval, about as many as from one input."""
    from sfdl.inference.resampling import resample

    def share(store: GatherStore) -> list[np.ndarray]:
        found = _panels(store, sort)
        return [found[at] for at in spread_indices(len(found), len(found) // (len(others) + 1))]

    gathers = share(first)
    for path in others:
        with streams.store(path) as store:
            gathers += [resample(gather, store.dt, first.dt) for gather in share(store)]
    return gathers


def _panels(store: GatherStore, sort: Sort | None) -> list[np.ndarray]:
    from sfdl.training.sampling import sample_gathers

    plan = plan_gathers(store.reader(), sort)
    return sample_gathers(store) if plan is None else plan.sample_panels(store, _SORTED_GATHERS)
