"""sfsndtrain: train a denoiser."""

import logging
from pathlib import Path
from typing import Any

from sfdl.errors import SfdlError
from sfdl.methods import papers
from sfdl.methods.defaults import FROM_NOTHING
from sfdl.programs.cli import networks, options, presets, starting_model, streams
from sfdl.programs.cli.command import given, parameter, program
from sfdl.programs.cli.values import INPUT_FILE, POSITIVE, Integer, Many

_log = logging.getLogger(__name__)


@program(
    "sfsndtrain",
    usage="sfsndtrain < synthetic.rsf clean=file [noisy=file] > model.rsf",
    example="< synthetic.rsf sfsndtrain clean=clean.rsf noisy=noisy.rsf > model.rsf",
    leading="clean noisy init seconds",
)
@parameter(
    "clean", INPUT_FILE, required=True, help="The clean half of the pairs, in the same order."
)
@parameter("noisy", INPUT_FILE, help="Real noisy patches or gathers, whose noise is remixed.")
@parameter("remix", bool, True, help="Add the pairs' noise to any clean patch; n keeps the pairs.")
@parameter("rounds", Integer(1), FROM_NOTHING.rounds, help="Rounds of remixing with noisy=.")
@parameter("components", Many(INPUT_FILE), help="Each noise in the input, to be told apart.")
@parameter(
    "inject",
    ["none", "input", "both"],
    "none",
    help="Add random noise to the input, or to both the input and the signal's target.",
)
@parameter("injected", POSITIVE, 0.3, help="RMS of that noise, as a share of each patch's RMS.")
@parameter("select", ["all", "variance"], "all", help="variance passes over nearly empty patches.")
@presets.parameter(papers.DENOISER)
@starting_model.parameters
@parameter("loss", ["balanced", "rms", "mse", "l1"], "balanced", help="What is minimised.")
@parameter("batch", Integer(1, 4096), 8, help="Patches in a step.")
@parameter("size", Many(Integer(1), 2), help="Samples and traces in a patch cut from gathers.")
@networks.training(FROM_NOTHING.steps, FROM_NOTHING.rate)
@options.reading
def main(
    clean: Path,
    noisy: Path | None,
    remix: bool,
    rounds: int,
    components: tuple[Path, ...] | None,
    inject: str,
    injected: float,
    select: str,
    net: str,
    width: int | None,
    zoom: int | None,
    init: str | None,
    loss: str,
    batch: int,
    size: tuple[int, int] | None,
    log: Path | None,
    **schedule: Any,
) -> None:
    """Train a denoiser: the Seismic Neural Denoiser of Busson's thesis.

    The input is the noisy half of the pairs, from sfnoisetransfer or anywhere else. By default
    only its noise (input minus clean) is kept, and added to any clean patch at a random level.
    With noisy=, each later round takes its noise from the real data: what the model removed in
    the round before. remix=n is plain supervised training, on the pairs as they are. The default
    network, loss and optimizer are sfdl's own; preset= gives a paper's.

    components=, inject= and select= work on pairs as they are, so each implies remix=n. With
    components= the model gets an output for each file, which sfdenoise can write (Sun and Hou).

    Some patches are held out, and the weights that do best on them are kept.
    """
    from sfdl.methods.paired.separation import REST, Injection
    from sfdl.methods.paired.supervised import train_on_pairs
    from sfdl.methods.remix.remixing import train_by_remixing

    target, plan = streams.stdout(), starting_model.schedule(init, schedule)
    if components or inject != "none" or select != "all":
        if noisy or (remix and "remix" in given()):
            raise SfdlError(
                "components=, inject= and select= train on pairs; leave out noisy= and remix="
            )
        remix = False
    if noisy and not remix:
        raise SfdlError(
            "remix=n, as in each preset, trains on the pairs alone; leave out noisy= or remix=n"
        )
    if "rounds" in given() and not noisy:
        _log.warning("rounds= does nothing without noisy=")
    if "injected" in given() and inject == "none":
        _log.warning("injected= does nothing without inject=")
    synthetic, signal = streams.patches(None, size), streams.patches(clean, size)
    real = streams.patches(noisy, size, restricted=False) if noisy else None
    parts = [streams.patches(path, size) for path in components or ()]
    streams.require_one_interval(synthetic, signal, real, *parts)
    names = (*(path.stem for path in components), REST) if components else None
    model = starting_model.build(
        init, net, signal.dt, plan.seed, width=width, zoom=zoom, components=names
    )
    if remix and len(model.denoiser.components) > 1:
        raise SfdlError("init= separates several noises; give a file of each in components=")
    if remix:
        history = train_by_remixing(
            model,
            synthetic,
            signal,
            real or (),
            signal.dt,
            plan,
            rounds=rounds,
            loss=loss,
            batch=batch,
        )
    else:
        history = train_on_pairs(
            model,
            synthetic,
            signal,
            signal.dt,
            plan,
            loss=loss,
            batch=batch,
            components=parts,
            injection=Injection(inject, injected),
            by_variance=select == "variance",
        )
    networks.write_trained(target, model, synthetic.header)
    networks.finish_training(plan, history, log)
