"""Small simulated gathers, and the figures that tests of the shipped models read off them."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from sfdl.qc.planted.events import plant
from sfdl.qc.planted.kept import share_kept
from sfdl.synth.contamination import Contamination
from sfdl.synth.field.records import Signals, simulate_record
from sfdl.synth.noise import simulate_noise
from sfdl.synth.shots import simulate_shots

DT = 0.004


def line(count, traces=48, samples=400, dt=DT, seed=5, **settings):
    shots = simulate_shots(count, traces, samples, dt, seed=seed, **settings)
    return np.array([shot.data for shot in shots])


def contaminated(truth, dt=DT, **noise):
    contamination = Contamination(**{"snr": (2,)} | noise)
    noises = [contamination.noise_for(gather, dt, index) for index, gather in enumerate(truth)]
    return (truth + noises).astype(np.float32)


def raw_record(seed, kind="land", noise="cone", loudness=2):
    """Signal that sinks into hiss at late times, and noise that stands out from both."""
    rng, shape = np.random.default_rng([seed, 77]), (48, 640)
    signal = simulate_record(Signals({kind: 1}), shape, DT, rng)
    late = np.median(signal[:, 320:].std(axis=1))
    hiss, loud = (simulate_noise(name, shape, DT, rng) for name in ("hiss", noise))
    return signal + late * (hiss + loudness * loud)


def planted_share(denoise, data, seed=0, dt=DT):
    """The share of weak planted reflections that comes through `denoise`."""
    events = plant(data, dt, np.random.default_rng(seed))
    return share_kept(events, denoise(data + events.data) - denoise(data))


def new_edges(before, after):
    """How often the output's level steps within 3 traces where the input's does not."""

    def steps(data):
        level = uniform_filter1d(data.astype(float) ** 2, 100).clip(1e-30)
        return np.abs(10 * np.log10(level[3:] / level[:-3]))

    return np.mean((steps(before) < 2) & (steps(after) > 6))
