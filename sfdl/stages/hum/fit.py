"""Fit steady sinusoids to each trace by weighted least squares.

Quiet times weigh most, so that first breaks and ground roll do not leak into the fit. A sinusoid's
amplitude and phase are polynomials in time, of no higher degree than the trace clearly shows. So a
drift is followed, and the background at a line's frequency stays: there is no notch.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from sfdl.stages.hum.search import Spectra

_LONGEST_BLOCK, _FEWEST_BLOCKS = 0.2, 16  # seconds between the times at which weights are set
# No time counts as quieter than these shares of a trace's mean power and of its hum's. A fit that
# chased the last of the hum through a silence would go astray everywhere else.
_QUIETEST, _QUIETEST_UNDER_HUM = 1e-4, 0.005
# In units of the background that one term of the polynomial takes by chance:
_COST_OF_A_TERM, _COMMON_DRIFT = 4.0, 2.0
_CLEAR, _CLEAR_IN_COMPANY = 25.0, -2.0
_COMPANY, _FEWEST_IN_COMPANY = 0.25, 4  # the traces on which a line must show, to be widespread
# Standard deviations of the amplitude over its mean. Ringing that a source set off dies away,
# which many traces show together sooner than one does.
_MOST_UNSTEADY, _MOST_DECAY = 0.35, 0.2
# Hum grows under a recorder's gain. In fewer cycles than these, so does ground roll as it arrives.
_CYCLES_TO_GROW = 150
_RIDGE = 1e-8  # At 0 Hz and at Nyquist, a sine is zero on every sample.


@dataclass(frozen=True)
class Weights:
    """Inverse power, as `knots` (trace, knot) joined by `hats` (knot, time) into `samples`."""

    knots: np.ndarray
    hats: np.ndarray
    samples: np.ndarray

    @classmethod
    def of(cls, rest: np.ndarray, hum: np.ndarray | None, live: np.ndarray, dt: float) -> "Weights":
        """For traces that hold `rest` beside their `hum`. They fall to zero at mutes and ends."""
        length = rest.shape[1]
        blocks = max(_FEWEST_BLOCKS, round(length * dt / _LONGEST_BLOCK))
        places = np.linspace(0, blocks, length) - np.arange(1, blocks)[:, None]
        hats = np.maximum(1 - np.abs(places), 0).astype(np.float32)
        means = hats.T / hats.sum(axis=1)
        power = np.square(rest) @ means
        beside = np.pad(power, ((0, 0), (1, 1)), "edge")
        power = (beside[:, :-2] + 2 * power + beside[:, 2:]) / 4
        power += _QUIETEST * power.mean(axis=1, keepdims=True) + 1e-30
        if hum is not None:
            power += _QUIETEST_UNDER_HUM * np.square(hum).mean(axis=1, keepdims=True)
        knots = (live @ means > 0.99) * (power.min(axis=1, keepdims=True) / power)
        return cls(knots, hats, knots @ hats)


def fit_lines(
    data: np.ndarray, weights: Weights, background: Spectra, lines: list[float], humming: np.ndarray
) -> np.ndarray:
    """The sinusoids of a line in each trace, or zeros where they are not clear and steady.

    `lines` has its frequency, and then any whose aliases lie too close to be fitted apart from it.
    `background` holds the spectra of the weighted traces, less the hum that is known so far.
    Traces that are known to be `humming` need not show that this line is steady.
    """
    length, dt, frequency = data.shape[1], background.dt, lines[0]
    degrees = np.arange(3 + round(length * dt))  # enough for a phase that wanders in 3 s
    polynomials = np.polynomial.legendre.legvander(np.linspace(-1, 1, length), degrees[-1])
    # The first line's constant and slope, the other lines', and then the rest by degree.
    order = sorted(product(degrees, range(len(lines))), key=lambda term: (max(term[0], 1), term[1]))
    degree, line = np.transpose(order)
    phases = 2 * np.pi * dt * np.outer(np.arange(length), lines)
    carriers = np.stack([np.cos(phases), np.sin(phases)], axis=2)
    basis = (polynomials[:, degree, None] * carriers[:, line]).reshape(length, -1)
    shapes, terms = polynomials[:, degree] * (line == 0), len(order)

    total = weights.samples.sum(axis=1, dtype=np.float64) + 1e-30
    ridge = _RIDGE * total[:, None, None] * np.eye(2 * terms)
    # Under Cholesky's factor the terms are independent, and stay in order of degree.
    whiten = np.linalg.inv(np.linalg.cholesky(_normal_matrices(weights, basis) + ridge))
    parts = np.einsum("tij,tj->ti", whiten, (data * weights.samples) @ basis.astype(np.float32))
    chance = 2 * background.background(frequency) / np.log(2) / total
    evidence = np.square(parts).reshape(-1, terms, 2).sum(axis=2) / chance[:, None]
    gain = np.cumsum(evidence - _costs(evidence), axis=1)
    decay = _decay(parts[evidence[:, 0] > 2 * _COST_OF_A_TERM])
    parts *= np.arange(2 * terms) // 2 <= gain.argmax(axis=1)[:, None]
    amplitudes = np.einsum("tji,tj->ti", whiten, parts)

    may_grow = frequency * length * dt >= _CYCLES_TO_GROW
    is_steady = _is_steady(amplitudes, shapes, weights, 1 / 3 if may_grow else 0)
    is_steady &= (decay if may_grow else abs(decay)) < _MOST_DECAY
    best = np.where(humming | is_steady, gain.max(axis=1), -np.inf)
    company = np.count_nonzero(best > _COST_OF_A_TERM)
    is_widespread = company >= max(_COMPANY * len(data), _FEWEST_IN_COMPANY)
    taken = best > (_CLEAR_IN_COMPANY if is_widespread else _CLEAR)
    return np.matmul(amplitudes * taken[:, None], basis.T, dtype=np.float32)


def _normal_matrices(weights: Weights, basis: np.ndarray) -> np.ndarray:
    """Each trace's weighted products of the basis, summed knot by knot."""
    at_knots = []
    for hat in weights.hats:
        near = np.flatnonzero(hat)
        at_knots.append((basis[near].T * hat[near]) @ basis[near])
    return np.tensordot(weights.knots.astype(np.float64), at_knots, 1)


