"""simulate.py count seed jitter sum.rsf signal.rsf blending.rsf linear.rsf: simple events.

Each component's traces are shifted at random by about `jitter` seconds. One seed gives the same
events with any jitter.
"""

import sys

import numpy as np

from sfdl.io.header import Axis
from sfdl.io.rsf.reader import write_array
from sfdl.synth.events import TimeAxis, spike_spectra

AXIS, TRACES = TimeAxis(128, 0.004), 64
OFFSETS = 12.5 * (np.arange(TRACES) - TRACES / 2)
RICKER = (AXIS.frequencies / 28) ** 2 * np.exp(-((AXIS.frequencies / 28) ** 2))


def signal_times(rng: np.random.Generator) -> np.ndarray:
    """Reflections from a source over the middle of the spread."""
    apexes = rng.uniform(0.05, 0.48, (rng.integers(3, 6), 1))
    return np.hypot(apexes + 0.5, OFFSETS / rng.uniform(1600, 2200)) - 0.5


def blending_times(rng: np.random.Generator) -> np.ndarray:
    """The shallow, strongly curved reflections of the next shot, fired with a dither."""
    apexes = rng.uniform(0.1, 0.25, (rng.integers(2, 4), 1))
    return np.hypot(apexes, OFFSETS / 1500) + rng.uniform(-0.05, 0.2)


def linear_times(rng: np.random.Generator) -> np.ndarray:
    """Another vessel's shots, from ahead or astern."""
    slowness = rng.choice([-1, 1]) * rng.uniform(0.6, 1) / 1500
    return rng.uniform(0, AXIS.duration, (rng.integers(1, 4), 1)) + slowness * OFFSETS


def record(rng: np.random.Generator, times: np.ndarray, jitter: float) -> np.ndarray:
    amplitudes = rng.choice([-1, 1], (len(times), 1)) * rng.uniform(0.5, 1, (len(times), 1))
    shifts = jitter * rng.standard_normal(TRACES)
    return AXIS.to_time(spike_spectra(AXIS, times + shifts, amplitudes) * RICKER)


count, seed, jitter, *paths = sys.argv[1:]
rng = np.random.default_rng(int(seed))
components = [
    np.stack([record(rng, times(rng), float(jitter)) for _ in range(int(count))])
    for times in (signal_times, blending_times, linear_times)
]
axes = [Axis(AXIS.samples, AXIS.dt, label="Time", unit="s"), Axis(TRACES), Axis(int(count))]
for path, data in zip(paths, [sum(components), *components], strict=True):
    write_array(path, data, axes=axes)
