"""sfdetecttrain: train a detector of noisy regions."""

import logging
from pathlib import Path
from typing import Any

from sfdl.errors import SfdlError
from sfdl.patches.boxes import boxes_in
from sfdl.programs.cli import networks, options, streams
from sfdl.programs.cli.command import given, parameter, program
from sfdl.programs.cli.values import INPUT_FILE, Integer

_log = logging.getLogger(__name__)


@program(
    "sfdetecttrain",
    usage="sfdetecttrain < gathers boxes=file > model.rsf",
    example="< shots.sgy sfdetecttrain boxes=noise.csv init=detector > survey_detector.rsf",
    leading="boxes seconds",
)
@parameter("boxes", INPUT_FILE, required=True, help="CSV of every noisy region in the input.")
@parameter("width", Integer(2, 256), 32, help="Channels in the first layer.")
@parameter(
    "init",
    str,
    metavar="file|name",
    help="Continue from this detector: a file, or detector, the shipped one.",
)
@parameter("batch", Integer(2, 4096), 16, help="Windows of 64 traces in a step.")
@networks.training(steps=1000, rate=3e-3)
@options.reading
def main(
    boxes: Path, width: int, init: str | None, batch: int, log: Path | None, **schedule: Any
) -> None:
    """Train a detector of noisy regions, for sfnoisedetect.

    The network is MobileNet with a feature pyramid and an SSD head, trained with the focal loss.
    Whatever has no box is learned as clean, so give only gathers that were labelled in full. With
    few of them, start from init=detector.

    A fifth of the gathers is held out, and AP@0.5 and AP@[0.5:0.95] on them are reported.
    """
    from sfdl.methods.detection import labelled
    from sfdl.methods.detection.finder import require_detector
    from sfdl.methods.detection.learning import score_detector, train_detector
    from sfdl.nets.model import load_model, new_model

    target, plan = streams.stdout(), networks.schedule(schedule)
    if init and "width" in given():
        raise SfdlError("init= brings its own network; leave out width=")
    with streams.store() as store:
        dt = labelled.detector_interval(store.dt, store.samples)
        model = load_model(init) if init else new_model("detector", dt, seed=plan.seed, width=width)
        require_detector(model)
        regions = boxes_in(boxes, store)
        examples = labelled.labelled_examples(store, regions, model.dt)
    kept, held_out = labelled.split_examples(examples, plan.seed)
    history = train_detector(model, kept, plan, batch)
    precision = score_detector(model, held_out, plan.device)
    _log.info("%s on %d held-out gathers of %d", precision, len(held_out), len(examples))
    networks.write_trained(target, model, store.header)
    networks.finish_training(plan, history, log)
