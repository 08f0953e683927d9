"""Filter gathers that are in memory, by the steps that the driver takes for a file."""

import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sfdl.filtering.driver import run_lengths
from sfdl.filtering.estimators import EstimateNoise, facts_of
from sfdl.filtering.limits import Limits
from sfdl.filtering.neighbours import neighbourhoods
from sfdl.filtering.outputs import Tally
from sfdl.filtering.selection import Selection
from sfdl.filtering.settling import settle
from sfdl.filtering.subtraction import Subtraction
from sfdl.gathers.gather import Conventions, Gather
from sfdl.gathers.reader import GatherReader
from sfdl.io.rsf.reader import write_array
from sfdl.io.samples import SampleFormat
from sfdl.io.segy.timing import Clock
from sfdl.io.traces import Layout


@dataclass(frozen=True, eq=False)
class _WithOffsets(Gather):
    """A gather whose one header field is the offset, which need not be a whole number."""

    offsets: np.ndarray | None = None

    def field(self, name: str) -> np.ndarray | None:
        return self.offsets if name == "offset" else None


def filter_arrays(
    gathers: Sequence[np.ndarray],
    dt: float,
    estimate_noise: EstimateNoise,
    *,
    strength: float = 1.0,
    limits: Limits | None = None,
    selection: Selection | None = None,
    offsets: Sequence[np.ndarray] | None = None,
    start_time: float = 0.0,
) -> tuple[list[np.ndarray], Tally]:
    """New float32 gathers, less their noise. They may differ in width and in length."""
    estimator, runs = settle(estimate_noise, _runs(gathers, dt, offsets, start_time), False)
    layout = Layout(gathers[0].shape[1], SampleFormat("float32"))
    subtraction = Subtraction(layout, strength, (), limits or Limits(), selection or Selection())
    results, tally = (
        [np.empty_like(gather, order="C") for gather in gathers],
        Tally(facts_of(estimator)),
    )
    for each in neighbourhoods(runs, subtraction, estimator):
        run = each.run
        done = replace(subtraction, layout=run.layout).finish(run, each.noise())
        first = run.offset + run.margins[0]
        results[run.index][first : first + done.traces] = run.layout.decode(done.records[0])
        tally.add(done)
    tally.warn("the data", subtraction)
    return results, tally


def _runs(
    gathers: Sequence[np.ndarray], dt: float, offsets: Sequence[np.ndarray] | None, start: float
) -> Iterator[Gather]:
    for index, gather in enumerate(gathers):
        # Through a reader, so that a very long gather is cut where a program would cut it.
        write_array(packed := io.BytesIO(), gather)
        packed.seek(0)
        with GatherReader(packed) as reader:
            for run in reader.runs(*run_lengths(reader.samples)):
                yield _WithOffsets(
                    run.records,
                    run.layout,
                    dt,
                    index,
                    offset=run.offset,
                    margins=run.margins,
                    conventions=Conventions(Clock(start)),
                    offsets=None if offsets is None else offsets[index][run.offset :][: len(run)],
                )
