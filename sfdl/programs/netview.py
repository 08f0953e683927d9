"""sfnetview: draw what a denoiser has learned."""

import io
from itertools import islice

import numpy as np

from sfdl.errors import SfdlError, import_extra
from sfdl.gathers.panels import each_panel
from sfdl.io.output import write_file
from sfdl.programs.cli import networks, options, streams
from sfdl.programs.cli.command import given, parameter, program
from sfdl.programs.cli.values import Integer, Many
from sfdl.qc.forms import form_for

_LARGEST = (256, 2048)
_REPORTS = ["png", "pdf"]


@program(
    "sfnetview",
    usage="sfnetview [< gathers] [model=file|name] [show=activations|filters] > picture.png",
    example="""
        < shots.sgy sfnetview model=snd.rsf > activations.png
        sfnetview model=snd.rsf show=filters layers=2,8 steps=20 > filters.png
    """,
    leading="model show gather",
)
@networks.model("The denoiser")
@parameter("show", ["activations", "filters"], "activations", help="What to draw.")
@parameter("layers", Many(Integer(1)), help="Convolutions, counted from 1; else a few, spread out.")
@parameter("channels", Integer(1, 64), 8, help="Channels to draw of each layer, from its first.")
@parameter("gather", Integer(1), 1, help="The gather for activations, counted from 1.")
@parameter("steps", Integer(1), 60, help="Steps of the search for each filter's input.")
@parameter("report", _REPORTS, "png", help="The form of the picture, if its name does not say.")
@options.seed
@options.device
@options.reading
def main(
    model: str,
    show: str,
    layers: tuple[int, ...] | None,
    channels: int,
    gather: int,
    steps: int,
    report: str,
    seed: int,
    device: str,
) -> None:
    """Draw a denoiser's activations, or the inputs that excite its filters.

    show=activations passes a gather from stdin through the network, and draws a row for each
    layer. Of a large gather it takes the first 256 traces and 2048 samples. show=filters reads
    nothing: for each filter it finds the input that brings its activation nearest to one (Yu, Ma
    and Wang, eq. 7). Time runs down, and each picture has its own scale.
    """
    import_extra("matplotlib", "plots")
    from sfdl.methods.visualisation import activations, choose_layers, exciting_inputs
    from sfdl.nets.model import load_model
    from sfdl.qc.mosaic import mosaic_figure
    from sfdl.training.loop import Schedule

    target, loaded = streams.stdout(), load_model(model)
    report = form_for(target, report, () if "report" in given() else _REPORTS)
    rows = {}
    if show == "filters":
        search = Schedule(steps, 0.1, "adam", seed=seed, device=device, precision="float32")
        found = exciting_inputs(loaded, choose_layers(loaded, layers, 3), channels, search)
        title = f"{loaded.net}: inputs that excite its filters"
    else:
        chosen = choose_layers(loaded, layers, 6)
        data, dt = _read_gather(gather)
        found = activations(loaded, data, dt, chosen, channels, device)
        rows["Input"], title = data[None], f"{loaded.net}: activations for gather {gather}"
    rows |= {f"Layer {layer}": pictures for layer, pictures in found.items()}
    mosaic_figure(rows, title).savefig(picture := io.BytesIO(), format=report)
    write_file(target, picture.getvalue())


def _read_gather(number: int) -> tuple[np.ndarray, float]:
    with streams.gathers() as reader:
        for gather in islice((each for each in reader if not each.first_row), number - 1, None):
            data = next((panel.data for panel in each_panel(gather)), gather.cleaned())
            return data[: _LARGEST[0], : _LARGEST[1]], gather.dt
    raise SfdlError(f"{reader.name} has no gather {number}; lower gather=")
