"""sfautodenoise: adapt a model to the input, then denoise it."""

import io
from pathlib import Path
from typing import Any

from sfdl.filtering.driver import filter_gathers
from sfdl.inference.portable import PortableEstimator
from sfdl.methods.defaults import ADAPTING
from sfdl.patches.boxes import read_boxes
from sfdl.programs.cli import networks, options, streams
from sfdl.programs.cli.command import parameter, program
from sfdl.programs.cli.progress import trace_progress
from sfdl.programs.cli.values import INPUT_FILE, OUTPUT_FILE, Integer


@program(
    "sfautodenoise",
    usage="sfautodenoise < gathers [model=file|name] [clean=file] [save=file] > gathers",
    example="< shots.sgy sfautodenoise save=line.rsf noise=removed.sgy > out.sgy",
)
@networks.model("The model to start from")
@parameter("clean", INPUT_FILE, help="Gathers without noise, best from the same survey.")
@parameter("boxes", INPUT_FILE, help="CSV of the noisy regions; traces outside them are clean.")
@parameter("save", OUTPUT_FILE, help="Keep the adapted model here, for sfdenoise.")
@options.removal
@parameter("rounds", Integer(1), ADAPTING.rounds, help="How often the noise is estimated afresh.")
@networks.training(ADAPTING.steps, ADAPTING.rate)
@options.reading
def main(
    model: str,
    clean: Path | None,
    boxes: Path | None,
    save: Path | None,
    noise: Path | None,
    strength: float,
    floats: bool,
    rounds: int,
    log: Path | None,
    **schedule: Any,
) -> None:
    """Learn this survey's noise, with no labels, and remove it.

    Each round takes what the model removes from a sample of the input, adds it to other signal,
    and trains on the result. The signal is clean= or boxes= if given, the quietest parts of the
    input, and simulations. The sample is bounded, so adapting takes the same time on any size of
    input. If training starts to remove signal, the last safe model is used, with a warning.

    The whole input is then denoised as sfdenoise does it. A pipe is first spooled to TMPDIR.
    """
    from sfdl.inference.resampling import resample
    from sfdl.methods.remix.adaptation import adapt
    from sfdl.nets.model import load_model
    from sfdl.training.loop import process_rank
    from sfdl.training.sampling import sample_by_boxes, sample_gathers

    target, plan, start = streams.stdout(), networks.schedule(schedule), load_model(model)
    with streams.store() as store:
        if boxes:
            noisy, quiet = sample_by_boxes(store, read_boxes(boxes, store.gather_shapes()))
        else:
            noisy, quiet = sample_gathers(store), []
        if clean:
            with streams.store(clean) as examples:
                quiet += [resample(g, examples.dt, store.dt) for g in sample_gathers(examples)]
        adapted, history = adapt(
            start, noisy, store.dt, plan, clean=quiet, rounds=rounds, recipe=model
        )
        del noisy, quiet
        networks.write_trained(save, adapted, store.header)
        if process_rank():
            return
        adapted.save(packed := io.BytesIO())
        packed.seek(0)
        estimator = PortableEstimator.from_model(packed, plan.device, plan.precision)
        reader = store.reader()
        with estimator.sharing_cores() as lanes, trace_progress(reader) as progress:
            filter_gathers(
                reader,
                target,
                estimator,
                strength=strength,
                noise=noise,
                floats=floats,
                progress=progress,
                lanes=lanes,
            )
    networks.finish_training(plan, history, log)
