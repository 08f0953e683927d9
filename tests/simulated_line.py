"""Shots over layers of known velocity, and the zero-offset section that they should stack to."""

import numpy as np
from seismic_files import su

DT, SAMPLES, SPACING = 0.004, 400, 40
LAYERS = {0.45: 1800, 0.8: 2200, 1.25: 2800}  # zero-offset time: stacking velocity
VELOCITY = "velocity=" + ",".join(f"{time}:{speed}" for time, speed in LAYERS.items())


def reflections(midpoints, offsets):
    """Each layer's strength changes along the line, so a misplaced midpoint shows."""
    times, traces = DT * np.arange(SAMPLES), 0
    for number, (start, speed) in enumerate(LAYERS.items()):
        phase = (20 * np.pi * (times - np.hypot(start, offsets / speed)[:, None])) ** 2
        strength = np.cos(midpoints / 90 + 2 * number)
        traces = traces + strength[:, None] * (1 - 2 * phase) * np.exp(-phase)
    return traces


def land_line(shots=12, channels=24, noise=0.0):
    """The samples, the header fields and the signal of a rolling spread."""
    shot, channel = np.divmod(np.arange(shots * channels), channels)
    offsets, sources = SPACING * (channel + 1), 5000 + SPACING * shot
    fields = {"fldr": 101 + shot, "tracf": channel + 1, "cdp": 1 + 2 * shot + channel}
    fields |= {"offset": offsets, "sx": sources, "gx": sources + offsets}
    signal = reflections(sources + offsets / 2, offsets)
    data = signal + noise * np.random.default_rng(0).standard_normal(signal.shape)
    return data, fields, signal


def zero_offset_section(shots=12, channels=24):
    midpoints = 5000 + SPACING / 2 * (1 + np.arange(2 * shots + channels - 2))
    return reflections(midpoints, 0 * midpoints)


def su_line(data, fields, **changed):
    return su(data, **(fields | changed))
