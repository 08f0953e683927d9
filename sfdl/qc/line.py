"""Figures for every gather of a line, and the few gathers worth looking at, in bounded memory."""

import json
import logging
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import cached_property

import numpy as np

from sfdl.errors import SfdlError
from sfdl.gathers.gather import Gather
from sfdl.gathers.reader import GatherReader
from sfdl.gathers.sorting.plan import plan_gathers
from sfdl.gathers.sorting.sorts import Sort
from sfdl.io.segy.fields import first_byte
from sfdl.qc.axis import SampleAxis
from sfdl.qc.channel_map import ChannelMap
from sfdl.qc.gains import removed_balanced
from sfdl.qc.leakage import leakage, removed_energy
from sfdl.qc.matching import key_name, matched_gathers, side_by_side
from sfdl.qc.panels import Display
from sfdl.qc.sections import Sections
from sfdl.qc.stack.review import StackReview
from sfdl.qc.stack.velocity import Velocity

logger = logging.getLogger(__name__)

MOST_LEAKAGE, TYPICAL = 3, 3
CANDIDATES = 8
_FIGURES = ("removed_energy", "leakage", "removed_balanced")
EMPTIED = 0.01  # of the input's energy


@dataclass(frozen=True)
class Denoising:
    """One gather, or one run of a long gather, before and after. The rest is as in `Display`."""

    noisy: np.ndarray
    output: np.ndarray
    dt: float
    tpow: float | None = None
    start: float = 0.0
    first_trace: int = 1
    label: str = "Time (s)"
    frequency_unit: str = "Hz"

    @property
    def removed(self) -> np.ndarray:
        return self.noisy - self.output

    @property
    def panels(self) -> dict[str, np.ndarray]:
        return {"Input": self.noisy, "Output": self.output, "Removed": self.removed}

    @cached_property
    def display(self) -> Display:
        """The gain and clip that suit the output, so that leaked signal shows at its own scale."""
        shown = self.output if self.output.any() else self.noisy
        fitted = Display.fit(shown, self.dt, self.tpow, self.start)
        return replace(fitted, first_trace=self.first_trace, label=self.label)


@dataclass(frozen=True)
class Score:
    """The figures of a gather or a run. Gathers, and traces within them, count from 1."""

    gather: int
    key: int | None
    first_trace: int
    last_trace: int
    removed_energy: float
    leakage: float
    removed_balanced: float = 0.0

    def __str__(self) -> str:
        return (
            f"{self.removed_energy:.1%} of the energy removed, {self.removed_balanced:.1%} after "
            f"balancing, leakage {self.leakage:.1%}"
        )


