"""A folded, faulted impedance model, its stacked sections, and their inversion with PyLops.

Run as `poststack.py sections.rsf impedance.rsf count`, it writes both. Impedance is logarithmic.
"""

import sys

import numpy as np
from scipy.ndimage import gaussian_filter

from sfdl.errors import import_extra
from sfdl.io.header import Axis
from sfdl.io.rsf.reader import write_array
from sfdl.synth.randomness import smooth_field

pylops = import_extra("pylops", "inversion")

DT, TRACES, SAMPLES = 0.002, 192, 448
# PyLops leaves out the half in reflectivity = d(log impedance) / 2.
WAVELET = pylops.utils.wavelets.ricker(DT * np.arange(41), f0=30)[0] / 2


def log_impedance(rng: np.random.Generator) -> np.ndarray:
    """Blocky layers, as (trace, time)."""
    trace, time = np.indices((TRACES, SAMPLES))
    folded = time + 14 * smooth_field(rng, (TRACES, SAMPLES), (70, 500))
    folded += 12 * (trace > rng.uniform(0.3, 0.6) * TRACES + 0.1 * time)
    layers = np.repeat(rng.normal(0, 0.08, SAMPLES), rng.integers(4, 20, SAMPLES))
    return 8.4 + time / SAMPLES / 2 + np.interp(folded + 100, np.arange(len(layers)), layers)


def invert(section: np.ndarray, true_impedance: np.ndarray) -> np.ndarray:
    """Regularised least squares, from a smooth version of the true model."""
    background = gaussian_filter(true_impedance, (10, 25)).T.astype(float)
    inverted, _ = pylops.avo.poststack.PoststackInversion(
        section.T.astype(float), WAVELET, m0=background, epsR=0.5, damp=0.05, iter_lim=30
    )
    return inverted.T


if __name__ == "__main__":
    *paths, count = sys.argv[1:]
    impedance = np.stack([log_impedance(np.random.default_rng(n)) for n in range(int(count))])
    modelling = pylops.avo.poststack.PoststackLinearModelling(WAVELET, SAMPLES, TRACES)
    sections = np.stack([(modelling @ model.T).T for model in impedance])
    axes = [Axis(SAMPLES, DT, label="Time", unit="s"), Axis(TRACES), Axis(int(count))]
    for path, data in zip(paths, (sections, impedance), strict=True):
        write_array(path, data, axes=axes)
