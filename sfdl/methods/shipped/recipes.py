"""What each shipped denoiser is trained on, for how long, and which stages it runs in."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from sfdl.io.model import StageLists
from sfdl.old_fields import renamed_fields
from sfdl.patches.grid import Shape
from sfdl.synth.field.records import Signals


@renamed_fields(
    caution="shrinkage_charge",
    care="planted_charge",
    even_noises="background_noises",
    even_share="background_share",
    even_alone_share="background_alone_share",
    own_cones="land_share",
)
@dataclass(frozen=True)
class Recipe:
    """One run of the training loop, on `gathers` simulated gathers of signal and as many of noise.

    `noises` gives each high-amplitude noise's share of the gathers, and `snr` the range of RMS
    ratios. Both modes remove those. `background_noises` go with `background_share` of the patches,
    and are the only noise in `background_alone_share`; `safe` is to remove `safe_share` of them
    where signal shows. `land_share` of the patches are of land shots with the noise of their own
    source. Of those, `scattered_share` have a background in the signal's own band, and
    `patchy_share` have it on a few traces at a time. `bad_channels` have a few traces far above the
    rest. `dead_sections` have a run of dead channels, and `at_source` are cut where a direct wave
    dwarfs all else: in both, signal stands out as noise does.

    Safe pays `planted_charge` for planted events that it takes. They dip by at least `least_dip`
    samples a trace, and `low_share` of them lie below 12 Hz. It pays `shrinkage_charge` for the
    gather's own signal; `streak_charge` and `local_weights` are `ModeObjective`'s too.

    `noise_tries` steers windows to where a sparse noise is. `batch` is shared among the processes.
    `until` is that of a `Schedule`. `dt` is the interval that the model is for. Noise that
    `is_coherent` looks like events, so adaptation must be reminded which are signal.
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
    patch: Shape = (48, 240)
    batch: int = 12
    shrinkage_charge: float = 5
    planted_charge: float = 2
    background_noises: dict[str, float] = field(
        default_factory=lambda: {"hiss": 0.55, "bandpass": 0.3, "white": 0.15}
    )
    background_share: float = 0.35
    background_alone_share: float = 0.2
    safe_share: float = 1
    land_share: float = 0
    least_dip: float = 0
    dt: float = 0.004
    is_coherent: bool = False
    scattered_share: float = 0
    patchy_share: float = 0
    bad_channels: float = 0.05
    dead_sections: float = 0
    at_source: float = 0
    low_share: float = 0
    streak_charge: float = 25
    local_weights: tuple[float, float] = (2, 0.6)


def recipe_in(training: Mapping[str, Any]) -> Recipe | None:
    """The recipe that a model file records, if any. Settings of later releases are passed over."""
    if not isinstance(stored := training.get("settings"), dict):
        return None

    def known(kind: type, values: dict[str, Any]) -> dict[str, Any]:
        return {each.name: values[each.name] for each in fields(kind) if each.name in values}

    recipe = Recipe(**known(Recipe, stored))
    signals = Signals(**known(Signals, stored["signals"]))
    pairs = {key: tuple(value) for key, value in vars(recipe).items() if isinstance(value, list)}
    return replace(recipe, signals=signals, **pairs)  # type: ignore[arg-type]


FOUNDATION = Recipe(
    Signals(
        {
            "marine": 0.58,
            "land": 0.2,
            "stack": 0.04,
            "corrected": 0.02,
            "modelled": 0.09,
            "textbook": 0.07,
        },
        coarse=0.1,
        scattered=0.3,
        low_source=0.08,
        surface_waves=0.2,
        structure=0.7,
    ),
    {"swell": 0.78, "cone": 0.06, "erratic": 0.1, "tug": 0.04, "spikes": 0.01, "hum": 0.01},
    steps=18000,
    learning_rate=3.5e-3,
    gathers=2000,
    seed=21,
    background_alone_share=0.18,
    land_share=0.28,
    scattered_share=0.85,
    patchy_share=0.35,
    bad_channels=0.12,
    dead_sections=0.2,
    at_source=0.08,
)
"""The long run, from which each shipped model goes on."""

WARM_UP = replace(
    FOUNDATION,
    steps=1200,
    learning_rate=7e-3,
    gathers=300,
    seed=20,
    planted_charge=0.5,
    shrinkage_charge=0,
    streak_charge=0,
)
"""The run from nothing. Charged in full at once, a pass would learn to do nothing, for good."""

GENERAL = replace(
    FOUNDATION,
    signals=replace(FOUNDATION.signals, surface_waves=0.4),
    steps=2600,
    batch=24,
    learning_rate=7e-4,
    gathers=1000,
    seed=27,
    land_share=0.36,
    scattered_share=1,
    shrinkage_charge=3,
    planted_charge=2.8,
    low_share=0.4,  # Or safe cuts the whole low band wherever ground roll fills it.
)
"""Between the long run and `default`: more land shots, and larger batches to settle the weights."""

