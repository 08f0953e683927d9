"""Fit a supply's hum to each trace by weighted least squares.

Quiet times weigh most, so that first breaks and ground roll do not leak into the fit. The traces
show together how large each harmonic and each term of the drift is (MacKay's evidence rule), and a
term is shrunk as far as it is lost in the background. So the signal at a line's frequency stays.
"""

from collections.abc import Iterator
from dataclasses import dataclass, fields

import numpy as np

from sfdl.stages.hum.model import HumModel
from sfdl.stages.hum.quiet_times import share_recorded, weighted

_STRIP = 2**19  # derivatives that are held at once
_SAMPLE = 24  # traces that stand for a larger panel
_NEEDED = 10.0  # a harmonic's power over that of chance, on one of those
_STEPS = 12  # at most
_SETTLED = 1e-3  # A step is the last if it changes no more of the power that is left.
_UNDER_HUM = 1e-3  # of its power. A fit that chased less through a silence would go astray.
# Variances of a term of the drift, in radians or shares of the gain. The traces of a shot share
# their drift, so each starts with little of its own; those of a receiver gather soon earn more.
_COMMON, _OWN = 0.1, 1e-4
_LEAST = 1e-6  # of any variance, so that it can grow again
_CAUTION = 2.0  # times the background, so that a term that chance alone shows is seldom kept
_RIDGE = 1e-6  # Single precision resolves no more, and at 0 Hz a sine is zero on every sample.
_TINY = 1e-30


@dataclass(frozen=True)
class Fit:
    """For each trace: its `hum`; and in time, its `gain`, the share `recorded`, and the `weights`.

    `normal` and `right` are the equations for a step from there. `background` (trace, harmonic) is
    the power of white noise that would disturb a harmonic as much as the rest of the trace does.
    """

    hum: np.ndarray
    gain: np.ndarray
    recorded: np.ndarray
    weights: np.ndarray
    normal: np.ndarray
    right: np.ndarray
    background: np.ndarray


@dataclass(frozen=True)
class _Prior:
    """Each trace's power of hum, each harmonic's share of that, and the variance of own drift."""

    sizes: np.ndarray
    shares: np.ndarray
    spread: np.ndarray


