"""What a run's limits and choice of gathers met in the data, so as to say when they missed."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from sfdl.filtering.limits import Limits
from sfdl.filtering.selection import PLACE, Choice, Selection
from sfdl.gathers.gather import Gather

Seen = Mapping[str, list[float]]
"""What one gather shows, as plain numbers that a checkpoint can hold."""

_MOST_NAMED = 5
_FOUND = "found "


def observe(
    gather: Gather,
    chosen: np.ndarray,
    offsets: np.ndarray | None,
    limits: Limits,
    selection: Selection,
) -> Seen:
    """What a gather shows. `chosen` marks the traces that the selection takes."""
    seen, values = {}, dict[str, np.ndarray]()
    for number, choice in enumerate(selection.choices):
        present = np.unique(choice.values(gather)[~gather.passive | gather.passive.all()])
        values[f"choice {number}"] = present
        seen[f"{_FOUND}{number}"] = sorted(_matches(choice, present.tolist()))
    if limits and chosen.any() and (rows := chosen & gather.live).any():
        values |= _within_limits(gather, rows, offsets, limits)
    extents = {name: [each.min(), each.max()] for name, each in values.items() if len(each)}
    return {name: [float(value) for value in each] for name, each in (seen | extents).items()}


def _matches(choice: Choice, values: list[int]) -> set[int]:
    """The listed values among these, or the start of each typed range that holds one."""
    return {
        value if choice.is_list else each.start
        for value in values
        for each in choice.ranges
        if value in each
    }


def _within_limits(
    gather: Gather, rows: np.ndarray, offsets: np.ndarray | None, limits: Limits
) -> dict[str, np.ndarray]:
    starts, length = gather.start_times[rows], gather.dt * (gather.layout.samples - 1)
    offsets = None if offsets is None else offsets[rows]
    opens, closes = limits.window(len(starts), offsets)
    left = np.minimum(closes, starts + length) - np.maximum(opens, starts)
    values = {"time": np.r_[starts, starts + length], "length": np.array([length])}
    if offsets is not None:
        inside = limits.holds_offsets(offsets)
        left = left[inside]
        # A trace at the source lies within any offmax=, even one in the wrong unit.
        values |= {"offset": offsets, "distance": np.abs(offsets[offsets != 0])}
        values["inside"] = offsets[inside & (offsets != 0)]
    return values | {"seconds left": left}


@dataclass
class Coverage:
    """The least and greatest of each quantity over a run, and which chosen values were found."""

    extents: dict[str, tuple[float, float]] = field(default_factory=dict)
    found: dict[str, set[float]] = field(default_factory=lambda: defaultdict(set))

    def add(self, seen: Seen) -> None:
        """Count one more gather."""
        for name, values in seen.items():
            if name.startswith(_FOUND):
                self.found[name].update(values)
            else:
                every = (*values, *self.extents.get(name, ()))
                self.extents[name] = min(every), max(every)

    def nothing_chosen(self, name: str, selection: Selection) -> str:
        """The message for a selection that no gather of the input `name` meets."""
        if any(choice.is_list and not choice.ranges for choice in selection.choices):
            reasons = ["the list is empty, so no gather is to be filtered"]
        else:
            reasons = self.choice_problems("it", selection) or ["none meets both select= and list="]
        return f"no gather of {name} is among those chosen: {reasons[0]}"

    def choice_problems(self, name: str, selection: Selection) -> list[str]:
        """A line for each choice that names what the input `name` lacks."""
        problems = []
        for number, choice in enumerate(selection.choices):
            # Reading may stop at the last place chosen, short of the other choices' values.
            is_known = choice.field == PLACE or selection.last_wanted == np.inf
            extent = self.extents.get(f"choice {number}")
            if is_known and extent:
                missing = _missing(choice, self.found[f"{_FOUND}{number}"], *map(int, extent))
                problems += [_choice_problem(name, choice, missing, *extent)] if missing else []
        return problems

    def limit_problems(self, name: str, limits: Limits) -> Iterator[str]:
        """A line for each limit that leaves nothing of the input `name` to filter, or misses it."""
        if "time" not in self.extents:
            return
        offsets = "{:g} to {:g}".format(*self.extents.get("offset", (0, 0)))
        offsets = f"the offsets in {name} run from {offsets}; give offsets in that unit"
        has_offsets, left = "distance" in self.extents, self.extents.get("seconds left")
        if not left or (has_offsets and "inside" not in self.extents):
            given = _as_parameters(limits, "offmin", "offmax")
            yield f"{given} leaves nothing to filter: {offsets}"
        elif left[1] <= 0:
            times = "{:g} to {:g} s".format(*self.extents["time"])
            yield (
                f"{_as_parameters(limits, 'tmin', 'tmax', 'mute')} leaves nothing to filter: "
                f"the traces in {name} run from {times}; give times within that range"
            )
        elif has_offsets and len(limits.mute or ()) > 1:
            furthest = max(abs(offset) for offset, _ in limits.mute or ())
            if furthest < self.extents["distance"][0]:
                yield (
                    f"mute= ends at offset {furthest:g}, so it is one time for all traces: "
                    f"{offsets}"
                )
        length = self.extents["length"][1]
        if limits.fmax and length and limits.fmax < 1 / length:
            yield (
                f"fmax={limits.fmax:g} leaves nothing to filter: the lowest frequency that the "
                f"traces in {name} resolve is {1 / length:.3g} Hz; give it in Hz"
            )


def _missing(choice: Choice, found: set[float], low: int, high: int) -> list[range]:
    """Listed values that are absent. A typed range may have gaps, but not miss or overrun."""
    missing = []
    for each in choice.ranges:
        if choice.is_list:
            missing += [range(value, value + 1) for value in each if value not in found]
        elif each.start not in found:
            missing.append(each)
        else:
            below = len(range(each.start, min(low, each.stop), each.step))
            within = len(range(each.start, min(high + 1, each.stop), each.step))
            missing += filter(None, (each[:below], each[within:]))
    return missing


def _choice_problem(
    name: str, choice: Choice, missing: list[range], low: float, high: float
) -> str:
    named = [f"{each[0]}-{each[-1]}" if each[0] != each[-1] else str(each[0]) for each in missing]
    more = f" and {len(named) - _MOST_NAMED} more" if len(named) > _MOST_NAMED else ""
    what = "gather" if choice.field == PLACE else choice.field
    return (
        f"{name} has no {what} {', '.join(named[:_MOST_NAMED])}{more}: its {what} numbers run "
        f"from {low:.0f} to {high:.0f}; check {'list=' if choice.is_list else 'select='}"
    )


def _as_parameters(limits: Limits, *keys: str) -> str:
    given = {key: value for key in keys if (value := getattr(limits, key)) is not None}
    return " with ".join("mute=" if key == "mute" else f"{key}={given[key]:g}" for key in given)
