"""What each shipped denoiser was trained on, and for how long."""

from dataclasses import dataclass

from sfdl.patches.grid import Shape


@dataclass(frozen=True)
class Signals:
    """The share of the gathers from each kind of survey, and with each field effect.

    `coarse` gathers have 50 to 110 m between traces, which makes reflections steep and aliased.
    """

    kinds: dict[str, float]
    coarse: float = 0
    uneven: float = 0.25
    reverberant: float = 0.3
    scattered: float = 0
    background: float = 0


@dataclass(frozen=True)
class Recipe:
    """One run of the training loop, on `gathers` gathers of signal and as many of noise.

    `noises` gives each noise's share of the gathers, and `snr` the range of RMS ratios.
    `noise_tries` steers windows to where a sparse noise is. `batch` is shared among the processes.
    `until` is that of a `Schedule`, and `caution` that of `cautious_loss`.
    """

    signals: Signals
    noises: dict[str, float]
    steps: int
    learning_rate: float
    gathers: int
    seed: int
    until: float = 1
    snr: tuple[float, float] = (0.6, 18)
    noise_tries: int = 1
    patch: Shape = (48, 256)
    batch: int = 12
    caution: float = 0


_EVERYDAY_NOISES = {
    "swell": 0.58,
    "ambient": 0.11,
    "bandpass": 0.12,
    "erratic": 0.09,
    "white": 0.04,
    "tug": 0.04,
    "spikes": 0.02,
}

FOUNDATION = Recipe(
    Signals({"marine": 0.7, "land": 0.18, "stack": 0.12}, coarse=0.05),
    _EVERYDAY_NOISES,
    steps=30000,
    until=0.7,
    learning_rate=1.2e-3,
    gathers=3000,
    seed=0,
)
"""The run from nothing that every shipped model goes on from."""

RECIPES = {
    "default": Recipe(
        Signals({"marine": 0.75, "land": 0.15, "stack": 0.1}, coarse=0.04, scattered=0.35),
        _EVERYDAY_NOISES,
        steps=8000,
        learning_rate=5.5e-4,
        gathers=1600,
        seed=3,
    ),
    "groundroll": Recipe(
        Signals(
            {"land": 0.7, "marine": 0.3}, coarse=0.3, reverberant=0.1, scattered=0.1, background=0.5
        ),
        {"groundroll": 0.88, "erratic": 0.08, "swell": 0.04},
        steps=8000,
        learning_rate=9e-4,
        gathers=1000,
        seed=1,
        snr=(0.4, 14),
        noise_tries=3,
        caution=0.7,
    ),
    "interference": Recipe(
        Signals({"marine": 1.0}, reverberant=0.1, scattered=0.2, background=0.4),
        {"interference": 1.0},
        steps=4500,
        learning_rate=9e-4,
        gathers=800,
        seed=2,
        noise_tries=4,
        patch=(64, 192),
        caution=0.7,
    ),
}
