"""A real land line, scored by stacking its odd and its even shots apart.

The two stacks see the same earth through different noise. So what they have in common is signal,
and no truth is needed.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.io import loadmat

from benchmarks.public.shots import ORDER, Filter, Shot
from sfdl.io.samples import SampleFormat
from sfdl.io.segy.fields import TRACE_HEADER_BYTES, set_field
from sfdl.io.segy.new_tape import blank_headers
from sfdl.io.traces import Layout

FEET_A_SECOND = {0.6: 6400, 0.9: 7000, 1.3: 7700, 1.7: 8200, 2.1: 9000, 2.7: 10800}
"""The stacking velocity at each zero-offset time."""
MOST_STRETCH = 1.3
# Where the fold is high, and the reflections are.
MIDPOINTS, SECONDS = range(214, 255), (0.8, 2.8)


def load(paths: Sequence[Path]) -> list[Shot]:
    """The shots of a MATLAB file with samples in `D`, and SU's header fields in `H`."""
    (path,) = paths
    stored = loadmat(path, squeeze_me=True)
    data, fields = stored["D"].T.astype(np.float32), stored["H"]
    dt, numbers = float(fields["dt"][0]) / 1e6, fields["fldr"].astype(int)
    layout = Layout(data.shape[1], SampleFormat("float32", ORDER), TRACE_HEADER_BYTES)
    headers = blank_headers(layout, dt, 0, len(data))
    # The file's `scalco` does not fit its coordinates, which are whole feet, nor its `tracf` the
    # order of the channels.
    for name in ("fldr", "cdp", "offset", "sx", "gx"):
        set_field(headers, name, ORDER, fields[name].astype(int))
    shots = [Shot(headers[numbers == n], data[numbers == n], dt) for n in np.unique(numbers)]
    for shot in shots:
        set_field(shot.headers, "tracf", ORDER, 1 + np.arange(len(shot.data)))
    return shots


def stack(shots: Sequence[Shot], raw: Sequence[Shot]) -> np.ndarray:
    """Gain, correct for moveout and sum by midpoint. The gain is `raw`'s, so losses still show."""
    dt = shots[0].dt
    times = dt * np.arange(round(SECONDS[0] / dt), round(SECONDS[1] / dt))
    velocity = np.interp(times, list(FEET_A_SECOND), list(FEET_A_SECOND.values()))
    section = np.zeros((len(MIDPOINTS), len(times)))
    for shot, original in zip(shots, raw, strict=True):
        gained, recorded = shot.data * original.gain(), dt * np.arange(shot.data.shape[1])
        for trace, cdp, offset in zip(gained, shot.field("cdp"), shot.field("offset"), strict=True):
            if cdp in MIDPOINTS:
                arrivals = np.sqrt(times**2 + (offset / velocity) ** 2)
                flat = np.interp(arrivals, recorded, trace, right=0)
                section[cdp - MIDPOINTS.start] += flat * (arrivals < MOST_STRETCH * times)
    return section


def score(shots: Sequence[Shot], apply: Filter) -> dict[str, float]:
    """The share of the stacked signal kept, and the signal-to-noise ratio of the whole stack."""
    # Filtered in separate runs, so that no filter can pass one half's noise to the other.
    odd, even = shots[::2], shots[1::2]
    raw_odd, raw_even = stack(odd, odd), stack(even, even)
    new_odd, new_even = stack(apply(odd), odd), stack(apply(even), even)
    signal = np.vdot(raw_odd, raw_even)
    kept = (np.vdot(new_odd, raw_even) + np.vdot(new_even, raw_odd)) / (2 * signal)
    with np.errstate(divide="ignore", invalid="ignore"):
        shared = np.corrcoef(new_odd.ravel(), new_even.ravel())[0, 1]
        # Each half has a power ratio of shared / (1 − shared), and their sum twice that.
        ratio_db = 10 * np.log10(2 * shared / (1 - shared))
    return {"Stack, % kept": 100 * kept, "Stack S/N, dB": ratio_db}
