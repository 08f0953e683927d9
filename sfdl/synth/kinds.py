"""The names of the simulated noises, apart from their code so that listing them is quick."""

NOISE_KINDS = (
    "swell",
    "white",
    "bandpass",
    "ambient",
    "erratic",
    "spikes",
    "hiss",
    "hum",
    "cone",
    "stripes",
    "optical",
    "fading",
    "ringing",
    "tug",
    "linear",
    "groundroll",
    "interference",
    "blending",
    "airblast",
    "crossfire",
)
