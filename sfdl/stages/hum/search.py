"""Find the lines of a power supply in the spectra of traces."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from sfdl.numerics import hann

# A grid holds its frequency well, but generators on recorded ships ran at 51 and 58.5 Hz. Only the
# fundamental is looked for so far off, or some harmonic would be near any line at all.
_GRID_TOLERANCE, _RAILWAY_TOLERANCE, _GENERATOR_TOLERANCE = 0.005, 0.01, 0.03
# A bin's power over its background. Noise passes the first on a few traces in 10,000; the
# second is for many traces together, and over the highest bin around.
_ON_ONE_TRACE, _ON_MOST_TRACES = 40.0, 2.5
_FEWEST_TO_POOL, _MOST_TO_POOL = 8, 32
_SIDE = np.arange(2, 15)  # the bins on each side of a line that give its background
_HARMONICS = (9, 40)  # at least these, folded back if they lie above Nyquist; and at most
# In measuring the frequency. At 4 ms, the second and third harmonics of 50 Hz show in one place.
_TRUST = {1: 4.0, 2: 0.5, 3: 1.0}
RAILWAY = 20.0  # Hz; below it, harmonics lie too close together to show a supply by themselves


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

    def background(self, frequency: float | np.ndarray) -> np.ndarray:
        """Each trace's median power beside a frequency, or beside each of several.

        It is that of the higher side, so that the edge of the signal's band is not a line.
        """
        sides = np.sort(self.power[:, self.sides(self.bin(frequency))])
        return np.asarray(sides[..., len(_SIDE) // 2].max(axis=-1) + np.float32(1e-30))

    def power_beside(self, frequencies: np.ndarray) -> np.ndarray:
        """The mean power to expect at each frequency. The nearest bins show a peak, as of swell."""
        nearest = self.power[:, self.sides(self.bin(frequencies))[..., :2]].mean(axis=(2, 3))
        return np.asarray(np.maximum(self.background(frequencies) / np.log(2), nearest))

    def sides(self, bins: np.ndarray) -> np.ndarray:
        """The bins (..., side, bin) below and above each of these."""
        beside = bins[..., None, None] + np.array([-_SIDE, _SIDE]) * self.padding
        return self.bin(beside * self.step)

    def around(self, bins: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The power in these bins (bin, trace), and beside them (bin, side, place, trace)."""
        return self.power.T[bins], self.power.T[self.sides(bins)]

    def heights(self, frequencies: np.ndarray) -> np.ndarray:
        """The power (trace, frequency) over its background."""
        return np.asarray(self.power[:, self.bin(frequencies)] / self.background(frequencies))


def aliased(frequency: float | np.ndarray, dt: float) -> np.ndarray:
    """The frequency from 0 to Nyquist at which another shows."""
    return np.asarray(np.abs((frequency * dt + 0.5) % 1 - 0.5) / dt)


def tapered(data: np.ndarray) -> np.ndarray:
    """Ready for `Spectra.of`."""
    return data * hann(data.shape[1]).astype(np.float32)


def suspect_traces(spectra: Spectra, nominal: float) -> np.ndarray:
    """The rows in which to look for a supply near `nominal` Hz. A quick, generous test."""
    bands = [
        _band(order * nominal, _tolerance(nominal, order) * order * nominal, spectra.step)
        for order in detecting_orders(nominal)
    ]
    power, sides = spectra.around(spectra.bin(np.concatenate(bands)))
    suspect = np.asarray(_on_each(power, sides).any(axis=0))
    some = np.s_[..., :: len(suspect) // _MOST_TO_POOL + 1]
    suspect[some] |= _on_most(power[some], sides[some]).any()
    return np.flatnonzero(suspect)


def strongest_line(spectra: Spectra, nominal: float) -> float:
    """The power, on all traces, of the strongest harmonic that could show this supply."""
    lines = spectra.bin(nominal * np.array(detecting_orders(nominal)))
    return float(spectra.power[:, lines].sum(axis=0).max())


def _tolerance(nominal: float, order: int = 1) -> float:
    if nominal <= RAILWAY:
        return _RAILWAY_TOLERANCE
    return _GRID_TOLERANCE if order > 1 else _GENERATOR_TOLERANCE


def _on_each(power: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """Whether power (bin, trace) towers over the median of both sides. Counting beats sorting."""
    is_lower = sides < power[:, None, None] / _ON_ONE_TRACE
    lower = is_lower.view(np.uint8).sum(axis=2, dtype=np.uint8)
    return np.asarray(lower.min(axis=1) > len(_SIDE) // 2)


def _on_most(power: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """Whether each bin's share of the power around it, over all traces, beats every other's.

    Flat reflections have the same ragged spectrum on all traces, so the median would not do.
    """
    sides = sides.reshape(len(power), -1, power.shape[1])
    scales = 1 / (power + sides.sum(axis=1) + np.float32(1e-30))
    highest = (sides @ scales[:, :, None]).max(axis=(1, 2))
    stands = (power * scales).sum(axis=1) > _ON_MOST_TRACES * highest
    return np.asarray(stands & (power.shape[1] >= _FEWEST_TO_POOL))


def find_fundamental(spectra: Spectra, nominal: float) -> float:
    """The frequency near `nominal` Hz whose first harmonics stand highest together.

    So it may itself be missing, as it is behind a recorder's notch filter.
    """
    trials = _band(nominal, _tolerance(nominal) * nominal, spectra.step / 4)
    on_grid = np.abs(trials / nominal - 1) <= _GRID_TOLERANCE
    score = np.zeros(len(trials))
    for order in detecting_orders(nominal):
        excess = _height_over_background(spectra, order * trials) - 1
        score += min(_TRUST[order], 1) * excess * (on_grid | (order == 1))
    fundamental, peaks = trials[np.argmax(score)], []
    for order in detecting_orders(nominal):
        near = _band(order * fundamental, spectra.padding * spectra.step, spectra.step)
        heights = _height_over_background(spectra, near)
        peaks.append((heights.max() * _TRUST[order], _peak(near, heights) / order))
    return float(max(peaks)[1])


def likely_orders(spectra: Spectra, fundamental: float) -> list[int]:
    """The low harmonics and any others that show; or none, if nothing shows a supply."""
    orders = np.arange(1, int(np.clip(0.5 / spectra.dt / fundamental, *_HARMONICS)) + 1)
    power, sides = spectra.around(spectra.bin(orders * fundamental))
    shows = _on_most(power, sides) | _on_each(power, sides).any(axis=1)
    if not shows[: len(detecting_orders(fundamental))].any():
        return []
    return [int(each) for each in orders[shows | (orders <= _HARMONICS[0])]]


def detecting_orders(nominal: float) -> tuple[int, ...]:
    """The harmonics that show a supply. The others are taken only beside one of these."""
    return (1, 2, 3) if nominal > RAILWAY else (1,)


def _band(middle: float, reach: float, step: float) -> np.ndarray:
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
