"""Simulated records that are not ordinary shots."""

import numpy as np
from scipy.signal import butter, chirp, fftconvolve, sosfilt
from simulated import DT, line


def band_noise(rng, shape, band, dt=DT):
    noise = sosfilt(butter(3, band, "band", fs=1 / dt, output="sos"), rng.normal(size=shape))
    return (noise / noise.std()).astype(np.float32)


def earthquake(nodes=24, apart_km=0.3, dt=0.01, hz=10, seed=0):
    """P and S waves with a coda of its own on each node, 20 dB over the background."""
    rng, times = np.random.default_rng(seed), np.arange(2000) * dt
    distances, data = 5 + apart_km * np.arange(nodes)[:, None], 0
    for speed, size in ((5.5, 1), (3.2, 2.5)):
        since = times - 1 - distances / speed
        coda = band_noise(rng, (nodes, len(times)), (hz / 4, hz), dt)
        data += size * (since > 0) * np.exp(-np.abs(since) / 1.5) * coda
    data *= rng.lognormal(0, 0.4, (nodes, 1))
    return (data + 0.1 * data.std() * rng.normal(size=data.shape)).astype(np.float32)


def uncorrelated(hz=(8, 70), seconds=4, seed=0):
    times = np.arange(0, seconds, DT)
    sweep = chirp(times, hz[0], seconds, hz[1]) * np.minimum(1, 4 * np.minimum(times, times[::-1]))
    data = fftconvolve(line(1, 32, 500, seed=seed, kind="land")[0], sweep[None], axes=1)
    hiss = np.random.default_rng(seed).normal(size=data.shape)
    return (data / data.std() + 0.02 * hiss).astype(np.float32)
