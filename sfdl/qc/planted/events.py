"""Weak reflections that suit a gather's own band, dips and amplitudes, at any sample interval."""

import math
from dataclasses import dataclass

import numpy as np

from sfdl.qc.metrics import recorded_samples

LEVEL = 0.2
_STEEPEST = 0.3  # periods a trace; events alias at 0.5
_HIGHEST = 0.2  # cycles a sample; a Ricker wavelet with a higher peak passes the Nyquist frequency
_FEWEST_PERIODS = 6  # in a record
_PERIODS_APART = 5
_FEWEST_EVENTS, _MOST_EVENTS = 3, 60
_BAND_QUANTILES = (0.2, 0.65)
_TYPICAL_TRACES = 11

Band = tuple[float, float]


@dataclass(frozen=True)
class Events:
    """Reflections to add to a gather. Each array has the gather's shape.

    `data` holds them. `scale` is their peak amplitude, which varies smoothly, and `dips` their
    slope in samples a trace, without its sign.
    """

    data: np.ndarray
    scale: np.ndarray
    dips: np.ndarray


def plant(
    data: np.ndarray,
    dt: float,
    rng: np.random.Generator,
    *,
    level: float = LEVEL,
    band: Band | None = None,
    offsets: np.ndarray | None = None,
) -> Events:
    """Hyperbolas of Ricker wavelets whose peaks are `level` times the typical local RMS.

    `band` bounds their peak frequencies, in cycles per unit of `dt`; by default it is the gather's
    own. Their apex is at zero `offsets`, or else where the gather's own events have theirs. Mutes
    and dead traces stay empty. `data` must be finite.
    """
    recorded = recorded_samples(data)
    events, dips, strongest = np.zeros((3, *data.shape), np.float32)
    if not recorded.any():
        return Events(events, np.ones_like(events), dips)
    low, high = (dt * frequency for frequency in band or own_band(data, dt))
    centred, period = _centred(data, recorded), 1 / math.sqrt(low * high)
    distances = _distances(centred, period, offsets)
    samples = data.shape[1]
    count = int(np.clip(samples / (_PERIODS_APART * period), _FEWEST_EVENTS, _MOST_EVENTS))
    # Each of the three is spread evenly over its range, so that few events cover them all.
    for time, pitch, steepness in zip(
        *(_stratified_draws(rng, count) for _ in range(3)), strict=True
    ):
        frequency = low * (high / low) ** pitch
        moveout = steepness * steepest_dip(data.shape, period) * distances
        bend = rng.uniform(0.1, 1) * moveout.max()
        times = np.hypot(bend, moveout)
        times += time * samples - rng.choice(times)
        where, wavelets = _wavelets(times, frequency, samples)
        events[where] += rng.choice((-1, 1)) * wavelets
        slopes = np.abs(np.gradient(times)) if len(times) > 1 else np.zeros(1)
        dips[where] = np.where(np.abs(wavelets) > strongest[where], slopes[where[0]], dips[where])
        strongest[where] = np.maximum(strongest[where], np.abs(wavelets))
    scale = level * _typical_amplitude(centred, recorded, period)
    return Events(events * scale * recorded, scale, dips)


def steepest_dip(shape: tuple[int, ...], period: float) -> float:
    """In samples a trace: short of aliasing, and no steeper than the gather's own diagonal."""
    return min(_STEEPEST * period, shape[1] / shape[0])