def _costs(evidence: np.ndarray) -> np.ndarray:
    """The evidence that each term must bring: less for a drift that most traces show."""
    costs = np.full(evidence.shape[1], _COST_OF_A_TERM)
    if len(evidence) >= _FEWEST_IN_COMPANY:
        costs[1:] = np.where(np.median(evidence[:, 1:], axis=0) > _COMMON_DRIFT, 0, costs[1:])
    return costs


def _decay(parts: np.ndarray) -> float:
    """How fast the amplitude falls on most traces: the linear term, in phase with the constant."""
    constant, slope = parts[:, :2], parts[:, 2:4]
    shares = (constant * slope).sum(axis=1) / np.square(constant).sum(axis=1)
    return -float(np.median(shares)) if len(shares) else 0.0


def _is_steady(
    amplitudes: np.ndarray, shapes: np.ndarray, weights: Weights, start: float
) -> np.ndarray:
    """Whether the amplitude holds, from this share of each trace's length to its end."""
    at_knots = shapes[weights.hats.argmax(axis=1)].T
    size = np.hypot(amplitudes[:, ::2] @ at_knots, amplitudes[:, 1::2] @ at_knots)
    passed = np.cumsum(weights.knots > 0, axis=1)
    late = weights.knots * (passed > start * passed[:, -1:])
    total, mean, square = ((late * size**power).sum(axis=1) for power in (0, 1, 2))
    return np.asarray(square * total <= (1 + _MOST_UNSTEADY**2) * mean**2)
