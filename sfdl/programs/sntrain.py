"""sfsntrain: train the backbone of Seismic Noise Transfer."""

import logging
from pathlib import Path
from typing import Any

from sfdl.methods import papers
from sfdl.programs.cli import networks, options, presets, streams
from sfdl.programs.cli.command import parameter, program
from sfdl.programs.cli.values import INPUT_FILE, Integer, Many

_USEFUL_ACCURACY = 0.7
_log = logging.getLogger(__name__)


@program(
    "sfsntrain",
    usage="sfsntrain < clean.rsf noisy=file > model.rsf",
    example="< clean.rsf sfsntrain noisy=noisy.rsf > backbone.rsf",
    leading="noisy seconds",
)
@parameter("noisy", INPUT_FILE, required=True, help="Noisy patches or gathers.")
@parameter("width", Integer(1, 256), 16, help="Channels in the first layer; the thesis has 64.")
@parameter("batch", Integer(2, 4096), 8, help="Patches in a step, half clean and half noisy.")
@parameter("size", Many(Integer(1), 2), help="Samples and traces in a patch cut from gathers.")
@parameter("harder", bool, True, help="Hide the plainest noise, so that the rest is learned too.")
@presets.parameter(papers.BACKBONE)
@networks.training(steps=150, rate=1e-3, optimizer="adam")
@options.reading
def main(
    noisy: Path,
    width: int,
    batch: int,
    harder: bool,
    size: tuple[int, int] | None,
    log: Path | None,
    **schedule: Any,
) -> None:
    """Train the backbone of Seismic Noise Transfer.

    A VGG-16 with average pooling learns to tell the clean patches on stdin from the noisy ones.
    sfnoisetransfer then uses its features. A fifth of each class is held out, and the accuracy on
    it is reported. Swell is so easy to
    spot that the network would learn nothing else, so with harder=y most patches get extra signal
    and a low cut. Padded patches are not used, as their zeros could give their class away.
    """
    from sfdl.methods.transfer.backbone import train_backbone
    from sfdl.nets.model import new_model

    target, plan = streams.stdout(), networks.schedule(schedule)
    clean = streams.patches(None, size, restricted=False)
    real = streams.patches(noisy, size or clean.shape[::-1], restricted=False)
    streams.require_one_interval(clean, real)
    model = new_model("vgg16", clean.dt, seed=plan.seed, width=width)
    report = train_backbone(model.module, clean, real, plan, batch, harder)
    _log.info("%s", report)
    if report.accuracy < _USEFUL_ACCURACY:
        _log.warning("the classes are hard to tell apart; check the boxes, or raise steps=")
    networks.write_trained(target, model, clean.header)
    networks.finish_training(plan, report.history, log)
