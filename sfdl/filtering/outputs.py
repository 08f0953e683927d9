"""The outputs of a filtering run: written in step, counted, and told what was done."""

import logging
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np

from sfdl.errors import SfdlError
from sfdl.filtering.record import stamped, with_history
from sfdl.filtering.subtraction import Filtered, Subtraction
from sfdl.gathers.long_gathers import LineSorter
from sfdl.gathers.reader import GatherReader
from sfdl.io.descriptors import Location
from sfdl.io.header import Axis, Header
from sfdl.io.rsf.writer import RsfWriter
from sfdl.io.samples import warn_clipped
from sfdl.io.segy.reader import SegyReader
from sfdl.io.segy.tape import TapeWriter
from sfdl.io.traces import TraceWriter

logger = logging.getLogger(__name__)


@dataclass
class Tally:
    """What a run has done: `filtered` of its `gathers` were chosen."""

    facts: Mapping[str, object] = field(default_factory=dict)
    gathers: int = 0
    filtered: int = 0
    traces: int = 0
    clipped: int = 0
    not_finite: int = 0
    live_traces: int = 0
    energy: float = 0.0
    removed_energy: float = 0.0
    _last_filtered: int = -1

    @property
    def share_removed(self) -> float:
        """The energy of what was removed, over that of the chosen traces."""
        return self.removed_energy / self.energy if self.energy else 0.0

    def summary(self, grouping: str, seconds: float) -> dict[str, Any]:
        """The record of the run, ready for JSON."""
        counts = {"gathers": self.gathers, "filtered": self.filtered, "traces": self.traces}
        figures = {"share_removed": self.share_removed, "seconds": round(seconds, 3)}
        return {**counts, "grouping": grouping, **figures, "settings": dict(self.facts)}

    def add(self, result: Filtered) -> None:
        """Count one more run."""
        self.gathers = result.index + 1
        if result.chosen and result.index != self._last_filtered:
            self.filtered, self._last_filtered = self.filtered + 1, result.index
        self.traces += result.traces
        self.clipped += result.clipped
        self.not_finite += result.not_finite
        self.live_traces += result.live_traces
        self.energy += result.energy
        self.removed_energy += result.removed_energy

    def warn(self, name: str, subtraction: Subtraction) -> None:
        """Say, once for the input `name`, what was not filtered as asked."""
        warn_clipped(self.clipped, subtraction.layout.format)
        if count := self.not_finite:
            logger.warning("%d NaN or Inf samples in %s were left as they are", count, name)
        if not self.filtered:
            logger.warning("no gather of %s is among those chosen; none changed", name)
        elif not self.live_traces:
            which = "chosen trace" if subtraction.selection.choices else "trace"
            logger.warning("every %s of %s is dead, auxiliary or zero; none changed", which, name)


@contextmanager
def open_outputs(
    reader: GatherReader,
    subtraction: Subtraction,
    targets: Sequence[Location],
    tally: Tally,
    stamp: bool,
    sorter: LineSorter,
) -> Iterator[Callable[[Filtered], None]]:
    """A function that writes each result in turn. Warnings are given once, at the end."""
    drop, widths = subtraction.selection.drop, Counter[int]()
    header = with_history(reader.header, tally.facts)
    preamble = _segy_preamble(reader, tally.facts if stamp else None, drop)
    with ExitStack() as outputs:
        # Opened last, the main output is finished first: if that fails, no side output stays.
        writers: list[TraceWriter] = [
            outputs.enter_context(reader.traces.open_like(target, layout))
            for target, layout in reversed(list(zip(targets, subtraction.layouts, strict=True)))
        ][::-1]
        for writer in writers:
            if isinstance(writer, RsfWriter):
                writer.header = None if drop else header
            elif isinstance(writer, TapeWriter) and preamble:
                writer.preamble = preamble(writer.preamble)

        def write_records(each_output: Sequence[np.ndarray]) -> None:
            for writer, records in zip(writers, each_output, strict=True):
                if len(records):
                    writer.write_records(records)

        in_file_order = outputs.enter_context(sorter.restoring(write_records))

        def write(result: Filtered) -> None:
            in_file_order(result.index, result.traces, result.records)
            tally.add(result)
            if drop and result.chosen:
                widths[result.index] += result.chosen

        yield write
        if drop and not widths:
            raise SfdlError(f"no gather of {reader.name} is among those chosen; see sfdlinfo")
        for writer in writers:
            if drop and isinstance(writer, RsfWriter):
                writer.header = _shortened(header, widths)
    tally.warn(reader.name, subtraction)


def _segy_preamble(
    reader: GatherReader, facts: Mapping[str, object] | None, drop: bool
) -> Callable[[bytes], bytes] | None:
    """What changes in SEG-Y's file headers."""
    if not isinstance(reader.traces, SegyReader):
        if facts is not None and reader.format == "su":
            logger.warning("SU has no text header, so stamp=y wrote nothing")
        return None
    original = reader.traces.file_header
    text = b"" if facts is None else stamped(original, facts)

    def changed(raw: bytes) -> bytes:
        header = replace(original, raw=text + raw[len(text) :])
        # Revision 2 counts the traces, and allows 0 for a number not known in advance.
        return (header.with_fields(traces=0) if drop else header).raw

    return changed


def _shortened(header: Header, widths: Mapping[int, int]) -> Header:
    """The axes of an RSF file that holds only these gathers."""
    numbers, (width, *others) = list(widths), set(widths.values())
    if others:
        return header.with_shape((sum(widths.values()), header.shape[-1]))
    steps = {after - before for before, after in pairwise(numbers)} or {1}
    old, third = header.axis(3), Axis(len(numbers), label="Gather")
    if len(steps) == 1 and len(header.shape) == 3 and width == header.shape[1]:
        third = replace(old, n=len(numbers), d=old.d * steps.pop(), o=old.o + numbers[0] * old.d)
    return header.with_axes([header.axis(1), replace(header.axis(2), n=width), third])
