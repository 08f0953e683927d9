"""sfnoisetransfer: give clean patches the noise of noisy ones."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

from sfdl.methods import papers
from sfdl.patches.files import write_patches
from sfdl.programs.cli import networks, options, presets, streams
from sfdl.programs.cli.command import parameter, program
from sfdl.programs.cli.values import INPUT_FILE, POSITIVE, Integer, Many, Real

_log = logging.getLogger(__name__)


@program(
    "sfnoisetransfer",
    usage="sfnoisetransfer < clean.rsf noisy=file model=file > synthetic.rsf",
    example="< clean.rsf sfnoisetransfer noisy=noisy.rsf model=snt.rsf > transferred.rsf",
    leading="noisy model",
)
@parameter("noisy", INPUT_FILE, required=True, help="Noisy patches or gathers.")
@parameter("model", INPUT_FILE, required=True, help="The backbone, from sfsntrain.")
@parameter(
    "start",
    ["clean", "excess", "random"],
    "clean",
    help="Solve for new noise, grown on the clean patch; for gains on what the noisy patch has and"
    " no clean one does; or, as in the thesis, for the whole patch from random values.",
)
@parameter(
    "weights",
    Many(Real(0), 5),
    (0.1, 0.1, 2, 1, 1),
    help="Weights in the noise loss of the layers conv1_1 to conv5_1.",
)
@parameter("balance", Many(POSITIVE, 2), (10, 80), help="Weights of the signal and noise losses.")
@parameter(
    "layer",
    ["conv1_1", "conv2_1", "conv3_1", "conv4_2"],
    help="Of the signal loss; if not given, conv1_1, or with start=random the thesis's conv4_2.",
)
@parameter("tune", bool, False, help="Search for better weights, report them and use them.")
@parameter("steps", Integer(0), 40, help="Adam steps for each patch; 0 leaves the backbone out.")
@parameter(
    "transfers",
    Integer(0),
    96,
    help="The most patches to solve for; the others reuse their noise. 0 solves for all.",
)
@parameter("batch", Integer(1, 4096), 8, help="Patches solved at once.")
@parameter("size", Many(Integer(1), 2), help="Samples and traces in a patch cut from gathers.")
@presets.parameter(papers.TRANSFER)
@options.group(options.seed, options.device, networks.precision, options.reading)
def main(
    noisy: Path,
    model: Path,
    tune: bool,
    transfers: int,
    batch: int,
    size: tuple[int, int] | None,
    seed: int,
    device: str,
    precision: str,
    **chosen: Any,
) -> None:
    """Give clean patches the noise of noisy ones: the Seismic Noise Transfer of Busson's thesis.

    Each clean patch is paired with a noisy one, and changed until the backbone's Gram matrices are
    like those of the noisy patch while its features stay its own. The output has the input's
    patches in the same order, so the two are the pairs for sfsndtrain. Padded patches are never a
    source of noise.

    start=clean adds new noise with the noisy patch's spectrum and envelope, in the signal's band
    too. start=excess adds real noise: what the noisy patch has beyond the clean patches' f-k
    spectra and its own median trace, little of which lies in the signal's band. start=random is the
    thesis's way, which rebuilds the patch from random values; on a CPU it adds speckle.

    The thesis's way alters the signal for three reasons, and the default avoids each. The
    backbone's deep layers respond to noise and hardly to signal, so the signal is compared in the
    first layer. The quickest way to match a texture is to filter the signal itself, so the clean
    patch changes polarity at every step, and only a change that suits both polarities survives.
    Texture says nothing of place, and a streak would spread into blotches, so noise may grow only
    on the traces and in the bands where the noisy patch has energy.
    """
    from sfdl.methods.transfer.sources import NoiseSources
    from sfdl.methods.transfer.synthesis import NoiseTransfer, TransferSettings, synthetic_patches
    from sfdl.methods.transfer.tuning import try_weights
    from sfdl.nets.model import load_model

    target, settings = streams.stdout(), TransferSettings(**chosen)
    backbone = load_model(model)
    transfer = NoiseTransfer(backbone, device, precision)
    clean = streams.patches(None, size)
    real = streams.patches(noisy, size or clean.shape[::-1], restricted=False)
    streams.require_one_interval(clean, real)
    if abs(backbone.dt / clean.dt - 1) > 0.01:
        _log.warning(
            "the backbone was trained at %g s and the patches are at %g s; train it on these",
            *(backbone.dt, clean.dt),
        )
    whole = clean if clean.restricted.all() else clean.unrestricted()
    sources = NoiseSources(whole, real)
    if tune:
        trials = []
        for trial in try_weights(transfer, whole, sources, settings, seed):
            _log.info("%s", trial)
            trials.append(trial)
        best = min(trials, key=lambda trial: trial.cost)
        _log.info("best: %s", best)
        settings = replace(settings, weights=best.weights)
    made = synthetic_patches(
        transfer, clean, sources, settings, transfers=transfers, batch=batch, seed=seed
    )
    write_patches(target, clean, made)
