"""sfdenoise: remove noise with a model."""

from pathlib import Path
from typing import Any

from sfdl.errors import SfdlError
from sfdl.filtering.cluster import open_cluster
from sfdl.inference.engine import sharing_cores
from sfdl.programs.cli import networks, options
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
@parameters.control
@parameter(
    "components",
    Many(parameters.OUTPUT_FILE_OR_FOLDER),
    help="Write each noise that the model separates.",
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
    control: parameters.Control,
    components: tuple[Path, ...] | None,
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

    The shipped models have two modes. safe takes out what stands out from the signal: streaks,
    bursts, bad traces and the cone of noise at the source. strong also takes out even noise, and
    with it events that are much weaker than that noise.

    fmin= and fmax= limit the band of what is removed. tmin=, tmax=, offmin=, offmax= and mute=
    limit where: samples outside keep their bytes. select= and list= choose gathers.

    sort= filters other gathers than the file's, and writes them back in its order. With
    model=default,interference sort=shot,receiver, each model makes one pass, and removed= gets the
    total.

    components= follows the order given to sfsndtrain; one more file takes the rest of what is
    removed.

    After a kill, the same command with checkpoint= goes on without redoing finished gathers.
    On Dask, with scheduler= or workers=, the output is the same as from one process.
    """
    if scheduler and workers:
        raise SfdlError("workers= starts its own scheduler; give it or scheduler=, not both")
    filtering = Filtering(control, components or (), len(models))
    modes = for_each_pass("mode", inference.pop("mode"), len(models))
    pipelines = [
        model_pipeline(model, device, precision, mode=mode, **inference)
        for model, mode in zip(models, modes, strict=True)
    ]
    if scheduler or workers:
        with open_cluster(scheduler, workers) as cluster:
            filtering.run(pipelines, checkpoint=checkpoint, cluster=cluster)
    else:
        with sharing_cores(device) as lanes:
            filtering.run(pipelines, checkpoint=checkpoint, lanes=lanes)
