"""sfaddnoise: add simulated or recorded noise."""

from contextlib import ExitStack
from pathlib import Path

import click

from sfdl.gathers.writer import LikeWriter
from sfdl.patches.boxes import Box, save_boxes
from sfdl.programs.cli import options, streams
from sfdl.programs.cli.command import parameter, program
from sfdl.programs.cli.values import INPUT_FILE, OUTPUT_FILE, POSITIVE, Many, Real
from sfdl.synth.kinds import NOISE_KINDS


@program(
    "sfaddnoise",
    usage="sfaddnoise < gathers type=name|noise=file snr=ratio > gathers",
    example="< truth.sgy sfaddnoise type=swell snr=2 share=0.5 boxes=added.csv > mixed.sgy",
    leading="type noise snr share",
)
@parameter(
    "type",
    Many(click.Choice(NOISE_KINDS)),
    name="kinds",
    metavar="name,...",
    help=f"Noises to add in equal parts: {', '.join(NOISE_KINDS)}. swell, unless noise= is given.",
)
@parameter("noise", INPUT_FILE, help="Recorded noise to add; its gathers are used in turn.")
@parameter(
    "snr",
    Many(POSITIVE),
    (2,),
    help="RMS of each gather over the RMS of its noise. A list is used in turn.",
)
@parameter("share", Real(0, 1), 1.0, help="Share of the gathers, evenly spread, that get noise.")
@parameter("band", Many(POSITIVE, 2), help="Corners in Hz for type=bandpass; random if not given.")
@parameter("added", OUTPUT_FILE, help="Write the noise alone here.")
@parameter("boxes", OUTPUT_FILE, help="Write boxes around the noise here, as CSV.")
@options.floats
@options.seed
@options.reading
def main(
    kinds: tuple[str, ...] | None,
    noise: Path | None,
    snr: tuple[float, ...],
    share: float,
    band: tuple[float, float] | None,
    added: Path | None,
    boxes: Path | None,
    floats: bool,
    seed: int,
) -> None:
    """Add simulated or recorded noise to gathers.

    snr= is the RMS ratio of Barros et al., so snr=10 is 20 dB. The output has the input's format
    and headers. Dead traces and mutes get no noise.
    """
    from sfdl.synth.contamination import Contamination
    from sfdl.synth.noise_boxes import noise_boxes

    found: list[Box] = []
    with ExitStack() as files:
        reader = files.enter_context(streams.gathers())
        recorded = files.enter_context(streams.store(noise)) if noise else None
        streams.require_one_interval(reader, recorded)
        kinds = kinds or (() if noise else ("swell",))
        contamination = Contamination(kinds, snr, share, recorded or (), band, seed)
        noise_writer = files.enter_context(LikeWriter(added, reader, floats)) if added else None
        writer = files.enter_context(LikeWriter(streams.stdout(), reader, floats))
        for gather in reader:
            extra = contamination.noise_for(gather.cleaned(), gather.dt, gather.index)
            writer.write(gather, gather.data + extra)
            if noise_writer:
                noise_writer.write(gather, extra)
            if boxes:
                found += noise_boxes(extra, gather.cleaned(), gather.dt, gather.index)
    if boxes:
        save_boxes(boxes, found)
