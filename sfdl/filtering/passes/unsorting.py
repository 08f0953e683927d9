"""Put the results of sorted gathers back in the input's order."""

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

import numpy as np

from sfdl.filtering.passes.one_pass import Write
from sfdl.gathers.sorting.plan import Plan
from sfdl.io.descriptors import CHUNK_BYTES, spool_error, spool_file
from sfdl.io.traces import Layout


@contextmanager
def unsorting(plan: Plan, layouts: Sequence[Layout], write: Write) -> Iterator[Write]:
    """Takes records in the plan's order, and at the end gives them to `write` in the input's.

    Meanwhile they lie in TMPDIR, each already in its place, so that the last step is a plain copy.
    """
    total, done = len(plan.order), 0
    with ExitStack() as stack:
        spools = [stack.enter_context(spool_file()).fileno() for _ in layouts]

        def scatter(outputs: Sequence[np.ndarray]) -> None:
            nonlocal done
            rows = plan.order[done : (done := done + len(outputs[0]))].tolist()
            with _reporting():
                for spool, records in zip(spools, outputs, strict=True):
                    for row, record in zip(rows, records, strict=True):
                        left = record.data
                        while left:
                            left = left[
                                os.pwrite(spool, left, (row + 1) * len(record) - len(left)) :
                            ]

        # Taking the room first finds a full disk before the work, and not hours into it.
        with _reporting():
            for spool, layout in zip(spools, layouts, strict=True):
                if hasattr(os, "posix_fallocate"):
                    os.posix_fallocate(spool, 0, total * layout.size)
        yield scatter
        step = max(1, 4 * CHUNK_BYTES // layouts[0].size)
        for first in range(0, total, step):
            blocks = [np.empty((min(step, total - first), each.size), np.uint8) for each in layouts]
            for spool, block in zip(spools, blocks, strict=True):
                with _reporting():
                    if os.preadv(spool, [block.data], first * block.shape[1]) < block.size:
                        raise OSError(0, "it was cut short")
            write(blocks)


@contextmanager
def _reporting() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise spool_error(error) from error
