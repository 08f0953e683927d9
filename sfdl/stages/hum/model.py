"""Hum as a sum of harmonics, whose phase and gain drift together as polynomials in time."""

from dataclasses import dataclass, replace

import numpy as np

from sfdl.stages.hum.search import aliased

_CLOSE = 3.0  # cycles in the record; two lines that beat more slowly look like one that drifts


@dataclass(frozen=True)
class HumModel:
    """The harmonics of these `orders`, and the `shapes` (term, time) of their drift.

    That is counted from a `track` (2, time): the fundamental's phase, and the gain.
    A trace's terms are its cosines' amplitudes, its sines', its phase's drift and its gain's.
    """

    dt: float
    fundamental: float
    orders: np.ndarray
    shapes: np.ndarray
    track: np.ndarray

    @classmethod
    def of(cls, length: int, dt: float, fundamental: float, orders: list[int]) -> "HumModel":
        """For traces of `length` samples."""
        degree = 2 + round(length * dt)  # enough for a phase that wanders in 3 s
        shapes = np.polynomial.legendre.legvander(np.linspace(-1, 1, length), degree).T[1:]
        track = 2 * np.pi * (fundamental * dt * np.arange(length) % 1), np.ones(length)
        return cls(dt, fundamental, *(np.array(at, np.float32) for at in (orders, shapes, track)))

    def narrowed(self, harmonics: np.ndarray, drift: np.ndarray, shapes: int) -> "HumModel":
        """With only these harmonics and so many shapes, and with the `drift` put in its track."""
        track = (self.track + drift.reshape(2, -1) @ self.shapes).astype(np.float32)
        return replace(
            self, orders=self.orders[harmonics], shapes=self.shapes[:shapes], track=track
        )

    @property
    def frequencies(self) -> np.ndarray:
        """Of the harmonics, in Hz."""
        return self.fundamental * self.orders.astype(float)

    def usual_shares(self) -> np.ndarray:
        """Each harmonic's share of the power, before any has been measured.

        Low, odd ones are the strongest. One that aliases onto a stronger one starts near nothing,
        or the pair would explain that one's drift away.
        """
        shares = np.where(self.orders % 2, 1, 0.1) / self.orders**2
        cycles = aliased(self.frequencies, self.dt) * self.dt * self.shapes.shape[1]
        is_hidden = (np.abs(cycles - cycles[:, None]) < _CLOSE) & (shares > shares[:, None])
        return np.where(is_hidden.any(axis=1), 0, shares)

    def by_harmonic(self, terms: np.ndarray) -> np.ndarray:
        """For (trace, term) values, each harmonic's cosine's plus its sine's."""
        count = len(self.orders)
        return np.asarray(terms[:, :count] + terms[:, count : 2 * count])

    def evaluated(self, terms: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The hum, its gain, and its derivatives (trace, term, time)."""
        count, (drifts, length) = len(self.orders), self.shapes.shape
        terms = terms.astype(np.float32)
        tracks = self.track + terms[:, 2 * count :].reshape(-1, 2, drifts) @ self.shapes
        phases, gain = tracks[:, :1] * self.orders[:, None], tracks[:, 1]
        slopes = np.empty((*terms.shape, length), np.float32)
        amplitudes, waves = terms[:, None, : 2 * count], slopes[:, : 2 * count]
        np.cos(phases, out=waves[:, :count])
        np.sin(phases, out=waves[:, count:])
        steady = amplitudes @ waves
        waves *= gain[:, None]
        turned = np.roll(amplitudes, count, axis=2) * np.r_[self.orders, -self.orders]
        np.multiply(turned @ waves, self.shapes, out=slopes[:, 2 * count : -drifts])
        np.multiply(steady, self.shapes, out=slopes[:, -drifts:])
        return steady[:, 0] * gain, gain, slopes
