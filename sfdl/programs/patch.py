"""sfpatch: cut gathers into patches."""

import logging
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from sfdl.errors import SfdlError
from sfdl.gathers.store import GatherStore
from sfdl.io.detect import open_traces
from sfdl.io.rsf.reader import RsfReader
from sfdl.patches.boxes import Box, boxes_in, save_boxes
from sfdl.patches.files import Patches, write_patches
from sfdl.patches.grid import Grid
from sfdl.patches.layout import is_patch_file
from sfdl.patches.windows import cut_windows, join_windows
from sfdl.programs.cli import options, streams
from sfdl.programs.cli.command import given, parameter, program
from sfdl.programs.cli.progress import trace_progress
from sfdl.programs.cli.values import OUTPUT_FILE, Integer, Many, Real

_MADAGASCAR_KEYS = ("w", "p", "inv", "weight", "n0", "dim", "verb")
_LENGTHS = Many(Integer(1, 2**31 - 1))
_log = logging.getLogger(__name__)

Lengths = tuple[int, ...] | None


def _madagascar_mode(values: Mapping[str, str], operands: Sequence[str]) -> Collection[str] | None:
    return None if values.keys() & {"size", "boxes", "class"} else _MADAGASCAR_KEYS


@program(
    "sfpatch",
    usage="sfpatch size=samples,traces [boxes=file|auto class=clean|noisy] < gathers > patches.rsf",
    example="""
        < shots.sgy sfpatch size=192,48 boxes=noise.csv class=clean > clean.rsf
        < shots.sgy sfpatch size=192,48 boxes=noise.csv class=noisy > noisy.rsf
    """,
    madagascar_mode=_madagascar_mode,
    leading="size overlap boxes class",
)
@parameter("size", Many(Integer(1), 2), help="Samples and traces in a patch.")
@parameter(
    "overlap",
    Many(Real(0)),
    (0,),
    help="Samples and traces that neighbours share; a value below 1 is a fraction of the size.",
)
@parameter(
    "boxes",
    str,
    metavar="file|auto",
    help="CSV of noisy regions, with the columns gather, first_trace, last_trace, first_sample "
    "and last_sample, counted from 1; fldr may stand for gather. auto "
    "takes what sfnoisedetect finds.",
)
@parameter(
    "class",
    ["clean", "noisy"],
    name="kind",
    help="Keep the patches that meet no box, or those that meet one.",
)
@parameter("restricted", bool, True, help="Keep the padded patches at the gathers' edges.")
@parameter("table", OUTPUT_FILE, help="Write where each patch came from, as a boxes CSV.")
@options.device
@options.reading
@parameter("w", _LENGTHS, help="Without size=: window lengths; the whole axes if not given.")
@parameter("p", Many(Integer(1, 10**7)), help="Without size=: windows along each axis.")
@parameter("inv", bool, False, help="Without size=: put windows back together.")
@parameter("weight", bool, False, help="Without size=: taper the windows.")
@parameter("n0", _LENGTHS, help="With inv=y: the output's lengths, if not those in the header.")
@parameter("dim", Integer(1, 9), help="With inv=y: the output's number of axes.")
@parameter("verb", bool, expose_value=False, help="Taken, as Madagascar takes it, and ignored.")
def main(
    size: tuple[int, int] | None,
    overlap: tuple[float, ...],
    boxes: str | None,
    kind: str | None,
    restricted: bool,
    table: Path | None,
    device: str,
    w: Lengths,
    p: Lengths,
    inv: bool,
    weight: bool,
    n0: Lengths,
    dim: int | None,
) -> None:
    """Cut gathers into patches.

    The output is an RSF cube (time, trace, patch) whose header says where each patch came from,
    so that sfmerge can put it back. A patch that crosses an edge is padded with zeros and called
    restricted; no program takes noise from it. Dead and auxiliary traces are zero in the patches.
    Each sensor and cable of a gather is cut on its own, in ground order and on one time axis.
    If no gather can hold the patch, the patch is made smaller.

    Without size=, this is Madagascar's sfpatch, for RSF input: N axes in, 2N out.
    """
    target = streams.stdout()
    if _madagascar_mode(given(), ()):
        with open_traces(streams.stdin()) as reader:
            if not isinstance(reader, RsfReader):
                raise SfdlError("SEG-Y and SU need a patch size; give one, such as size=192,48")
            if inv:
                join_windows(reader, target, n0, dim, weight)
            else:
                cut_windows(reader, target, w, p, weight)
        return
    if size is None or (boxes is None) != (kind is None):
        raise SfdlError("boxes=, class= and size= go together; give all three, or size= alone")
    if mixed := [key for key in _MADAGASCAR_KEYS if key in given()]:
        raise SfdlError(f"{mixed[0]}= belongs to Madagascar's sfpatch; leave out it or size=")
    grid = Grid.from_parameters(size, overlap)
    with streams.store() as store:
        if is_patch_file(store.header):
            raise SfdlError("the input is patches already; join them with sfmerge first")
        if store.conventions.refusal:
            _log.warning("%s", store.conventions.refusal)
        patches = Patches(store, grid)
        if boxes:
            found = _detect(store, device) if boxes == "auto" else boxes_in(boxes, store)
            patches = patches.of_class(found, noisy=kind == "noisy")
        patches = patches if restricted else patches.unrestricted()
        write_patches(target, patches, map(patches.unrepaired, range(len(patches))))
        if count := len(patches.blanked):
            _log.warning(
                "%d dead or auxiliary traces are zeroed; sfmerge like= restores them", count
            )
        if table:
            save_boxes(table, patches.origins())


def _detect(store: GatherStore, device: str) -> list[Box]:
    from sfdl.methods.detection.finder import NoiseFinder
    from sfdl.methods.detection.scores import THRESHOLD
    from sfdl.nets.model import load_model

    boxes, reader = [], store.reader()
    with trace_progress(reader) as progress:
        for run, found in NoiseFinder(load_model("detector"), device).scan(reader):
            boxes += [box for box in found if (box.score or 0) >= THRESHOLD]
            if progress:
                progress(len(run))
    _log.info("the detector found noise in %d gathers", len({box.gather for box in boxes}))
    return boxes
