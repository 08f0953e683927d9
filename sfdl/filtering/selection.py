"""Which gathers to filter: by a header's value, by their place in the file, or from a list."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sfdl.errors import SfdlError
from sfdl.gathers.gather import Gather
from sfdl.io.segy.fields import first_byte

PLACE = "gather"
"""In place of a header field: a gather's place in the file, counted from 1."""


@dataclass(frozen=True)
class Choice:
    """The traces whose header `field`, such as "fldr", has a value in one of `ranges`.

    If it `is_list`, each value was named, and so each is expected in the input.
    """

    field: str
    ranges: Sequence[range]
    is_list: bool = False

    def __post_init__(self) -> None:
        if self.field != PLACE:
            first_byte(self.field)

    def traces(self, gather: Gather) -> np.ndarray:
        """Whether each trace is chosen."""
        values = self.values(gather)
        chosen = np.isin(values, [value for value in set(values.tolist()) if self._holds(value)])
        # A dead trace often has a blank header, and belongs with its gather all the same.
        seismic = set(chosen[~gather.passive].tolist())
        is_whole = self.field != PLACE and len(seismic) == 1
        return np.full(len(gather), seismic.pop()) if is_whole else chosen

    def values(self, gather: Gather) -> np.ndarray:
        """Each trace's value of the field."""
        if self.field == PLACE:
            return gather.places + 1
        if (values := gather.field(self.field)) is None:
            raise SfdlError(
                f"the input has no trace headers to find {self.field} in; choose its gathers by "
                f"their place in the file, as in select={PLACE}:1-5"
            )
        return values

    def _holds(self, value: int) -> bool:
        return any(value in each for each in self.ranges)


@dataclass(frozen=True)
class Selection:
    """The traces that meet every choice are filtered. The rest pass unchanged, unless `drop`."""

    choices: Sequence[Choice] = ()
    drop: bool = False

    @property
    def last_wanted(self) -> float:
        """The place, from 1, of the last gather that can reach the output."""
        places = (choice.ranges for choice in self.choices if self.drop and choice.field == PLACE)
        ends = (max((each[-1] for each in ranges if each), default=0) for ranges in places)
        return min(ends, default=math.inf)

    def traces(self, gather: Gather) -> np.ndarray:
        """Whether each trace is chosen."""
        chosen = np.ones(len(gather), bool)
        for choice in self.choices:
            chosen &= choice.traces(gather)
        return chosen


def one_of(field: str, values: Sequence[int]) -> Choice:
    """The choice of exactly these values."""
    ranges: list[range] = []
    for value in sorted(set(values)):
        start = ranges.pop().start if ranges and ranges[-1].stop == value else value
        ranges.append(range(start, value + 1))
    return Choice(field, tuple(ranges), is_list=True)
