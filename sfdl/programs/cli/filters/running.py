"""Filter each input of a program, and say what was done."""

import json
import logging
import sys
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import cast

import click

from sfdl.errors import SfdlError
from sfdl.filtering.cluster import Cluster
from sfdl.filtering.driver import filter_gathers
from sfdl.filtering.passes.one_pass import Pass
from sfdl.filtering.record import closing_line
from sfdl.filtering.tally import Tally
from sfdl.gathers.reader import GatherReader
from sfdl.gathers.sorting.plan import is_own_order
from sfdl.gathers.sorting.sorts import Sort, parse_sorts
from sfdl.io.descriptors import Location
from sfdl.io.output import write_file
from sfdl.io.run import current_run
from sfdl.pipeline.runner import Method
from sfdl.programs.cli import streams
from sfdl.programs.cli.command import Program, given, named_files
from sfdl.programs.cli.filters.parameters import Control
from sfdl.programs.cli.overwrites import refuse_clashes, rsf_parts
from sfdl.programs.cli.progress import trace_progress

# These change no sample, and so must not change a header either.
_UNRECORDED = ("in", "out", "datapath", "verb", "stamp", "scheduler", "workers")
_ONE_INPUT_ONLY = ("checkpoint", "list", "boxes")
_OF_EACH_TASK = ("out", "removed", "components")
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Task:
    """One input, or None for stdin, and its outputs."""

    source: Path | None
    target: Location
    removed: Path | None
    components: Sequence[Path]

    @property
    def outputs(self) -> dict[str, Location | None]:
        """Each output, by what it holds."""
        parts = {f"component {number}": path for number, path in enumerate(self.components, 1)}
        return {"the result": self.target, "the noise": self.removed, **parts}


class Filtering:
    """A program's `tasks`. Make it before any long work, as it checks the names of the outputs."""

    def __init__(self, control: Control, components: Sequence[Path] = (), passes: int = 1) -> None:
        self._control, self._started = control, time.monotonic()
        self.sorts: Sequence[Sort | None] = [None] * passes
        try:
            self.sorts = parse_sorts(control.sort, passes) if control.sort else self.sorts
        except SfdlError as error:
            raise click.UsageError(str(error)) from None
        named, main = named_files(), streams.stdout()
        if len(named.inputs) > 1:
            _require_folders(named.output, control.removed, *components)
        self.tasks = [
            Task(
                source,
                _within(main, source) if isinstance(main, Path) else main,
                control.removed and _within(control.removed, source),
                [_within(path, source) for path in components],
            )
            for source in named.inputs or [None]
        ]
        if not named.inputs:
            streams.stdin()
        self._refuse_clashes([bool(rsf_parts(task.source)) for task in self.tasks])

    def _refuse_clashes(self, are_rsf: Sequence[bool]) -> None:
        """Compare the outputs of every task, and all that other parameters name."""
        outputs, rsf = _other_outputs(len(self.sorts)), set[str]()
        for task, is_rsf in zip(self.tasks, are_rsf, strict=True):
            for role, path in task.outputs.items():
                name = f"{path} ({role} of {task.source or 'stdin'})"
                if isinstance(path, Path):
                    outputs[name] = path
                if path and is_rsf:
                    rsf.add(name if isinstance(path, Path) else "stdout")
        refuse_clashes(current_run(), {}, outputs, rsf)

    def run(
        self,
        method: Method | Sequence[Method],
        facts: Mapping[str, object] | None = None,
        *,
        first: GatherReader | None = None,
        checkpoint: Path | None = None,
        cluster: Cluster | None = None,
        lanes: int = 1,
    ) -> list[Tally]:
        """Do every task, with a method for each pass. `first` is the first input, if open."""
        control, summaries, tallies = self._control, [], []
        methods = method if isinstance(method, Sequence) else [method]
        passes = [Pass(*each) for each in zip(methods, self.sorts, strict=True)]
        for task in self.tasks:
            reader, first = first or streams.gathers(task.source), None
            if len(self.tasks) == 1:  # Only now is it known what a pipe holds, and where.
                self._refuse_clashes([reader.format == "rsf"])
            if not all(is_own_order(reader, sort) for sort in self.sorts):
                reader.traces.make_seekable()  # So that the progress bar knows its end.
            with reader, trace_progress(reader) as progress:
                tally = filter_gathers(
                    reader,
                    task.target,
                    passes,
                    strength=control.strength,
                    noise=task.removed,
                    components=task.components,
                    floats=control.floats,
                    progress=progress,
                    checkpoint=checkpoint,
                    cluster=cluster,
                    lanes=lanes,
                    limits=control.limits,
                    selection=control.selection,
                    facts={**(facts or {}), **_recorded_parameters()},
                    stamp=control.stamp,
                )
            began, self._started = self._started, time.monotonic()
            summary = tally.summary(str(reader.grouping), self._started - began)
            if sys.stderr.isatty() if control.verb is None else control.verb:
                name = f"{reader.name}: " if len(self.tasks) > 1 else ""
                _log.info("%s%s", name, closing_line(summary))
            summaries.append({"program": current_run().program, "input": reader.name, **summary})
            tallies.append(tally)
        if control.summary:
            write_file(control.summary, "".join(json.dumps(each) + "\n" for each in summaries))
        return tallies


def _other_outputs(passes: int) -> dict[str, Path]:
    """The files that the program writes besides those of its tasks."""
    context, outputs = click.get_current_context(), {}
    for key, declared in cast(Program, context.command).parameters.items():
        path = context.params.get(str(declared.name))
        if path and declared.file_role == "written" and key not in _OF_EACH_TASK:
            endings = ["", ".gathers", *(f".{n + 1}" for n in range(1, passes))]
            for ending in endings if key == "checkpoint" else [""]:
                outputs[f"{key}={path}{ending}"] = Path(f"{path}{ending}")
    return outputs


def _recorded_parameters() -> dict[str, str]:
    """The parameters that were given and shape the output, as typed, in the order of the help."""
    declared = cast(Program, click.get_current_context().command).parameters
    return {
        key: given()[key]
        for key, each in declared.items()
        if key in given() and key not in _UNRECORDED and each.file_role != "written"
    }


def _require_folders(out: Path | None, *sides: Path | None) -> None:
    if not out:
        raise click.UsageError("several inputs need a folder for their outputs; give out=folder")
    for path in (out, *sides):
        if path and not path.is_dir():
            raise click.UsageError(f"with several inputs, {path} must be a folder that exists")
    for key in _ONE_INPUT_ONLY:
        if key in given():
            raise click.UsageError(f"{key}= is for one input; run each on its own")


def _within(place: Path, source: Path | None) -> Path:
    """In a folder, an output takes its input's name."""
    if not place.is_dir():
        return place
    if source is None:
        raise click.UsageError(f"{place} is a folder, and stdin has no name; name a file")
    return place / source.name
