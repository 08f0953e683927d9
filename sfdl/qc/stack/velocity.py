"""Normal moveout, and a semblance scan that picks one velocity function for a line."""

from dataclasses import dataclass

import numpy as np

from sfdl.qc.gains import agc_gain
from sfdl.qc.stack.geometry import NoStackError

MOST_STRETCH = 1.3  # the usual stretch mute, which also takes out the first breaks
# From soil in metres a second to hard rock in feet a second, 2.5% apart: headers seldom say which.
_VELOCITIES = np.geomspace(500, 20000, 150)
_SCAN_SAMPLES = 2**19  # about a second's work
_SCANNED_TIMES = 500  # semblance is summed over time, so a few samples stand for the rest
_PATH_TIMES = 100
_MOST_PICKS = 12
_WEAKEST_PICK = 0.1  # of the strongest; between weaker peaks and noise there is no telling
_STEP_COST = 0.01  # of the strongest peak, for each 2.5%, so that the path does not chase noise


@dataclass(frozen=True)
class Velocity:
    """Stacking velocities at zero-offset times: linear between them, and constant beyond."""

    times: tuple[float, ...]
    values: tuple[float, ...]

    def at(self, times: np.ndarray) -> np.ndarray:
        """The velocity at each of these times."""
        return np.interp(times, self.times, self.values)

    def __str__(self) -> str:
        return ",".join(f"{t:g}:{v:g}" for t, v in zip(self.times, self.values, strict=True))


class Moveout:
    """Where the samples at zero-offset `times` lie in traces that begin at `starts`."""

    def __init__(
        self,
        times: np.ndarray,
        velocities: np.ndarray | float,
        offsets: np.ndarray,
        starts: np.ndarray,
        dt: float,
        samples: int,
    ) -> None:
        times = times.astype(np.float32)
        delays = offsets.astype(np.float32)[:, None] / np.asarray(velocities, np.float32)
        arrivals = np.sqrt(times**2 + delays**2)
        places = (arrivals - starts.astype(np.float32)[:, None]) / np.float32(dt)
        inside = (arrivals <= MOST_STRETCH * times) & (places >= 0) & (places <= samples - 1)
        earlier = places.clip(0, samples - 2).astype(np.int32)
        self._later_share = (places - earlier.astype(np.float32)) * inside
        self._earlier_share = inside - self._later_share
        self._earlier = earlier + samples * np.arange(len(offsets))[:, None]

    def __call__(self, traces: np.ndarray) -> np.ndarray:
        """The traces after moveout; zero where it stretches them too far."""
        flat = traces.ravel()
        earlier, later = flat.take(self._earlier), flat[1:].take(self._earlier)
        return self._earlier_share * earlier + self._later_share * later


def scanned_traces(midpoints: np.ndarray, samples: int) -> np.ndarray:
    """The traces worth scanning: those of the midpoints with most fold, midpoint by midpoint."""
    _, bins, folds = np.unique(midpoints, return_inverse=True, return_counts=True)
    order = np.lexsort((bins, -folds[bins]))
    order = order[folds[bins][order] > 1][: max(_SCAN_SAMPLES // samples, 2)]
    if not len(order):
        raise NoStackError("no two of the first traces share a midpoint; give velocity=")
    return order


def pick_velocity(
    traces: np.ndarray,
    midpoints: np.ndarray,
    offsets: np.ndarray,
    starts: np.ndarray,
    times: np.ndarray,
    dt: float,
) -> Velocity:
    """The function that lines up most in these traces, which come midpoint by midpoint.

    It never falls with time, which keeps it off multiples and source-generated noise.
    """
    from scipy.ndimage import uniform_filter1d
    from scipy.signal import find_peaks

    times = times[:: max(len(times) // _SCANNED_TIMES, 1)]
    gained = (traces * agc_gain(traces)).astype(np.float32)
    firsts = np.flatnonzero(np.r_[True, np.diff(midpoints) != 0])
    sums = np.zeros((2, len(_VELOCITIES), len(times)))
    for at, velocity in enumerate(_VELOCITIES):
        flat = Moveout(times, velocity, offsets, starts, dt, traces.shape[1])(gained)
        stacks, folds = (np.add.reduceat(each, firsts) for each in (flat, np.abs(np.sign(flat))))
        # Products of different traces only: a mute that leaves one trace must not score.
        sums[0, at] = np.square(stacks).sum(0) - np.square(flat).sum(0)
        sums[1, at] = (folds * (folds - 1)).sum(0)
    block = max(len(times) // _PATH_TIMES, 1)
    products, pairs = uniform_filter1d(sums, 2 * block + 1)
    # In units of what chance would give, so that shallow events, which have little fold, count.
    semblance = products / np.sqrt(pairs.clip(min=1))
    path = np.repeat(_rising_path(semblance[:, block // 2 :: block].T), block)
    path = np.pad(path, (0, block), mode="edge")[: len(times)]
    strength = semblance[path, np.arange(len(times))]
    least = max(_WEAKEST_PICK * strength.max(), 1e-6)
    peaks, _ = find_peaks(strength, least, distance=max(len(times) // (2 * _MOST_PICKS), 1))
    if not len(peaks):
        raise NoStackError("the semblance scan found no reflections; give velocity=")
    peaks = np.sort(peaks[np.argsort(-strength[peaks])][:_MOST_PICKS])
    # Rounded as they are printed, so that velocity= repeats the stack exactly.
    return Velocity(
        tuple(float(f"{time:.4g}") for time in times[peaks]),
        tuple(float(f"{value:.3g}") for value in _VELOCITIES[path[peaks]]),
    )


def _rising_path(semblance: np.ndarray) -> np.ndarray:
    """A velocity's index for each row of (time, velocity), never falling, with the greatest sum."""
    costs = _STEP_COST * max(semblance.max(), 0) * np.arange(semblance.shape[1])
    totals = [semblance[0]]
    for row in semblance[1:]:
        totals.append(row + np.maximum.accumulate(totals[-1] + costs) - costs)
    path = [int(totals.pop().argmax())]
    for total in reversed(totals):
        path.append(int((total + costs)[: path[-1] + 1].argmax()))
    return np.array(path[::-1])
