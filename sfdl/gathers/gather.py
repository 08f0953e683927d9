"""A gather: its samples, where it came from, and which of its traces are seismic."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from sfdl.io.segy.fields import get_field
from sfdl.io.segy.timing import Clock
from sfdl.io.traces import Layout

# Trace identification codes: other; dead, dummy, time break, uphole, sweep, timing, water break
# and gun signatures; vibrator signals and velocity or depth tables.
_PASSIVE_CODES = (-1, *range(2, 11), *range(18, 25))
_IS_PASSIVE = np.zeros(2**16, bool)
_IS_PASSIVE[list(_PASSIVE_CODES)] = True


def is_passive(records: np.ndarray, layout: Layout) -> np.ndarray:
    """Which traces their headers mark as dead or auxiliary."""
    if not layout.header_bytes:
        return np.zeros(len(records), bool)
    return _IS_PASSIVE[get_field(records, "trid", layout.format.order)]


@dataclass(frozen=True)
class Conventions:
    """What a file's own header adds to its trace headers.

    Without `arrange`, methods see a gather as it lies in the file. `refusal` is the message for a
    method that asks for traces which are no waveforms.
    """

    clock: Clock = field(default_factory=Clock)
    arrange: bool = True
    refusal: str = ""


_PLAIN = Conventions()


@dataclass(frozen=True, eq=False)
class Gather:
    """Neighbouring traces, as the file's own `records`.

    `index` counts gathers and `first_trace` traces in the file, both from 0. `key` is the value
    of the header field that the traces share. A very long gather comes as several runs with one
    index, and `offset` is then a run's first trace within the gather. `margins` counts the traces
    at each end of a run that are there only as context, and belong to its neighbours. `table`
    holds the big-endian trace headers that RSF keeps in a file of their own. `columns` holds
    further values for each trace, by name, which come before the headers' own.
    """

    records: np.ndarray
    layout: Layout
    dt: float
    index: int = 0
    key: int = 0
    first_trace: int = 0
    offset: int = 0
    margins: tuple[int, int] = (0, 0)
    table: np.ndarray | None = None
    conventions: Conventions = _PLAIN
    columns: Mapping[str, np.ndarray] | None = None

    def __len__(self) -> int:
        return len(self.records)

    @cached_property
    def data(self) -> np.ndarray:
        """The samples as they are in the file: float32, (trace, time)."""
        return self.layout.decode(self.records)

    @cached_property
    def passive(self) -> np.ndarray:
        """Which traces their headers mark as dead or auxiliary."""
        codes = self.field("trid")
        return np.zeros(len(self), bool) if codes is None else _IS_PASSIVE[codes]

    @cached_property
    def live(self) -> np.ndarray:
        """Which traces are neither dead, auxiliary nor all zero."""
        return ~self.passive & (self.data != 0).any(axis=1)

    @cached_property
    def start_times(self) -> np.ndarray:
        """The time of each trace's first sample, in seconds."""
        if (headers := self._headers) is None:
            return np.full(len(self), self.conventions.clock.origin)
        return self.conventions.clock.starts(*headers)

    @property
    def first_row(self) -> int:
        """Where this run starts in its gather: `offset`, which is no distance from the source."""
        return self.offset

    @property
    def numbers(self) -> np.ndarray:
        """Each trace's place in the input, from 0, even if this gather is of another sort order."""
        return (self.columns or {}).get("trace", self.first_trace + np.arange(len(self)))

    @property
    def places(self) -> np.ndarray:
        """Likewise, the place of the input's own gather that each trace lies in."""
        return (self.columns or {}).get("gather", np.full(len(self), self.index))

    def cleaned(self) -> np.ndarray:
        """A copy of `data` with dead and auxiliary traces, NaN and Inf set to zero."""
        keep = np.isfinite(self.data)
        keep[self.passive] = False
        return np.where(keep, self.data, np.float32(0))

    def field(self, name: str) -> np.ndarray | None:
        """A trace header field, such as "offset", for each trace; None for RSF without `head=`."""
        if self.columns and name in self.columns:
            return self.columns[name]
        if (headers := self._headers) is None:
            return None
        return get_field(headers[0], name, headers[1])

    def take(self, rows: slice | np.ndarray) -> "Gather":
        """Some of the traces, with their headers."""
        table = None if self.table is None else self.table[rows]
        columns = self.columns and {name: each[rows] for name, each in self.columns.items()}
        records = self.records[rows]
        return replace(self, records=records, table=table, columns=columns, margins=(0, 0))

    def without_margins(self) -> "Gather":
        """The traces that are this run's own."""
        before, after = self.margins
        own = self.take(slice(before, len(self) - after))
        return replace(own, first_trace=self.first_trace + before, offset=self.first_row + before)

    def without_samples(self) -> "Gather":
        """A small copy that has the headers, and no `data` or `live`."""
        return replace(self, records=self.records[:, : self.layout.header_bytes].copy())

    @property
    def _headers(self) -> tuple[np.ndarray, str] | None:
        if self.table is not None:
            return self.table, ">"
        return (self.records, self.layout.format.order) if self.layout.header_bytes else None