class LineReview:
    """`scores` for a whole line, and in `kept` the samples of a few, by their place in `scores`.

    `key_name` is the header field that names gathers, and `wanted` a gather to keep in any case.
    `standby` is another, which becomes `wanted` if the line ends before that one.
    """

    def __init__(self, key_name: str | None = None, wanted: int | None = None) -> None:
        self.key_name, self.wanted, self.noun = key_name, wanted, "gather"
        self.scores: list[Score] = []
        self.kept: dict[int, Denoising] = {}
        self.standby: int | None = None
        self.sections: Sections | None = None
        self.channels = ChannelMap()
        self.stack = StackReview()
        self._emptied = self._louder = 0
        self._stride = 1

    def add(self, denoising: Denoising, key: int | None = None) -> None:
        """Score the next gather, or the next run of the last one."""
        noisy, removed, first = denoising.noisy, denoising.removed, denoising.first_trace
        number = self.gathers + (first == 1)
        figures = removed_energy(noisy, removed), leakage(denoising.output, removed)
        if noisy.any():
            left = removed_energy(noisy, denoising.output)
            self._emptied += left < EMPTIED
            # Taking noise out lowers the energy by that of the noise; adding it does the reverse.
            self._louder += left - 1 > max(figures[0] / 2, 1e-6)
        self.kept[len(self.scores)] = denoising
        last, balanced = first + len(noisy) - 1, removed_balanced(noisy, removed)
        self.scores.append(Score(number, key, first, last, *figures, balanced))
        # What is typical is known only at the end, so keep candidates spread along the line.
        if len(self.scores) > CANDIDATES * self._stride:
            self._stride *= 2
        notable, waiting = self._notable(), self._worst_of(self.standby)
        for place in list(self.kept):
            if place % self._stride and place not in notable and place not in waiting:
                del self.kept[place]

    @property
    def gathers(self) -> int:
        """How many gathers there were."""
        return self.scores[-1].gather if self.scores else 0

    @property
    def worst(self) -> int:
        """The place with the most leakage."""
        return self.most("leakage")

    def median(self, figure: str) -> float:
        """The line's median `leakage`, `removed_energy` or `removed_balanced`."""
        return float(np.median([getattr(score, figure) for score in self.scores]))

    def gathers_over(self, limit: float, figure: str = "leakage") -> int:
        """How many gathers have more `leakage`, or `removed_energy`, than this."""
        return len({score.gather for score in self.scores if getattr(score, figure) > limit})

    def most(self, figure: str) -> int:
        """The place with the most `leakage` or `removed_energy`."""
        return self._ranked(figure)[0]

    @property
    def warnings(self) -> list[str]:
        """Signs that the two files are not a denoiser's input and a useful output."""
        changed = sum(score.removed_energy > 0 for score in self.scores)
        total = f"{len(self.scores)} {'gathers' if len(self.scores) == self.gathers else 'runs'}"
        signs = {
            f"the output is all but empty in {self._emptied} of {total}: it holds under "
            f"{EMPTIED:.0%} of the input's energy, and leakage cannot see what went whole": (
                self._emptied
            ),
            f"the output holds more energy than the input in {self._louder} of {total}; are the "
            "two swapped, or was a gain applied?": self._louder > changed / 2,
            "the output equals the input; nothing was removed, or one file was given twice": (
                not changed
            ),
        }
        return [sign for sign, found in signs.items() if found]

    def selection(self) -> dict[int, str]:
        """The places to show, with reasons: the wanted one, the worst, then typical ones."""
        chosen, middle = self._notable(), self.median("leakage")

        def distance_from_typical(place: int) -> tuple[bool, float]:
            return not self.kept[place].noisy.any(), abs(self.scores[place].leakage - middle)

        typical = sorted(
            (place for place in self.kept if place not in chosen), key=distance_from_typical
        )
        return chosen | dict.fromkeys(sorted(typical[:TYPICAL]), "typical")

    def label(self, place: int) -> str:
        """A gather as people name it: `gather 3 (fldr 1003)`."""
        score = self.scores[place]
        label = f"{self.noun} {score.gather}"
        if score.key is not None:
            label += f" ({self.key_name} {score.key})"
        if len(self.scores) > self.gathers:
            label += f", traces {score.first_trace}–{score.last_trace}"
        return label

    def as_json(self) -> str:
        """The line's medians, its worst gather and every gather's figures."""
        report = {
            "median": {figure: self.median(figure) for figure in _FIGURES},
            "worst": asdict(self.scores[self.worst]),
            "warnings": self.warnings,
            **self.stack.report(),
            "gathers": [asdict(score) for score in self.scores],
        }
        return json.dumps(report, indent=1) + "\n"

    def _ranked(self, figure: str) -> list[int]:
        return sorted(self.kept, key=lambda place: -getattr(self.scores[place], figure))

    def _worst_of(self, gather: int | None) -> list[int]:
        return [p for p in self._ranked("leakage") if self.scores[p].gather == gather][:1]

    def _notable(self) -> dict[int, str]:
        groups = {
            "asked for": self._worst_of(self.wanted),
            "most leakage": self._ranked("leakage")[:MOST_LEAKAGE],
            "most removed": self._ranked("removed_energy")[:1],
        }
        notable: dict[int, str] = {}
        for reason, places in groups.items():
            notable |= {place: reason for place in places if place not in notable}
        return notable


