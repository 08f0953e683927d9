"""What each shipped denoiser is trained on, and for how long."""

from dataclasses import dataclass, field, replace

from sfdl.patches.grid import Shape
from sfdl.synth.field.records import Signals


@dataclass(frozen=True)
class Recipe:
    """One run of the training loop, on `gathers` gathers of signal and as many of noise.

    `noises` gives each noise's share of the gathers, and `snr` the range of RMS ratios. Both modes
    remove those. `even_noises` go with `even_share` of the patches, and are the only noise in
    `even_alone_share`; `safe` removes at most `safe_share` of them. `own_cones` of the patches are
    of land shots with a cone of noise at their own source.

    `noise_tries` steers windows to where a sparse noise is. `batch` is shared among the processes.
    `until` is that of a `Schedule`; `care` and `caution` are those of `mode_loss`, whose planted
    events dip by at least `least_dip` samples a trace. `dt` is the interval that the model is for.
    Noise that `is_coherent` looks like events, so adaptation must be reminded which are signal.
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
    care: float = 1.5
    even_noises: dict[str, float] = field(
        default_factory=lambda: {"hiss": 0.6, "bandpass": 0.25, "white": 0.15}
    )
    even_share: float = 0.35
    even_alone_share: float = 0.17
    safe_share: float = 0.3
    own_cones: float = 0
    least_dip: float = 0
    dt: float = 0.004
    is_coherent: bool = False


_EVERYDAY_SIGNALS = Signals(
    {
        "marine": 0.58,
        "land": 0.22,
        "stack": 0.06,
        "corrected": 0.03,
        "modelled": 0.07,
        "textbook": 0.04,
    },
    coarse=0.1,
    scattered=0.3,
    near=0.25,
    low_source=0.03,
)
_EVERYDAY_NOISES = {
    "swell": 0.76,
    "cone": 0.06,
    "erratic": 0.08,
    "tug": 0.04,
    "spikes": 0.03,
    "hum": 0.03,
}

FOUNDATION = Recipe(
    _EVERYDAY_SIGNALS,
    _EVERYDAY_NOISES,
    steps=30000,
    until=0.7,
    learning_rate=1.2e-3,
    gathers=3000,
    seed=10,
    own_cones=0.12,
)
"""The run from nothing that the others go on from, unless they are given a start."""

RECIPES = {
    "default": replace(
        FOUNDATION,
        steps=2200,
        until=1,
        learning_rate=4e-4,
        gathers=1000,
        seed=15,
        batch=24,
        care=1.3,
    ),
    "groundroll": Recipe(
        Signals({"land": 0.7, "marine": 0.3}, coarse=0.2, reverberant=0.1, scattered=0.1),
        {"groundroll": 0.8, "cone": 0.1, "erratic": 0.07, "swell": 0.03},
        steps=900,
        batch=24,
        learning_rate=5e-4,
        gathers=500,
        seed=11,
        snr=(0.4, 14),
        noise_tries=3,
        even_share=0.55,
        even_alone_share=0.07,
        safe_share=0,
        own_cones=0.06,
        is_coherent=True,
    ),
    "interference": Recipe(
        Signals({"marine": 1.0}, reverberant=0.1, scattered=0.2, near=0.2, background=0.4),
        {"interference": 1.0},
        steps=1300,
        batch=24,
        learning_rate=5e-4,
        gathers=600,
        seed=16,
        noise_tries=4,
        patch=(64, 192),
        even_share=0,
        even_alone_share=0,
        is_coherent=True,
    ),
    "das": Recipe(
        Signals({"fibre": 0.8, "marine": 0.1, "land": 0.1}),
        {"stripes": 0.47, "fading": 0.38, "ringing": 0.1, "spikes": 0.05},
        steps=800,
        batch=16,
        learning_rate=9e-4,
        gathers=500,
        seed=14,
        snr=(0.3, 8),
        patch=(96, 128),
        even_noises={"optical": 0.7, "white": 0.15, "hiss": 0.15},
        even_share=0.7,
        even_alone_share=0.05,
        least_dip=0.2,
        dt=0.0005,
    ),
}