_MARINE_SIGNALS = Signals(
    {"marine": 0.85, "modelled": 0.1, "textbook": 0.05},
    reverberant=0.1,
    scattered=0.2,
    near=0.2,
    background=0.4,
)

RECIPES = {
    "default": replace(
        GENERAL,
        # Moveout stretch makes low frequencies that the general model takes for swell.
        signals=replace(GENERAL.signals, kinds=GENERAL.signals.kinds | {"corrected": 0.14}),
        steps=700,
        learning_rate=3e-4,
        gathers=500,
        seed=28,
        planted_charge=3.2,
        shrinkage_charge=4,
        low_share=0.55,
        land_share=0.42,
    ),
    "groundroll": Recipe(
        Signals(
            {"land": 0.6, "marine": 0.3, "textbook": 0.1},
            coarse=0.2,
            reverberant=0.1,
            scattered=0.1,
        ),
        {"groundroll": 0.64, "airblast": 0.22, "cone": 0.07, "erratic": 0.05, "swell": 0.02},
        steps=2600,
        learning_rate=2.5e-3,
        gathers=600,
        seed=22,
        snr=(0.4, 14),
        noise_tries=3,
        background_share=0.45,
        background_alone_share=0.07,
        safe_share=0,
        land_share=0.06,
        dead_sections=0.1,
        local_weights=(1.5, 0.6),
        planted_charge=3,
        shrinkage_charge=2,
        is_coherent=True,
    ),
    "blended": Recipe(
        _MARINE_SIGNALS,
        {"blending": 0.4, "crossfire": 0.6},
        steps=1800,
        learning_rate=2e-3,
        gathers=500,
        seed=23,
        noise_tries=4,
        background_share=0.1,
        background_alone_share=0,
        bad_channels=0,
        shrinkage_charge=2,
    ),
    # What adaptation rehearses. The shipped file is a `fast` network from an earlier release, as
    # the steered one leaves wave trains where they cross reflections.
    "interference": Recipe(
        _MARINE_SIGNALS,
        {"interference": 1},
        steps=1300,
        learning_rate=5e-4,
        gathers=600,
        seed=16,
        noise_tries=4,
        patch=(64, 192),
        background_share=0,
        background_alone_share=0,
        is_coherent=True,
        bad_channels=0,
        shrinkage_charge=1,
    ),
    "das": Recipe(
        Signals({"fibre": 0.8, "marine": 0.1, "land": 0.1}),
        {"stripes": 0.4, "fading": 0.4, "ringing": 0.15, "spikes": 0.05},
        steps=1500,
        learning_rate=2.5e-3,
        gathers=400,
        seed=24,
        snr=(0.3, 8),
        patch=(96, 112),
        background_noises={"optical": 0.7, "white": 0.15, "hiss": 0.15},
        background_share=0.7,
        background_alone_share=0.05,
        safe_share=0.3,
        planted_charge=4,
        least_dip=0.2,
        dt=0.0005,
    ),
    "stack": Recipe(
        Signals({"stack": 0.85, "textbook": 0.1, "corrected": 0.05}, uneven=0.05, structure=0.6),
        {"erratic": 0.5, "swell": 0.3, "spikes": 0.2},
        steps=3400,
        learning_rate=2.5e-3,
        gathers=600,
        seed=25,
        snr=(2, 20),
        background_share=0.25,
        background_alone_share=0.65,
        safe_share=0,
        bad_channels=0.02,
        planted_charge=6,  # No stack follows, and a diffraction is as weak as a planted event.
        shrinkage_charge=1,
        local_weights=(1.5, 1.5),
    ),
}


def stages_of(name: str) -> StageLists:
    """What runs in each mode of a shipped model."""
    first: list[dict[str, Any]] = [{"stage": "despike"}, {"stage": "hum"}, {"stage": "network"}]
    if name == "das":  # Before hum, which is slow when every channel has it.
        first.insert(1, {"stage": "stripes"})
    if name == "groundroll":
        first[-1]["near_surface"] = True
    # The network itself adds nothing to a quiet place, but it cannot see that a band is empty.
    # Safe acts only on a clear rise, as filtering a band takes time and leaves some noise.
    bands = {"stage": "restrain", "traces": 24, "places": False, "growth": 0.2}
    # Interference crosses every trace, and each neighbour has it at another time, so all help.
    later = ("wiener", "neighbours") if name in ("interference", "blended") else ("refine",)
    strong = [*first, *({"stage": each} for each in later), {"stage": "restrain", "traces": 48}]
    return {"safe": [*first, bands], "strong": strong}
