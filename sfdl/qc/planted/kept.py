"""The share of planted events that a filter keeps: in all, and bin by bin."""

import math
from dataclasses import dataclass, field

import numpy as np

from sfdl.qc.metrics import require_same_shape
from sfdl.qc.planted.events import Events

_LEAST_SHARE = 0.002  # of the events' energy; a bin with less would show mostly chance


def share_kept(events: Events, response: np.ndarray, added: np.ndarray | None = None) -> float:
    """How much of the events' amplitude is in `response`, or NaN if there are no events.

    `response` is the filter's output with the events, minus its output without them. Events count
    alike, however strong their surroundings. `added` is what the input really gained, where
    rounding or clipping made that differ from the events.

    >>> from sfdl.qc.planted.events import plant
    >>> rng = np.random.default_rng(0)
    >>> events = plant(rng.standard_normal((24, 250)), 0.004, rng)
    >>> round(share_kept(events, 0.7 * events.data), 3)
    0.7
    """
    pattern, *versions = _balanced(events, response, added)
    kept, planted = (float(np.sum(pattern * version)) for version in versions)
    return kept / planted if planted > 0 else math.nan


@dataclass
class Bins:
    """The sums behind a share kept, between each pair of `edges`."""

    edges: np.ndarray
    sums: np.ndarray = field(init=False)

    def __post_init__(self) -> None:
        self.sums = np.zeros((2, len(self.edges) - 1))

    def add(self, places: np.ndarray, products: list[np.ndarray]) -> None:
        """Count what was kept and what was planted at each place."""
        self.sums += [np.histogram(places, self.edges, weights=each)[0] for each in products]

    @property
    def shares(self) -> np.ndarray:
        """NaN where too little was planted to tell."""
        kept, planted = self.sums
        enough = planted > max(_LEAST_SHARE * planted.sum(), 0)
        return np.divide(kept, planted, out=np.full_like(kept, np.nan), where=enough)


@dataclass
class Breakdown:
    """Shares kept over many gathers, whose samples are `dt` apart from `start` on.

    Frequencies are in cycles per unit of `dt`, and dips in that unit a trace.
    """

    dt: float
    start: float
    time: Bins
    frequency: Bins
    offset: Bins
    dip: Bins

    def add(
        self, events: Events, response: np.ndarray, added: np.ndarray, offsets: np.ndarray
    ) -> None:
        """Count a gather. The arguments are those of `share_kept`, and each trace's offset."""
        pattern, *versions = _balanced(events, response, added)
        products, samples = [pattern * version for version in versions], pattern.shape[1]
        self.time.add(self.start + self.dt * np.arange(samples), [p.sum(0) for p in products])
        self.offset.add(offsets, [product.sum(1) for product in products])
        touched = pattern != 0
        self.dip.add(self.dt * events.dips[touched], [product[touched] for product in products])
        spectrum = np.fft.rfft(pattern).conj()
        crossed = [(spectrum * np.fft.rfft(version)).real.sum(0) for version in versions]
        self.frequency.add(np.fft.rfftfreq(samples, self.dt), crossed)

    @property
    def overall(self) -> float:
        """The share kept in all that was added."""
        kept, planted = self.time.sums.sum(axis=1)
        return float(kept / planted) if planted > 0 else math.nan

    @property
    def curves(self) -> dict[str, Bins]:
        """The four sets of bins, by name."""
        return {name: getattr(self, name) for name in ("time", "frequency", "offset", "dip")}


def _balanced(events: Events, response: np.ndarray, added: np.ndarray | None) -> list[np.ndarray]:
    require_same_shape(events.data, response)
    arrays = events.data, response, events.data if added is None else added
    return [np.divide(array, events.scale, dtype=np.float64) for array in arrays]
