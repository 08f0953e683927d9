"""sfblindtrain: train a denoiser on noisy data alone."""

from pathlib import Path
from typing import Any

import click

from sfdl.methods import papers
from sfdl.programs.cli import networks, options, presets, starting_model, streams
from sfdl.programs.cli.command import parameter, program
from sfdl.programs.cli.values import Integer, Many, Real


@program(
    "sfblindtrain",
    usage="sfblindtrain < gathers [mask=trace|spot] > model.rsf",
    example="< shots.sgy sfblindtrain mask=trace > blind.rsf",
    leading="mask preset seconds",
)
@parameter("mask", ["trace", "spot"], "trace", help="Hide whole traces, or single samples.")
@parameter("active", Real(0, 0.5), 0.2, help="Share of the traces or samples that is hidden.")
@parameter("radius", Integer(1, 1000), 5, help="How far away a hidden value's stand-in may lie.")
@parameter("loss", ["l1", "mse"], "l1", help="The error at hidden samples.")
@parameter(
    "augment",
    Many(click.Choice(["polarity", "flip", "rotate", "none"])),
    ("polarity", "flip"),
    metavar="name,...",
    help="Random changes to each patch: polarity, flip (trace order), rotate, or none.",
)
@parameter("reuse", bool, True, help="End by learning to use the observed sample again.")
@presets.parameter(papers.BLIND)
@parameter("size", Many(Integer(4, 4096), 2), (128, 48), help="Samples and traces in a patch.")
@parameter("batch", Integer(1, 4096), 8, help="Patches in a step.")
@starting_model.parameters
@networks.training(steps=2000, rate=3e-3)
@options.reading
def main(
    net: str,
    width: int | None,
    zoom: int | None,
    init: str | None,
    log: Path | None,
    **chosen: Any,
) -> None:
    """Train a denoiser with no clean data and no noise model: Noise2Void.

    The network learns to predict hidden samples from those around them, which it can do for
    signal but not for noise. mask=trace suits noise that is unrelated from one trace to the next,
    whatever its spectrum. mask=spot suits noise that is unrelated from sample to sample.
    Noise that is coherent across traces is kept, as signal.

    With reuse=y, three quarters of the steps go to a second stage, in which the network sees every
    sample and learns to remove only steady background noise and bursts on single traces.
    preset=birnie-field is the paper's method and network; preset=field is only its masking.
    The model is for sfdenoise.
    """
    from sfdl.methods.blind.blindspot import BlindSettings, train_blind
    from sfdl.methods.blind.masking import Masking
    from sfdl.nets.identity import start_blank
    from sfdl.training.sampling import sample_gathers

    target = streams.stdout()
    masking = Masking(*map(chosen.pop, ("mask", "active", "radius")))
    rest = map(chosen.pop, ("batch", "loss", "augment", "reuse"))
    settings = BlindSettings(masking, chosen.pop("size")[::-1], *rest)
    schedule = starting_model.schedule(init, chosen)
    with streams.store() as store:
        model = starting_model.build(init, net, store.dt, schedule.seed, width=width, zoom=zoom)
        if not init:
            start_blank(model.module)
        history = train_blind(model, sample_gathers(store), store.dt, schedule, settings)
    networks.write_trained(target, model, store.header)
    networks.finish_training(schedule, history, log)