def own_band(data: np.ndarray, dt: float) -> Band:
    """The lowest and highest peak frequency for reflections in this gather, in cycles per unit.

    Noise hardly sways it: only what most traces share counts, and by its width more than by its
    strength, so that swell does not outvote the signal.
    """
    from scipy.ndimage import median_filter, uniform_filter1d

    recorded = recorded_samples(data)
    traces = _centred(data, recorded)[recorded.any(axis=1)].astype(np.float64)
    samples = data.shape[1]
    found = np.array([0.05, 0.15])
    if len(traces) and samples >= 8:
        frequencies = np.fft.rfftfreq(samples)
        power = uniform_filter1d(np.square(traces), samples // 8).clip(min=0)
        balanced = traces / np.sqrt(power + 1e-4 * power.mean(axis=1, keepdims=True) + 1e-300)
        spectra = np.abs(np.fft.rfft(balanced * np.hanning(samples)))
        # The median over frequencies passes over hum and ringing.
        shared = median_filter(np.percentile(spectra, 25, axis=0), min(samples // 32 + 1, 21))
        floor = max(np.median(shared[len(shared) // 2 :]), 0.01 * shared.max())
        weights = np.sqrt(np.maximum(shared - 1.5 * floor, 0))
        if (total := np.cumsum(weights if weights.any() else shared))[-1]:
            found = np.interp(_BAND_QUANTILES, total / total[-1], frequencies)
    lowest = min(_FEWEST_PERIODS / samples, _HIGHEST / 2)
    high = float(np.clip(found[1], 2 * lowest, _HIGHEST))
    return float(np.clip(found[0], lowest, high / 1.5)) / dt, high / dt


def _centred(data: np.ndarray, recorded: np.ndarray) -> np.ndarray:
    """Without each trace's bias, which unsigned integers and raw fibre data have."""
    bias = data.sum(axis=1, dtype=np.float64) / np.maximum(recorded.sum(axis=1), 1)
    return (data - bias[:, None].astype(np.float32)) * recorded


def _stratified_draws(rng: np.random.Generator, count: int) -> np.ndarray:
    return (rng.permutation(count) + rng.random(count)) / count


def _distances(data: np.ndarray, period: float, offsets: np.ndarray | None) -> np.ndarray:
    """How far each trace is from the apex, in trace spacings."""
    if offsets is not None and (steps := np.abs(np.diff(offsets))).any():
        return np.abs(offsets) / np.median(steps[steps > 0])
    signs, lag = np.sign(np.diff(data)), max(round(period / 4), 1)
    later = signs[:-1, :-lag] * signs[1:, lag:] - signs[:-1, lag:] * signs[1:, :-lag]
    apex = np.argmin(np.cumsum([0, *later.sum(axis=1)]))
    return np.abs(np.arange(len(data)) - apex)


def _wavelets(
    times: np.ndarray, frequency: float, samples: int
) -> tuple[tuple[np.ndarray, np.ndarray], np.ndarray]:
    """The samples that a Ricker wavelet at each trace's time reaches, and its values there."""
    reach = min(math.ceil(1.2 / frequency), samples)
    columns = np.rint(times).astype(np.int64)[:, None] + np.arange(-reach, reach + 1)
    rows, places = np.nonzero((columns >= 0) & (columns < samples))
    columns = columns[rows, places]
    phase = np.square(np.pi * frequency * (columns - times[rows]))
    return (rows, columns), (1 - 2 * phase) * np.exp(-phase)


def _typical_amplitude(data: np.ndarray, recorded: np.ndarray, period: float) -> np.ndarray:
    """A smooth local RMS that bursts and bad traces do not raise, and that silence does not end."""
    from scipy.ndimage import gaussian_filter, median_filter

    live, samples = np.flatnonzero(recorded.any(axis=1)), data.shape[1]
    count = max(round(samples / (4 * period)), 1)
    starts = np.arange(count) * samples // count
    energy = np.add.reduceat(np.square(data[live], dtype=np.float64), starts, axis=1)
    counts = np.add.reduceat(recorded[live], starts, axis=1, dtype=np.int64)
    blocks = np.sqrt(energy / np.maximum(counts, 1))
    known = blocks[blocks > 0]
    floor = max(0.1 * np.median(known), 1e-3 * np.percentile(known, 95))
    # A mute takes the level of the data below it, lest it drag their level down.
    first = blocks[np.arange(len(live)), np.argmax(counts > 0, axis=1)]
    blocks = np.where(np.cumsum(counts, axis=1) > 0, blocks, first[:, None])
    typical = median_filter(blocks, (min(_TYPICAL_TRACES, len(live)), 1))
    smooth = gaussian_filter(np.log(np.maximum(typical, floor)), (2, 0.7))
    centres = (starts + np.r_[starts[1:], samples]) / 2
    rows = np.exp([np.interp(np.arange(samples), centres, row) for row in smooth])
    nearest = np.searchsorted(live, np.arange(len(data))).clip(max=len(live) - 1)
    return rows[nearest].astype(np.float32)
