"""sfdenoise: remove noise with a model."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click

from sfdl.errors import SfdlError
from sfdl.filtering.cluster import open_cluster
from sfdl.inference.engine import sharing_cores
from sfdl.io.output import write_file
from sfdl.programs.cli import networks, options, streams
from sfdl.programs.cli.command import parameter, program
from sfdl.programs.cli.filters import parameters
from sfdl.programs.cli.filters.running import Filtering
from sfdl.programs.cli.values import OUTPUT_FILE, Integer, Many
from sfdl.stages.chains import for_each_pass
from sfdl.stages.listing import model_pipeline


@program(
    "sfdenoise",
    usage="sfdenoise < gathers [model=file|name] [removed=file] > gathers\n"
    "sfdenoise file ... out=folder",
    example="""
        < shots.sgy sfdenoise > out.sgy
        sfdenoise shots.sgy model=snd.rsf removed=removed.sgy out=out.sgy
        < shots.sgy sfdenoise fmax=15 tmin=0.2 select=gather:1-2 rest=drop > test.sgy
    """,
    many_inputs=True,
    leading="model mode sort removed strength fmax",
)
@parameters.models
@parameters.inference
@parameters.hum
@parameters.control
@parameter(
    "components",
    Many(parameters.OUTPUT_FILE_OR_FOLDER),
    help="Write each noise that the model separates.",
)
@parameter(
    "edits",
    OUTPUT_FILE,
    help="List the input's dead, noisy, spiky, clipped and reversed traces here, as CSV.",
)
@options.device
@networks.precision
@parameter("checkpoint", OUTPUT_FILE, help="Keep finished gathers here, to resume after a kill.")
@parameter("scheduler", str, metavar="address|file", help="Run on this Dask scheduler's workers.")
@parameter("workers", Integer(1, 1024), help="Run on this many local Dask workers.")
@options.reading
def main(
    models: tuple[str, ...],
    inference: dict[str, Any],
    hum: str | None,
    control: parameters.Control,
    components: tuple[Path, ...] | None,
    edits: Path | None,
    device: str,
    precision: str,
    checkpoint: Path | None,
    scheduler: str | None,
    workers: int | None,
) -> None:
    """Remove noise from gathers or patches with a shipped or a trained model.

    The output has the input's format, and every header byte unchanged. Output and removed noise
    add up to the input. Gathers may have any size, amplitude and sample interval. Dead and
    auxiliary traces, mutes, NaN and Inf are left as they are.

    Without model=, the headers and the first gathers decide: model=default for prestack gathers,
    model=stack for stacks and cubes, and no network where traces are too few, or do not resemble
    each other. Spikes and mains hum are removed in every case.

    The shipped models have two modes. safe takes out high-amplitude noise: streaks, bursts, bad
    traces and source-generated noise. strong also takes out background noise, and with it events
    that are much weaker than that noise.

    fmin= and fmax= limit the band of what is removed. tmin=, tmax=, offmin=, offmax= and mute=
    limit where: samples outside keep their bytes. select= and list= choose gathers.

    sort= filters other gathers than the file's, and writes them back in its order. With
    model=default,interference sort=shot,receiver, each model makes one pass, and removed= gets the
    total. In such a chain, sort= and mode= take one value, or one for each model.

    components= follows the order given to sfsndtrain; one more file takes the rest of what is
    removed.

    After a kill, the same command with checkpoint= goes on without redoing finished gathers.
    On Dask, with scheduler= or workers=, the output is the same as from one process.
    """
    from sfdl.stages.choice.stage import CHOOSING, auto_pipeline, with_hum
    from sfdl.stages.edits.table import edits_table

    if scheduler and workers:
        raise SfdlError("workers= starts its own scheduler; give it or scheduler=, not both")
    filtering = Filtering(control, components or (), len(models))
    modes = for_each_pass("mode", inference.pop("mode"), len(models))
    pipelines = [
        with_hum(
            auto_pipeline(device, precision, model, mode=mode, **inference)
            if model in CHOOSING
            else model_pipeline(model, device, precision, mode=mode, **inference),
            hum,
        )
        for model, mode in zip(models, modes, strict=True)
    ]
    with ExitStack() as stack:
        first = None
        if edits:
            if len(filtering.tasks) > 1:
                raise click.UsageError("edits= is for one input; run each on its own")
            first = stack.enter_context(streams.gathers(filtering.tasks[0].source))
            table = edits_table(first, control.selection)
        if scheduler or workers:
            cluster = stack.enter_context(open_cluster(scheduler, workers))
            filtering.run(pipelines, first=first, checkpoint=checkpoint, cluster=cluster)
        else:
            lanes = stack.enter_context(sharing_cores(device))
            filtering.run(pipelines, first=first, checkpoint=checkpoint, lanes=lanes)
    if edits:
        write_file(edits, table)
