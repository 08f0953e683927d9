"""Raw shot records have no truth, so planted reflections show how much signal a filter keeps."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.ndimage import median_filter

from benchmarks.public.shots import Filter, Shot, read_shots
from sfdl.qc.invention import destroy_events, measure_invention
from sfdl.qc.planted.events import plant
from sfdl.qc.planted.kept import share_kept

STEEP = 0.005  # seconds a trace
NEIGHBOURHOOD = 15  # traces
NOISY = 2  # times the neighbourhood's level
FEWEST_NOISY = 0.01  # of a record's samples; one with fewer has no streaks to measure

_RECORD = (
    "record %d: %.1f%% kept, %.1f%% if steep, %.1f%% invented, %.1f%% removed, streaks %.1f dB"
)
_log = logging.getLogger(__name__)


def load(paths: Sequence[Path]) -> list[Shot]:
    return [shot for path in paths for shot in read_shots(path)]


def score(shots: Sequence[Shot], apply: Filter) -> dict[str, float]:
    """The share kept of the planted reflections, what was invented, and what was removed."""
    rows = []
    # One run for each interval, as starting a program costs more than filtering a record.
    for dt in sorted({shot.dt for shot in shots}):
        rows += _score_each([shot for shot in shots if shot.dt == dt], apply)
    kept, steep, invented, removed, streaks = np.transpose(rows)
    return {
        "Planted, % kept: median": np.median(kept),
        "Planted, % kept: worst": kept.min(),
        "Steep, % kept: median": np.nanmedian(steep),
        "Steep, % kept: worst": np.nanmin(steep),
        "Invented, %: mean": invented.mean(),
        "Invented, %: worst": invented.max(),
        "Energy removed, %": np.median(removed),
        "Streaks left, dB": np.nanmean(streaks),
    }


def _score_each(shots: Sequence[Shot], apply: Filter) -> list[tuple[float, ...]]:
    numbers = [int(shot.field("fldr")[0]) for shot in shots]
    events = [
        plant(shot.data, shot.dt, np.random.default_rng(number), offsets=shot.field("offset"))
        for shot, number in zip(shots, numbers, strict=True)
    ]
    # Separate runs: in one file, a record's twin would be its perfect neighbour.
    plain = apply(shots)
    planted = apply([s.holding(s.data + e.data) for s, e in zip(shots, events, strict=True)])
    destroyed = [
        shot.holding(destroy_events(shot.data, np.random.default_rng([number, 1])))
        for shot, number in zip(shots, numbers, strict=True)
    ]
    redrawn, rows = apply(destroyed), []
    for at, (before, after) in enumerate(zip(shots, plain, strict=True)):
        own, response = events[at], planted[at].data - after.data
        steep = replace(own, data=own.data * (own.dips * before.dt >= STEEP))
        kept = [100 * share_kept(each, response, own.data) for each in (own, steep)]
        invented = measure_invention(destroyed[at].data, redrawn[at].data).percent
        rows.append((*kept, invented, percent_removed(before, after), streaks_db(before, after)))
        _log.info(_RECORD, numbers[at], *rows[-1])
    return rows


def percent_removed(before: Shot, after: Shot) -> float:
    """The energy removed over the input's, with strong parts turned down to the median level."""
    level = before.level()
    # With no gain the first breaks would decide it, and with a full AGC the silence before them.
    gain = 1 / np.maximum(level, np.median(level[before.data != 0]))
    removed, whole = gain * (before.data - after.data), gain * before.data
    return float(100 * np.vdot(removed, removed) / np.vdot(whole, whole))


def streaks_db(before: Shot, after: Shot) -> float:
    """How far the places that stood out from their neighbours still do; NaN if hardly any did."""
    # The first breaks stand out too, so look only at the middle half of the record.
    samples = before.data.shape[1]
    middle = slice(samples // 4, 3 * samples // 4)
    level = before.level()[:, middle]
    usual = median_filter(level, NEIGHBOURHOOD, mode="mirror", axes=0)
    noisy = (level > NOISY * usual) & (usual > 0)
    if noisy.mean() < FEWEST_NOISY:
        return np.nan
    excess = after.level()[:, middle][noisy] / usual[noisy]
    return float(20 * np.log10(excess.clip(min=1)).mean())
