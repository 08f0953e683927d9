"""Find the lines of a power supply in the spectra of traces."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from sfdl.numerics import hann

# A grid holds its frequency well, but generators on recorded ships ran at 51 and 58.5 Hz. Only the
# fundamental is looked for so far off, or some harmonic would be near any line at all.
_GRID_TOLERANCE, _GENERATOR_TOLERANCE = 0.005, 0.03
# A bin's power over its background. Noise passes the first on a few traces in 10,000; the
# second is for the median of many traces.
_ON_ONE_TRACE, _ON_MOST_TRACES = 40.0, 4.0
_FEWEST_TO_POOL, _MOST_TO_POOL = 8, 64
_SIDE = np.arange(2, 15)  # the bins on each side of a line that give its background
_HARMONICS = (9, 40)  # at least these, folded back if they lie above Nyquist; and at most
_LEAST_GAPS = (0.5, 6.0)  # bins from a line that has been taken, and from one that has not
_RAILWAY = 20.0  # Hz; below it, harmonics lie too close together to show a supply by themselves


@dataclass(frozen=True)
class Spectra:
    """The power (trace, frequency) of tapered traces, in bins `step` Hz apart.

    There are `padding` bins for each that the traces' length resolves.
    """

    power: np.ndarray
    step: float
    dt: float
    padding: int

    @classmethod
    def of(cls, tapered: np.ndarray, dt: float, padding: int = 1) -> "Spectra":
        """Of traces that fall to zero at their ends."""
        length = fft.next_fast_len(padding * tapered.shape[1], real=True)
        power = np.abs(fft.rfft(tapered, length))
        return cls(np.square(power, out=power), 1 / (length * dt), dt, padding)

    def bin(self, frequency: float | np.ndarray) -> np.ndarray:
        """Where a frequency shows, after aliasing."""
        bins = np.rint(aliased(frequency, self.dt) / self.step).astype(int)
        return np.minimum(bins, self.power.shape[1] - 1)

    def background(self, frequency: float | np.ndarray) -> np.ndarray:
        """Each trace's median power beside a frequency, which may be one for each trace.

        It is that of the higher side, so that the edge of the signal's band is not a line.
        """
        traces, count = self.power.shape
        bins = self.bin(frequency).reshape(-1, 1, 1) + np.array([-_SIDE, _SIDE]) * self.padding
        if bins.min() < 0 or bins.max() >= count:
            bins = self.bin(bins * self.step)
        sides = np.sort(self.power.take(count * np.arange(traces)[:, None, None] + bins))
        return np.maximum(*sides[:, :, len(_SIDE) // 2].T) + np.float32(1e-30)

    def shows_line(self, frequency: float) -> bool:
        """Whether a line stands at this frequency, high on one trace or plainly on most."""
        heights = self.power[:, self.bin(frequency)] / self.background(frequency)
        on_most = len(heights) >= _FEWEST_TO_POOL and np.median(heights) > _ON_MOST_TRACES / 2
        return bool(on_most or heights.max() > _ON_ONE_TRACE)


def aliased(frequency: float | np.ndarray, dt: float) -> np.ndarray:
    """The frequency from 0 to Nyquist at which another shows."""
    return np.asarray(np.abs((frequency * dt + 0.5) % 1 - 0.5) / dt)


def tapered(data: np.ndarray) -> np.ndarray:
    """Ready for `Spectra.of`."""
    return data * hann(data.shape[1]).astype(np.float32)


def humming_traces(spectra: Spectra, nominal: float) -> np.ndarray:
    """Which traces may hold the hum of a supply near `nominal` Hz. A quick, generous test."""
    suspect = np.zeros(len(spectra.power), bool)
    some = replace(spectra, power=spectra.power[:: len(suspect) // _MOST_TO_POOL + 1].copy())
    for order in detecting_orders(nominal):
        tolerance = _GRID_TOLERANCE if order > 1 else _GENERATOR_TOLERANCE
        band = _around(order * nominal, tolerance * order * nominal, spectra.step)
        power = spectra.power[:, spectra.bin(band)]
        peaks = power.argmax(axis=1)
        if len(power) >= _FEWEST_TO_POOL:
            usual = band[np.bincount(peaks).argmax()]
            heights = some.power[:, some.bin(usual)] / some.background(usual)
            if np.count_nonzero(heights > _ON_MOST_TRACES) > len(heights) / 2:
                return np.ones_like(suspect)
        suspect |= power.max(axis=1) > _ON_ONE_TRACE * spectra.background(band[peaks])
    return suspect


def find_fundamental(spectra: Spectra, nominal: float) -> float:
    """The frequency near `nominal` Hz whose first harmonics stand highest together.

    So it may itself be missing, as it is behind a recorder's notch filter.
    """
    trials = _around(nominal, _GENERATOR_TOLERANCE * nominal, spectra.step / 4)
    on_grid = np.abs(trials / nominal - 1) <= _GRID_TOLERANCE
    score = np.zeros(len(trials))
    for order in detecting_orders(nominal):
        score += (_height_over_background(spectra, order * trials) - 1) * (on_grid | (order == 1))
    fundamental, peaks = trials[np.argmax(score)], []
    for order in detecting_orders(nominal):
        near = _around(order * fundamental, spectra.padding * spectra.step, spectra.step)
        heights = _height_over_background(spectra, near)
        peaks.append((heights.max(), _peak(near, heights) / order))
    return float(max(peaks)[1])


def further_orders(spectra: Spectra, fundamental: float, known: list[int]) -> list[int]:
    """The harmonics that show in spectra from which the `known` ones have been taken.

    Odd ones, the stronger in practice, come first. One that aliases close to another must wait
    until that has been taken too, as it may be only its skirt.
    """
    highest = int(np.clip(0.5 / spectra.dt / fundamental, *_HARMONICS))
    telling, found = detecting_orders(fundamental), list[int]()
    for order in sorted(range(1, highest + 1), key=lambda at: (at not in telling, at % 2 == 0)):
        if not known and not found and order not in telling:
            break
        places = aliased(fundamental * np.array([order, *known, *found]), spectra.dt)
        gaps = np.abs(places[1:] - places[0]) / (spectra.step * spectra.padding)
        is_apart = (gaps > np.repeat(_LEAST_GAPS, [len(known), len(found)])).all()
        if is_apart and spectra.shows_line(order * fundamental):
            found.append(order)
    return found


def close_together(spectra: Spectra, fundamental: float, orders: list[int]) -> list[list[int]]:
    """The harmonics in groups, each of those that alias close to its first."""
    groups: dict[float, list[int]] = {}
    for order in orders:
        place = float(aliased(order * fundamental, spectra.dt)) / (spectra.step * spectra.padding)
        first = next((at for at in groups if abs(at - place) < _LEAST_GAPS[1]), place)
        groups.setdefault(first, []).append(order)
    return list(groups.values())


def detecting_orders(nominal: float) -> tuple[int, ...]:
    """The harmonics that show a supply. The others are taken only beside one of these."""
    return (1, 2, 3) if nominal > _RAILWAY else (1,)


def _around(middle: float, reach: float, step: float) -> np.ndarray:
    steps = round(reach / step)
    return middle + step * np.arange(-steps, steps + 1)


def _height_over_background(spectra: Spectra, band: np.ndarray) -> np.ndarray:
    """How high the traces stand at these frequencies. By amplitude, so that no trace decides."""
    background = spectra.background(band[len(band) // 2])[:, None]
    places = aliased(band, spectra.dt) / spectra.step
    bins = np.arange(int(places.min()), min(int(places.max()) + 2, spectra.power.shape[1]))
    return np.interp(places, bins, np.sqrt(spectra.power[:, bins] / background).mean(axis=0))


def _peak(band: np.ndarray, heights: np.ndarray) -> float:
    """The frequency of the highest point, between bins by a parabola through the logarithms."""
    middle = 1 + int(np.argmax(heights[1:-1]))
    below, top, above = np.log(heights[middle - 1 : middle + 2] + 1e-30)
    shift = (above - below) / max(4 * top - 2 * below - 2 * above, 1e-9)
    return float(band[middle] + np.clip(shift, -1, 1) * (band[1] - band[0]))
