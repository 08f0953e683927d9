"""A field record, whatever format it came in, and what the readers of those formats share."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from sfdl.errors import SfdlError

logger = logging.getLogger(__name__)

# SEG-Y's trace identification codes.
SEISMIC, PRESSURE, VERTICAL, CROSS_LINE, IN_LINE, TRANSVERSE, RADIAL = 1, 11, 12, 13, 14, 16, 17


@dataclass(frozen=True)
class FieldFile:
    """An input, under the name that messages give it. With `salvage`, a truncated one is read."""

    path: Path
    name: str
    salvage: bool = False

    def damaged(self, problem: str) -> None:
        """Fail, or with `salvage` warn, where some of the file is lost and the rest is readable."""
        if not self.salvage:
            raise SfdlError(
                f"{self.name} {problem}; copy it again, or keep the rest with salvage=y"
            )
        logger.warning("%s %s; keeping the rest", self.name, problem)


@dataclass(frozen=True)
class FieldRecord:
    """Traces recorded together, at true amplitude. They may differ in length.

    Each trace `starts` so many seconds after `clock`, a whole second that is in UTC if `is_utc`.
    `sources` and `receivers` are (trace, 3) positions: x, y and elevation, in metres unless
    `in_feet`. `fields` are other SEG-Y trace headers, and `notes` lines for the text header.
    """

    name: str
    traces: list[np.ndarray]
    dt: float
    starts: np.ndarray
    clock: datetime | None = None
    is_utc: bool = True
    sources: np.ndarray | None = None
    receivers: np.ndarray | None = None
    in_feet: bool = False
    fields: dict[str, ArrayLike] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


@contextmanager
def reading_with(library: str, file: FieldFile) -> Iterator[list[warnings.WarningMessage]]:
    """Collect a library's warnings, and put in one line its failures, which are of any type."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            yield caught
        except (SfdlError, MemoryError):
            raise
        except Exception as error:
            reason = str(error).strip().partition("\n")[0][:120] or type(error).__name__
            raise SfdlError(
                f"{library} cannot read {file.name} ({reason}); it may be truncated or damaged, "
                "so copy it again"
            ) from error


def one_interval(intervals: list[tuple[float, str]]) -> float:
    """The sample interval of all these traces or files, each given with its name."""
    (first, first_name), *others = intervals
    for dt, name in others:
        if abs(dt - first) > 1e-6 * first:
            raise SfdlError(
                f"{first_name} is sampled every {first:g} s and {name} every {dt:g} s, and an "
                "output has one interval; convert those of each interval separately"
            )
    return first
