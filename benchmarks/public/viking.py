"""Clean marine shots with simulated noise added, so that the truth is known."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from benchmarks.public.shots import Filter, Shot, read_shots
from sfdl.qc.metrics import snr_db
from sfdl.synth.contamination import Contamination

SNR = 2  # The RMS ratio: 6 dB.
NOISES = {
    "Swell": Contamination(("swell",), (SNR,), seed=910_001),
    "Random": Contamination(("bandpass",), (SNR,), band=(5, 100), seed=910_002),
    "Erratic": Contamination(("erratic",), (SNR,), seed=910_003),
}
"""No shipped model was trained with these seeds."""


def load(paths: Sequence[Path]) -> list[Shot]:
    (path,) = paths
    return read_shots(path)


def score(shots: Sequence[Shot], apply: Filter) -> dict[str, float]:
    """The output's signal-to-noise ratio with each noise. Every shot occurs once in a run."""
    truth, figures = np.array([shot.data for shot in shots]), {}
    for name, noise in NOISES.items():
        noisy = [s.holding(s.data + noise.noise_for(s.data, s.dt, n)) for n, s in enumerate(shots)]
        figures[f"{name}, dB"] = snr_db(truth, np.array([shot.data for shot in apply(noisy)]))
    return figures