def fit_hum(data: np.ndarray, floor: np.ndarray, model: HumModel) -> tuple[Fit, np.ndarray]:
    """The fit to traces with a peak of 1, and each harmonic's power there over that of chance.

    Until the hum is known, no time counts as quieter than `floor` (trace, 1). Of many traces, the
    first and some others show which terms are needed, and what drift they share.
    """
    if len(data) <= 3 * _SAMPLE:
        return _converged(data, floor, model, model.usual_shares(), _STEPS)[:2]
    some = np.s_[:: len(data) // _SAMPLE]
    _, shown, terms = _converged(data[some], floor[some], model, model.usual_shares(), _STEPS)
    powers, drift = model.by_harmonic(np.square(terms)), terms[:, 2 * len(model.orders) :]
    shares = (powers / (powers.sum(axis=1, keepdims=True) + _TINY)).mean(axis=0)
    needed = (shown.max(axis=0) >= min(_NEEDED, shown.max())) | (np.median(shown, axis=0) > 1)
    differ = np.flatnonzero(drift.reshape(len(drift), 2, -1).var(axis=0).max(axis=0) > _OWN)
    model = model.narrowed(needed, np.median(drift, axis=0), differ.max(initial=0) + 1)
    evidence, steps = np.zeros((len(data), len(needed))), _STEPS if len(differ) else 2
    fit, evidence[:, needed], _ = _converged(data, floor, model, shares[needed], steps)
    return fit, evidence


def _converged(
    data: np.ndarray, floor: np.ndarray, model: HumModel, shares: np.ndarray, most_steps: int
) -> tuple[Fit, np.ndarray, np.ndarray]:
    """The fit, the evidence for each harmonic, and the terms; from a guess at their `shares`."""
    drifts = 2 * len(model.shapes)
    terms, shown = np.zeros((2, len(data), 2 * len(model.orders) + drifts))
    sizes = np.square(data).mean(axis=1, keepdims=True) + _TINY
    prior = _Prior(sizes, shares.clip(_LEAST), np.full(drifts, _OWN))
    for steps in range(most_steps):
        before, fit = terms, _linearised(data, floor, model, terms)
        terms, own, shown = _stepped(fit, model, prior, terms, shown)
        prior = _learned(fit, model, prior, own, shown)
        floor, change = _UNDER_HUM * prior.sizes, terms - before
        left = (fit.weights * np.square(data - fit.hum)).sum()
        if steps >= 2 and (change * _times(fit.normal, change)).sum() <= _SETTLED * left:
            break
    for rows, hum, gain, recorded, _ in _strips(data, model, terms):
        fit.hum[rows], fit.gain[rows], fit.recorded[rows] = hum, gain, recorded
    power = model.by_harmonic(np.square(terms) * np.einsum("tii->ti", fit.normal))
    return fit, power / (2 * fit.background), terms


def _strips(
    data: np.ndarray, model: HumModel, terms: np.ndarray
) -> Iterator[tuple[slice, np.ndarray, np.ndarray, np.ndarray, np.ndarray]]:
    """Some rows at a time, with their hum, its gain, the share recorded, and the derivatives."""
    step = _STRIP // (data.shape[1] * terms.shape[1]) + 1
    for rows in (slice(first, first + step) for first in range(0, len(data), step)):
        hum, gain, slopes = model.evaluated(terms[rows])
        recorded = share_recorded(data[rows], hum, 1 / (model.fundamental * model.dt))
        yield rows, hum * recorded, gain, recorded, slopes


def _linearised(data: np.ndarray, floor: np.ndarray, model: HumModel, terms: np.ndarray) -> Fit:
    lines, parts = model.frequencies, []
    for rows, hum, gain, recorded, slopes in _strips(data, model, terms):
        rest = data[rows] - hum
        weights, spectra = weighted(rest, floor[rows], recorded == 1, model.dt, lines[:3])
        background = spectra.power_beside(lines) / data.shape[1]
        root = np.sqrt(weights)
        slopes *= root[:, None]
        equations = slopes @ slopes.swapaxes(1, 2), _times(slopes, rest * root)
        parts.append(Fit(hum, gain, recorded, weights, *equations, background))
    return Fit(*(np.concatenate([getattr(at, each.name) for at in parts]) for each in fields(Fit)))


def _stepped(
    fit: Fit, model: HumModel, prior: _Prior, terms: np.ndarray, shown: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Better terms; those less the drift that all traces share; and how far the data `shown` each.

    That is 1 for a term that the data settle, and 0 for one that the prior does.
    """
    drift, normal = np.s_[-len(prior.spread) :], fit.normal.astype(float)
    powers = model.by_harmonic(np.square(terms)) + _TINY
    under_drift = np.average(fit.background, axis=1, weights=powers)
    lines = _CAUTION * fit.background / (prior.sizes * prior.shares) + _RIDGE * fit.hum.shape[1]
    restraint = np.c_[lines, lines, np.outer(_CAUTION * under_drift, 1 / prior.spread)]
    right = fit.right + _times(normal, terms)
    # The amplitudes hold some background, which would draw the gain to the times that weigh most.
    held = (model.by_harmonic(shown) * fit.background).sum(axis=1)
    pull = fit.weights * fit.gain
    held /= (pull * fit.gain).sum(axis=1) + _TINY
    right[:, -len(model.shapes) :] -= held[:, None] * (pull @ model.shapes.T)

    inverse = np.linalg.inv(normal + restraint[:, None] * np.eye(terms.shape[1]))
    terms = _times(inverse, right)
    follows = inverse[:, :, drift] * restraint[:, None, drift]
    pooled = np.diag(len(terms) + prior.spread / _COMMON) - follows[:, drift].sum(axis=0)
    common = np.linalg.solve(pooled, terms[:, drift].sum(axis=0))
    terms += follows @ common
    own = terms - np.r_[np.zeros(2 * len(model.orders)), common]
    return terms, own, (1 - np.einsum("tii->ti", inverse) * restraint).clip(0)


def _learned(
    fit: Fit, model: HumModel, prior: _Prior, own: np.ndarray, shown: np.ndarray
) -> _Prior:
    """A variance is the terms' mean square, counting each as far as the data showed it."""
    drift, powers = np.s_[-len(prior.spread) :], model.by_harmonic(np.square(own))
    by_chance = 4 * fit.background.min(axis=1) / fit.hum.shape[1]
    sizes = (powers.sum(axis=1) + by_chance)[:, None]
    shares = (powers / sizes).sum(axis=0) / (model.by_harmonic(shown).sum(axis=0) + _TINY)
    counts = shown[:, drift].sum(axis=0)
    spread = np.where(counts > 1e-9, np.square(own[:, drift]).sum(axis=0) / (counts + _TINY), _OWN)
    return _Prior(sizes, shares.clip(_LEAST, 1), spread.clip(_LEAST, 1))


def _times(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return np.asarray((matrices @ vectors[:, :, None])[:, :, 0])