def review_line(
    noisy: GatherReader,
    output: GatherReader,
    *,
    wanted: int | tuple[str, int] | None = None,
    tpow: float | None = None,
    times: tuple[float, float] | None = None,
    progress: Callable[[int], object] | None = None,
    section: float | None = None,
    slice_time: float | None = None,
    stack: bool = False,
    velocity: Velocity | None = None,
    sort: Sort | None = None,
) -> LineReview:
    """Stream a denoiser's input and output.

    `wanted` is a header field and its value, or a number: a place in the file if the line is that
    long, and else a field record. `times` limits everything to the samples between two times, in
    seconds. `progress` is called with each number of traces read. `section` and `slice_time`
    are for `Sections`. A `stack` is made with `velocity`, or else with one that is picked.
    `sort` reviews the gathers of another order.
    """
    plan = plan_gathers(noisy, sort)
    review = LineReview(
        None if plan else key_name(noisy), wanted if isinstance(wanted, int) else None
    )
    review.noun = f"{plan.label} gather" if plan else "gather"
    field, value = wanted if isinstance(wanted, tuple) else (review.key_name or "fldr", wanted)
    first_byte(field)
    axis, samples = _time_range(noisy, times)
    length = samples.stop - samples.start
    review.sections = Sections(noisy, axis, length, section, slice_time, bool(plan))
    if stack:
        review.stack.start(
            noisy, output, velocity, times, bool(plan and sort and sort.kind != "shot")
        )
    for gather, arrays in matched_gathers(noisy, output, plan=plan):
        review.stack.add(gather, arrays)
        # Aligned traces can be longer than the record.
        shown = samples if times else slice(None)
        before, after = (array[:, shown] for array in side_by_side(gather, arrays))
        if value is not None and review.standby is None and _has_value(gather, field, value):
            review.standby = gather.index + 1
        place = axis.start, gather.first_row + 1, axis.label, axis.frequency_unit
        denoising = Denoising(before, after, axis.step, tpow, *place)
        review.sections.add(gather, *(array[:, samples] for array in arrays))
        review.channels.add(gather, *(array[:, samples] for array in arrays))
        review.add(denoising, gather.key if review.key_name else None)
        if progress is not None:
            progress(len(gather))
    if not review.scores:
        raise SfdlError(f"{noisy.name} holds no traces; give the denoiser's input")
    if value is not None:
        _settle_wanted(review, field, value)
    review.stack.finish()
    return review


def _has_value(gather: Gather, field: str, value: int) -> bool:
    return (values := gather.field(field)) is not None and value in values


def _settle_wanted(review: LineReview, field: str, value: int) -> None:
    if review.wanted is not None and 1 <= review.wanted <= review.gathers:
        if review.standby not in (None, review.wanted):
            logger.info(
                "showing gather %d in file order; for the header's, give gather=%s:%d",
                value,
                field,
                value,
            )
    elif review.standby is not None:
        review.wanted = review.standby
    elif review.wanted is None:
        raise SfdlError(f"no trace has {field} {value}; sfdlinfo lists the gathers")
    else:
        raise SfdlError(
            f"there is no gather {value}, nor {field} {value}; "
            f"gathers count from 1 to {review.gathers}"
        )


def _time_range(
    reader: GatherReader, times: tuple[float, float] | None
) -> tuple[SampleAxis, slice]:
    """The axis of the samples between `times`, and those samples."""
    axis = SampleAxis.of(reader)
    record = axis.start + axis.step * np.arange(reader.samples)
    first, last = times or (record[0], record[-1])
    inside = np.flatnonzero((record > first - axis.step / 2) & (record < last + axis.step / 2))
    if not inside.size:
        raise SfdlError(
            f"no samples lie from {first:g} to {last:g} {axis.unit}; give times from {record[0]:g} "
            f"to {record[-1]:g} {axis.unit}, the earlier first"
        )
    return replace(axis, start=float(record[inside[0]])), slice(inside[0], inside[-1] + 1)
