"""Where noise may be removed: a band, a time window, a range of offsets, and below a mute."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from itertools import pairwise

import numpy as np

from sfdl.errors import SfdlError

logger = logging.getLogger(__name__)

_TAPER_SAMPLES = 16
_TAPER_TRACES = 3
# A quicker fade would itself put energy above the band.
_TAPER_PERIODS = 1.5
# Each side of the band fades over this share of its limit.
_BAND_TAPER = 0.25


@dataclass(frozen=True)
class Limits:
    """Frequencies are in Hz, times in seconds of recorded time, and offsets in the file's unit.

    `mute` holds (offset, time) pairs, joined by straight lines and level beyond the ends; what
    comes earlier is left alone. Offsets are distances, unless one of those given is negative.
    `taper` is how long removal takes to fade in and out. Every taper lies inside its limit.
    """

    fmin: float | None = None
    fmax: float | None = None
    tmin: float | None = None
    tmax: float | None = None
    offmin: float | None = None
    offmax: float | None = None
    mute: Sequence[tuple[float, float]] | None = None
    taper: float | None = None

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if field.name != "mute" and value is not None and not math.isfinite(value):
                raise SfdlError(f"{field.name}={value} is not a finite number")
        for name in ("fmin", "fmax", "taper"):
            if (getattr(self, name) or 0) < 0:
                raise SfdlError(f"{name}={getattr(self, name):g} must not be negative")
        ranges = {
            "f": (self.fmin or 0.0, self.fmax),
            "t": (self.tmin, self.tmax),
            "off": (self.offmin, self.offmax),
        }
        for axis, (low, high) in ranges.items():
            if low is not None and high is not None and low >= high:
                raise SfdlError(f"{axis}min={low:g} must be below {axis}max={high:g}; swap them")
        if self.mute is not None:
            object.__setattr__(self, "mute", _checked_mute(self.mute))
        if self.taper is not None and self.tmin is self.tmax is self.mute is None:
            raise SfdlError("taper= is for tmin=, tmax= and mute=; give one of them too")

    def __bool__(self) -> bool:
        return self != Limits()

    @property
    def needs_offsets(self) -> bool:
        """Whether any limit goes by offset."""
        return not (self.offmin is self.offmax is self.mute is None)

    def check_units(self, dt: float, end: float) -> None:
        """Catch limits far beyond traces that `end` at this time, as milliseconds would be."""
        if self.fmin and self.fmin >= 0.5 / dt:
            raise SfdlError(
                f"fmin={self.fmin:g} leaves nothing to filter: the data end at the Nyquist "
                f"frequency, {0.5 / dt:g} Hz; lower it"
            )
        muted = max(time for _, time in self.mute) if self.mute else None
        for name, time in {"tmin": self.tmin, "mute": muted, "tmax": self.tmax}.items():
            # Later traces may start later, and a mute may pass the end of the far ones.
            if time is not None and time > max(10 * end, 20):
                problem = (
                    f"{name}= is {time:g}, and the traces end at {end:g}; times are in seconds"
                )
                if name != "tmax":
                    raise SfdlError(problem)
                logger.warning("%s", problem)

    def apply(
        self,
        noise: np.ndarray,
        free: np.ndarray,
        dt: float,
        start_times: np.ndarray,
        offsets: np.ndarray | None,
    ) -> np.ndarray:
        """The part of `noise` (component, trace, time) within the band and the times.

        `free` is False at samples that must not change, such as those of a mute.
        """
        if self.fmin or self.fmax:
            noise = self._in_band(noise, dt)
        return noise * self._time_weights(free, dt, start_times, offsets)

    def _time_weights(
        self, free: np.ndarray, dt: float, start_times: np.ndarray, offsets: np.ndarray | None
    ) -> np.ndarray:
        """From 0 outside the window to 1 well inside it, for each sample."""
        opens, closes = self.window(len(free), offsets)
        band_taper = _TAPER_PERIODS / self.fmax if self.fmax and self.fmax < 0.5 / dt else 0
        taper = max(_TAPER_SAMPLES * dt, band_taper) if self.taper is None else self.taper
        steps = np.arange(free.shape[1], dtype=np.float32)
        first, last = ((edge - start_times) / dt for edge in (opens, closes))
        weights = _tapered_window(steps, first, last, taper / dt)
        if band_taper:
            # The ends of a trace, and its own mutes, would cut what is removed as sharply.
            weights *= _fade(_distance_to_mute(free) / np.float32(band_taper / dt))
        return weights

    def across(self, offsets: np.ndarray) -> np.ndarray:
        """For the traces of one line, in any order: from 0 outside the offsets to 1 well inside.

        The taper runs over the line's distinct offsets, so the order of the file plays no part.
        """
        stations, station_of = np.unique(offsets, return_inverse=True)
        outside = np.r_[-np.inf, np.flatnonzero(~self.holds_offsets(stations)), np.inf]
        after = np.searchsorted(outside, station_of)
        distance = np.minimum(outside[after] - station_of, station_of - outside[after - 1])
        return _fade(distance / _TAPER_TRACES)

    def holds_offsets(self, offsets: np.ndarray) -> np.ndarray:
        """Which offsets lie between `offmin` and `offmax`."""
        measured = _signed_or_absolute(offsets, self.offmin or 0, self.offmax or 0)
        low = -np.inf if self.offmin is None else self.offmin
        high = np.inf if self.offmax is None else self.offmax
        return (low <= measured) & (measured <= high)

    def window(self, traces: int, offsets: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        """The times at which removal starts and stops on each trace."""
        opens = np.full(traces, -np.inf if self.tmin is None else self.tmin)
        if self.mute is not None:
            places, times = np.array(self.mute).T
            opens = np.maximum(
                opens, np.interp(_signed_or_absolute(offsets, *places), places, times)
            )
        return opens, np.full(traces, np.inf if self.tmax is None else self.tmax)

    def _in_band(self, noise: np.ndarray, dt: float) -> np.ndarray:
        from scipy import fft

        # Mirrored, a trace has no step at its ends, and one end cannot ring into the other.
        samples = noise.shape[-1]
        length = fft.next_fast_len(samples + samples // 4, real=True)
        padded = np.pad(noise, ((0, 0), (0, 0), (0, length - samples)), "symmetric")
        frequencies, gain = np.arange(length) / (2 * length * dt), np.ones(length, np.float32)
        if self.fmin:
            gain *= _fade((frequencies / self.fmin - 1) / _BAND_TAPER)
        if self.fmax and self.fmax < 0.5 / dt:
            gain *= _fade((1 - frequencies / self.fmax) / _BAND_TAPER)
        spectrum = fft.dct(padded, overwrite_x=True)
        spectrum *= gain
        return np.asarray(fft.idct(spectrum, overwrite_x=True)[..., :samples])


def _checked_mute(mute: Sequence[tuple[float, float]]) -> tuple[tuple[float, float], ...]:
    try:
        pairs = sorted((float(offset), float(time)) for offset, time in mute)
    except (TypeError, ValueError):
        pairs = []
    if not pairs or not np.isfinite(pairs).all():
        raise SfdlError("mute= takes pairs of an offset and a time in seconds")
    for (offset, _), (following, _) in pairwise(pairs):
        if offset == following:
            raise SfdlError(f"mute= has two times for offset {offset:g}; keep one")
    return tuple(pairs)


def _signed_or_absolute(offsets: np.ndarray | None, *given: float) -> np.ndarray:
    assert offsets is not None
    return offsets if min(given) < 0 else np.abs(offsets)


def _distance_to_mute(free: np.ndarray) -> np.ndarray:
    """How many samples away the nearest one is that is not free, or is off the trace."""
    free = free[:1] if free.all() else free
    steps = np.arange(1, free.shape[1] + 1, dtype=np.float32)
    before, after = (
        steps - np.maximum.accumulate(np.where(each, 0, steps), axis=1)
        for each in (free, free[:, ::-1])
    )
    return np.asarray(np.minimum(before, after[:, ::-1]))


def _tapered_window(
    steps: np.ndarray, first: np.ndarray, last: np.ndarray, taper: float
) -> np.ndarray:
    """Each trace's weights, zero up to its sample `first` and from `last` on."""
    first, last = (edge[:, None].astype(np.float32) for edge in (first, last))
    return _fade(np.minimum(steps - first, last - steps) / np.float32(max(taper, 1e-6)))


def _fade(position: np.ndarray) -> np.ndarray:
    """A Hann ramp from 0 to 1."""
    return np.sin(np.float32(np.pi / 2) * position.clip(0, 1).astype(np.float32)) ** 2
