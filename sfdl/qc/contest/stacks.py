"""Stack what each filter makes of a run of consecutive gathers."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np

from sfdl.errors import SfdlError
from sfdl.gathers.gather import Gather
from sfdl.qc.planted.bench import Bench, Output, Sample, usable_part
from sfdl.qc.stack.brute import BruteStack
from sfdl.qc.stack.geometry import headers_of
from sfdl.qc.stack.halves import Stack
from sfdl.qc.stack.review import StackFigures, measured
from sfdl.qc.stack.velocity import Velocity

STACK_GATHERS = 40
_SAME = 1e-4  # of the output's energy; rounding that varies with the batch stays far below it


@dataclass(frozen=True, eq=False)
class Stacked:
    """A filter's stacked `section`, and its `figures`.

    If it passes samples from shot to shot, `snr_db_mixed` is the flattering figure of one run.
    """

    section: np.ndarray
    figures: StackFigures
    uses_other_shots: bool
    snr_db_mixed: float | None


class StackTrial:
    """Gathers from the middle of the line, and their unfiltered `stack`. Raises `NoStackError`.

    A filter runs on all of them, for the picture. For the figures it runs on the odd and on the
    even shots apart, so that it cannot pass one half's noise to the other.
    """

    def __init__(self, bench: Bench, gathers: int, velocity: Velocity | None) -> None:
        first = max(len(bench) - gathers, 0) // 2
        self._bench, self.items = bench, range(first, min(first + gathers, len(bench)))
        brute = BruteStack(bench.reader, velocity)
        for gather in self._gathers():
            brute.add(gather, [gather.cleaned()])
        self.stack: Stack = brute.finish()
        assert brute.plan is not None
        self.plan = brute.plan
        self._halves = [self._half_of(gather) for gather in self._gathers()]
        self._whole = self._write([half >= 0 for half in self._halves])
        self._apart = [self._write([half == which for half in self._halves]) for which in (0, 1)]

    def measure(self, command: str) -> Stacked:
        """Run the filter, and stack its output."""
        brute = BruteStack(self._bench.reader, plan=self.plan)
        with ExitStack() as outputs:
            assert self._whole is not None
            whole = outputs.enter_context(self._bench.run(command, self._whole))
            apart = self._run_apart(command, outputs)
            for gather, halves in zip(self._gathers(), self._halves, strict=True):
                together = usable_part(whole.read(len(gather)), gather)
                separate = together.copy()
                for which, output in enumerate(apart):
                    if count := int(np.count_nonzero(halves == which)):
                        separate[halves == which] = output.read(count)
                separate = usable_part(separate, gather)
                brute.add(gather, [gather.cleaned(), together, separate])
        stack = brute.finish()
        energy, difference = (
            np.square(each, dtype=np.float64).sum()
            for each in (stack.section(1), stack.section(1) - stack.section(2))
        )
        uses_others = bool(difference > _SAME * energy)
        figures = StackFigures.of(stack, self.plan, 2, False if apart else None)
        mixed = measured(stack.snr_db(1)) if uses_others else None
        return Stacked(stack.section(1), figures, uses_others, mixed)

    def _run_apart(self, command: str, outputs: ExitStack) -> list[Output]:
        """No outputs, if there is one half only, or the filter refuses so few shots."""
        samples = [sample for sample in self._apart if sample]
        if len(samples) < 2:
            return []
        try:
            return [outputs.enter_context(self._bench.run(command, each)) for each in samples]
        except SfdlError:
            return []

    def _gathers(self) -> Iterator[Gather]:
        return map(self._bench.gather, self.items)

    def _half_of(self, gather: Gather) -> np.ndarray:
        halves = self.plan.geometry.halves(headers_of(gather))
        # Dead traces may have blank headers, and stay with their gather.
        return np.where(gather.live, halves, halves[gather.live.argmax()])

    def _write(self, chosen: list[np.ndarray]) -> Sample | None:
        bench = self._bench
        parts = [(item, own) for item, own in zip(self.items, chosen, strict=True) if own.any()]
        rows = [bench.rows(item)[own] for item, own in parts]
        records = (bench.gather(item).records[own] for item, own in parts)
        return bench.write(rows, records) if parts else None
