"""How gathers were turned into panels before patches were cut, kept so that it can be undone."""

import base64
import zlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sfdl.errors import SfdlError
from sfdl.gathers.gather import Gather
from sfdl.gathers.panels import each_panel, lies_plainly
from sfdl.gathers.store import GatherStore

_LONGEST_TEXT = 2**23  # Half of what an RSF header may hold.


@dataclass(frozen=True, eq=False)
class Arrangement:
    """Gathers `widths` traces wide and `samples` long, as a run of panels.

    Trace k of that run is the file's trace `rows[k]`, times 2 to the power `powers[k]`, and later
    by `shifts[k]` samples. All three can be undone bit for bit.
    """

    samples: int
    widths: np.ndarray
    rows: np.ndarray
    powers: np.ndarray
    shifts: np.ndarray

    @cached_property
    def first_traces(self) -> np.ndarray:
        """The place in the file of each gather's first trace, then the total."""
        return np.r_[0, np.cumsum(self.widths)]

    @cached_property
    def panel_samples(self) -> int:
        """The length of the time axis that holds every trace."""
        return self.samples + int(self.shifts.max())

    def apply(self, data: np.ndarray, places: slice) -> np.ndarray:
        """The file's traces `rows[places]` as the panels have them."""
        arranged = np.zeros((len(data), self.panel_samples), np.float32)
        np.put_along_axis(arranged, self._times(places), self._scaled(data, places, 1), axis=1)
        return arranged

    def undo(self, arranged: np.ndarray, places: slice) -> np.ndarray:
        """The inverse of `apply`. Flags are only moved."""
        data = np.take_along_axis(arranged, self._times(places), axis=1)
        return data if data.dtype == bool else self._scaled(data, places, -1)

    def spell(self) -> str:
        """As text for a header. Regular layouts take very little."""
        counts = self.samples, len(self.widths)
        numbers = np.r_[
            counts, self.widths, np.diff(self.rows, prepend=0), self.powers, self.shifts
        ]
        text = base64.b64encode(zlib.compress(numbers.astype("<i4").tobytes())).decode()
        if len(text) > _LONGEST_TEXT:
            raise SfdlError(
                "the order of so many unsorted traces does not fit in a patch file's header; "
                "cut fewer gathers at a time, or give arrange=n"
            )
        return text

    @classmethod
    def parse(cls, text: str, traces: int) -> "Arrangement":
        """The inverse of `spell`, for a file of this many traces."""
        raw = zlib.decompressobj().decompress(base64.b64decode(text), 4 * (2 + 4 * traces))
        samples, gathers, *_ = np.frombuffer(raw, "<i4", 2).tolist()
        numbers = np.frombuffer(raw, "<i4")[2:].astype(np.int64)
        steps, powers, shifts = numbers[gathers:].reshape(3, traces)
        return cls(samples, numbers[:gathers], np.cumsum(steps), powers, shifts)

    def _times(self, places: slice) -> np.ndarray:
        return self.shifts[places, None] + np.arange(self.samples)

    def _scaled(self, data: np.ndarray, places: slice, sign: int) -> np.ndarray:
        with np.errstate(invalid="ignore"):
            return np.ldexp(data, sign * self.powers[places, None].astype(np.int32))


def arrange(store: GatherStore) -> tuple[np.ndarray, Arrangement | None]:
    """The widths of an input's panels, and their arrangement unless they are its very gathers."""
    widths, panel_widths, changes = list[int](), list[int](), list[tuple[int, np.ndarray]]()
    continues = False
    for headers in store.headers():
        first, count = headers.first_trace, len(headers)
        parts = [] if lies_plainly(headers) else _parts(store.at(np.arange(first, first + count)))
        if parts:
            panel_widths += [part.shape[1] for part in parts]
            changes.append((first, np.concatenate(parts, axis=1)))
        else:
            panel_widths.append(
                count + (panel_widths.pop() if headers.first_row and continues else 0)
            )
        widths.append(count + (widths.pop() if headers.first_row else 0))
        continues = not parts
    if not changes:
        return np.array(panel_widths), None
    table = np.zeros((3, store.traces), np.int64)
    table[0] = np.arange(store.traces)
    for first, change in changes:
        table[:, first : first + change.shape[1]] = change
        table[0, first : first + change.shape[1]] += first
    return np.array(panel_widths), Arrangement(store.samples, np.array(widths), *table)


def _parts(gather: Gather) -> list[np.ndarray]:
    """The rows, powers and shifts of each panel; none if the gather is as good as it lies."""
    parts = []
    for panel in each_panel(gather):
        powers = 0 * panel.rows if panel.weights is None else np.log2(panel.weights).astype(int)
        parts.append(np.stack([panel.rows, powers, panel.shifts]))
    if not parts:
        return []
    if len(parts) == 1 and (np.diff(parts[0][0]) > 0).all() and not parts[0][1:].any():
        return []
    # Dead and auxiliary traces are in no panel, and must still be somewhere.
    others = np.setdiff1d(np.arange(len(gather)), np.concatenate([part[0] for part in parts]))
    parts[-1] = np.c_[parts[-1], np.stack([others, 0 * others, 0 * others])]
    return parts
