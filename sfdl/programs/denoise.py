"""sfdenoise: remove noise with a model."""

from contextlib import ExitStack
from pathlib import Path

from sfdl.errors import SfdlError
from sfdl.filtering.cluster import open_cluster
from sfdl.filtering.driver import filter_gathers
from sfdl.inference.portable import PortableEstimator
from sfdl.programs.cli import networks, options, streams
from sfdl.programs.cli.command import parameter, program
from sfdl.programs.cli.progress import trace_progress
from sfdl.programs.cli.values import OUTPUT_FILE, Integer, Many


@program(
    "sfdenoise",
    usage="sfdenoise < gathers [model=file|name] [noise=file] > gathers",
    example="""
        < shots.sgy sfdenoise > out.sgy
        < shots.sgy sfdenoise model=snd.rsf noise=removed.sgy > out.sgy
    """,
)
@networks.model("The denoiser")
@options.removal
@parameter("components", Many(OUTPUT_FILE), help="Write each noise that the model separates.")
@parameter("ortho", bool, False, help="Return leaked signal by local orthogonalisation.")
@options.device
@networks.precision
@parameter("checkpoint", OUTPUT_FILE, help="Keep finished gathers here, to resume after a kill.")
@parameter("scheduler", str, metavar="address|file", help="Run on this Dask scheduler's workers.")
@parameter("workers", Integer(1, 1024), help="Run on this many local Dask workers.")
@options.reading
def main(
    model: str,
    noise: Path | None,
    strength: float,
    floats: bool,
    components: tuple[Path, ...] | None,
    ortho: bool,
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

    components= follows the order given to sfsndtrain; one more file takes the rest of what is
    removed.

    After a kill, the same command with checkpoint= goes on without redoing finished gathers.
    On Dask, with scheduler= or workers=, the output is the same as from one process.
    """
    if scheduler and workers:
        raise SfdlError("workers= starts its own scheduler; give it or scheduler=, not both")
    target = streams.stdout()
    estimator = PortableEstimator.from_model(model, device, precision, ortho=ortho)
    with ExitStack() as stack:
        cluster = None
        lanes = 1 if scheduler or workers else stack.enter_context(estimator.sharing_cores())
        reader = stack.enter_context(streams.gathers())
        if scheduler or workers:
            cluster = stack.enter_context(open_cluster(scheduler, workers))
        filter_gathers(
            reader,
            target,
            estimator,
            strength=strength,
            noise=noise,
            components=components or (),
            floats=floats,
            progress=stack.enter_context(trace_progress(reader)),
            checkpoint=checkpoint,
            cluster=cluster,
            lanes=lanes,
        )
