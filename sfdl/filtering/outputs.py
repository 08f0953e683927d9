"""The outputs of a filtering run: written in step, and told what was done."""

import logging
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import pairwise

import numpy as np

from sfdl.errors import SfdlError
from sfdl.filtering.record import stamped, with_history
from sfdl.filtering.subtraction import Subtraction
from sfdl.filtering.tally import Tally
from sfdl.gathers.reader import GatherReader
from sfdl.io.descriptors import Location
from sfdl.io.header import Axis, Header
from sfdl.io.rsf.writer import RsfWriter
from sfdl.io.segy.reader import SegyReader
from sfdl.io.segy.tape import TapeWriter
from sfdl.io.traces import TraceWriter
from sfdl.old_paths import forwarder

logger = logging.getLogger(__name__)


@contextmanager
def open_writers(
    reader: GatherReader,
    subtraction: Subtraction,
    targets: Sequence[Location],
    tally: Tally,
    stamp: bool,
) -> Iterator[Callable[[Sequence[np.ndarray]], None]]:
    """A function that writes the next records of each output. Headers get the tally's settings."""
    drop, header = subtraction.selection.drop, None
    tally.kept = Counter() if drop else None
    with ExitStack() as outputs:
        # Opened last, the main output is finished first: if that fails, no side output stays.
        writers: list[TraceWriter] = [
            outputs.enter_context(reader.traces.open_like(target, layout))
            for target, layout in reversed(list(zip(targets, subtraction.layouts, strict=True)))
        ][::-1]

        def describe() -> Header:
            """Only once the first result has come are the stages settled."""
            header = with_history(reader.header, tally.settings)
            preamble = _segy_preamble(reader, tally.settings if stamp else None, drop)
            for writer in writers:
                if isinstance(writer, RsfWriter):
                    writer.header = None if drop else header
                elif isinstance(writer, TapeWriter) and preamble:
                    writer.preamble = preamble(writer.preamble)
            return header

        def write(each_output: Sequence[np.ndarray]) -> None:
            nonlocal header
            header = header or describe()
            for writer, records in zip(writers, each_output, strict=True):
                if len(records):
                    writer.write_records(records)

        yield write
        if drop and not tally.kept:
            raise SfdlError(tally.coverage.nothing_chosen(reader.name, subtraction.selection))
        header = header or describe()
        for writer in writers:
            if drop and tally.kept and isinstance(writer, RsfWriter):
                writer.header = _shortened(header, tally.kept)


def _segy_preamble(
    reader: GatherReader, facts: Mapping[str, object] | None, drop: bool
) -> Callable[[bytes], bytes] | None:
    """What changes in SEG-Y's file headers."""
    if not isinstance(reader.traces, SegyReader):
        if facts is not None and reader.format == "su":
            logger.warning("SU has no text header, so stamp=y wrote nothing; use summary=")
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


__getattr__ = forwarder(__name__)
