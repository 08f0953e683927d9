"""Turn travel times and amplitudes into traces."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

_OVERSAMPLING = 3
_MARGIN_SECONDS = 0.6


@dataclass(frozen=True)
class TimeAxis:
    """A record's time axis, with a margin so that filter tails do not wrap into the record."""

    samples: int
    dt: float

    @property
    def padded(self) -> int:
        wanted = self.samples + min(int(_MARGIN_SECONDS / self.dt), 4096)
        return 2 * fft.next_fast_len(wanted // 2 + 1, real=True)

    @property
    def times(self) -> np.ndarray:
        return np.arange(self.samples, dtype=np.float32) * self.dt

    @property
    def frequencies(self) -> np.ndarray:
        return fft.rfftfreq(self.padded, self.dt)

    @property
    def duration(self) -> float:
        return self.samples * self.dt

    def to_time(self, spectra: np.ndarray) -> np.ndarray:
        """Traces from spectra given at `frequencies`."""
        return fft.irfft(spectra.astype(np.complex64), self.padded)[..., : self.samples]

    def filtered(self, traces: np.ndarray, response: np.ndarray) -> np.ndarray:
        """Traces through a filter whose response is given at `frequencies`."""
        return self.to_time(fft.rfft(traces, self.padded) * response)

    def delay(self, seconds: np.ndarray) -> np.ndarray:
        """The spectra that delay by `seconds`, which broadcasts against `frequencies`."""
        angle = (-2 * np.pi * self.frequencies).astype(np.float32) * seconds.astype(np.float32)
        return np.cos(angle) + 1j * np.sin(angle)


def spike_spectra(axis: TimeAxis, times: np.ndarray, amplitudes: np.ndarray) -> np.ndarray:
    """Spectra of spikes at `times` (event, trace). A complex amplitude rotates the phase."""
    traces, length = times.shape[1], axis.padded * _OVERSAMPLING
    inside = (times >= 0) & (times < axis.duration + axis.dt * 10)
    fraction, below = np.modf(np.minimum(times[inside] / axis.dt * _OVERSAMPLING, length - 2))
    index = np.nonzero(inside)[1] * length + below.astype(int)
    values = np.broadcast_to(amplitudes, times.shape)[inside].astype(np.complex64)
    spikes = np.zeros(traces * length, np.complex64)
    np.add.at(spikes, index, values * (1 - fraction).astype(np.float32))
    np.add.at(spikes, index + 1, values * fraction.astype(np.float32))
    return fft.fft(spikes.reshape(traces, length))[:, : axis.padded // 2 + 1]


def white_spectra(rng: np.random.Generator, axis: TimeAxis, traces: int) -> np.ndarray:
    """Spectra of independent white noise on each trace."""
    parts = rng.standard_normal((traces, axis.padded // 2 + 1, 2), dtype=np.float32)
    return parts.view(np.complex64)[..., 0]
