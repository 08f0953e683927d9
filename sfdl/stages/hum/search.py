"""Find the lines of a power supply in the spectra of traces."""

from dataclasses import dataclass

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
        power = np.asfortranarray(np.abs(fft.rfft(tapered, length)))  # It is read bin by bin.
        return cls(np.square(power, out=power), 1 / (length * dt), dt, padding)

    def bin(self, frequency: float | np.ndarray) -> np.ndarray:
        """Where a frequency shows, after aliasing."""
        bins = np.rint(aliased(frequency, self.dt) / self.step).astype(int)
        return np.minimum(bins, self.power.shape[1] - 1)

    def background(self, frequency: float) -> np.ndarray:
        """Each trace's median power beside a frequency.

        It is that of the higher side, so that the edge of the signal's band is not a line.
        """
        sides = np.sort(self.power[:, self.sides(self.bin(frequency))])
        return np.maximum(*sides[:, :, len(_SIDE) // 2].T) + np.float32(1e-30)

    def sides(self, bins: np.ndarray) -> np.ndarray:
        """The bins (..., side, bin) below and above each of these."""
        beside = bins[..., None, None] + np.array([-_SIDE, _SIDE]) * self.padding
        return self.bin(beside * self.step)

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


def humming_traces(spectra: Spectra, nominal: float) -> tuple[np.ndarray, bool]:
    """The traces in which to look for a supply near `nominal` Hz, and whether all may have it.

    This is a quick, generous test.
    """
    bands = [
        _around(order * nominal, _tolerance(order) * order * nominal, spectra.step)
        for order in detecting_orders(nominal)
    ]
    traces, bins = len(spectra.power), spectra.bin(np.concatenate(bands))
    power, sides = spectra.power.T[bins], spectra.power.T[spectra.sides(bins)]
    suspect, some = _stands(power / _ON_ONE_TRACE, sides).any(axis=0), traces // _MOST_TO_POOL + 1
    shares = _stands(power[..., ::some] / _ON_MOST_TRACES, sides[..., ::some]).mean(axis=1)
    is_widespread = traces >= _FEWEST_TO_POOL and bool(shares.max() > 0.5)
    suspect[::some] |= is_widespread
    return np.flatnonzero(suspect), is_widespread


def _tolerance(order: int) -> float:
    return _GRID_TOLERANCE if order > 1 else _GENERATOR_TOLERANCE


def _stands(power: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """Whether power (bin, trace) exceeds the median of both its sides. Counting beats sorting."""
    lower = (sides < power[:, None, None]).view(np.uint8).sum(axis=2, dtype=np.uint8)
    return np.asarray(lower.min(axis=1) > len(_SIDE) // 2)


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
