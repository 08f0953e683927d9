"""Which traces of a gather are neighbours on the ground, by their headers."""

from collections.abc import Callable

import numpy as np

from sfdl.gathers.arranging.lines import SHORTEST_LINE, follow, trace_out
from sfdl.io.domain import plain_codes

Fields = Callable[[str], np.ndarray]
"""From the name of a header field to its value on each of the traces in question."""

_MOST_SENSORS = 4


def sensor_codes(fields: Fields) -> np.ndarray:
    """The kind of sensor of each trace. An unset code means ordinary seismic data."""
    codes = plain_codes(fields("trid"))
    return np.where(codes == 0, 1, codes)


def ground_lines(fields: Fields) -> list[np.ndarray]:
    """One sensor's traces as cables or receiver lines, each in its order on the ground."""
    offsets = fields("offset")
    everything = np.arange(len(offsets))
    if len(offsets) < SHORTEST_LINE or _advances(receivers := _points(fields, "gx", "gy")):
        return [everything]
    sources = _points(fields, "sx", "sy")
    if not (_varies(receivers) or _varies(sources)) and _advances(offsets):
        return [everything]
    one_record = not _varies(fields("fldr"))
    channels = fields("tracf") if one_record else everything
    if _varies(receivers) != _varies(sources):
        points = receivers if _varies(receivers) else sources
        if lines := _by_station(points, channels, _by_points):
            return lines
    if not _varies(offsets):
        return [_section_order(fields, channels)]
    cdps = fields("cdp")
    if _varies(cdps) and (_varies(sources) or not one_record):
        is_receiver_gather = receivers.any() and not _varies(receivers)
        if not is_receiver_gather and (_is_sorted(cdps) or not _is_distinct(offsets)):
            return [everything]  # A section, or several gathers that the user has made one.
    if not one_record:
        return _by_offset(offsets, channels)
    return _by_station(offsets, channels, _by_offset) or [everything]


def channel_numbers(fields: Fields, places: np.ndarray) -> np.ndarray:
    """Positions along one line, with gaps where traces are dead. `places` are those in the file."""
    for numbers in (fields("tracf") - 1, places):
        steps = numbers[1:] - numbers[:-1]
        if (steps == 1).all() and numbers[0] >= 0:
            return numbers
        if len(steps) and ((steps > 0).all() or (steps < 0).all()):
            stride = int(np.gcd.reduce(steps))
            if np.ptp(numbers) <= 4 * stride * len(numbers):
                return (numbers if steps[0] > 0 else numbers[0] - numbers) // stride
    return np.arange(len(places))


def _points(fields: Fields, x: str, y: str) -> np.ndarray:
    points, scalars = fields(x) + 1j * fields(y), fields("scalco")
    if _varies(scalars):
        points *= np.where(scalars < 0, 1 / np.abs(scalars).clip(1), scalars.clip(1))
    return points


def _by_station(
    places: np.ndarray,
    channels: np.ndarray,
    find: Callable[[np.ndarray, np.ndarray], list[np.ndarray] | None],
) -> list[np.ndarray] | None:
    """`find`'s lines. Stations that all have several traces hold sensors with no code."""
    order = np.lexsort((channels, places.imag, places.real))
    firsts = np.flatnonzero(np.r_[True, np.diff(places[order]) != 0])
    counts = np.diff(np.r_[firsts, len(places)])
    depth = int(counts.max())
    is_stacked = 1 < depth <= _MOST_SENSORS and (counts == depth).mean() > 0.9
    if not is_stacked or len(firsts) < SHORTEST_LINE or _is_one_spread(places, channels):
        return find(places, channels)
    ranks = np.arange(len(places)) - np.repeat(firsts, counts)
    lines = []
    for rank in range(depth):
        rows = np.sort(order[ranks == rank])
        found = find(places[rows], channels[rows]) or [np.arange(len(rows))]
        lines += [rows[line] for line in found]
    return lines


def _is_one_spread(places: np.ndarray, channels: np.ndarray) -> bool:
    """Whether these are the unsigned offsets of a split spread, which fall and then rise."""
    if np.iscomplexobj(places):
        return False
    steps = np.diff(places[np.argsort(channels, kind="stable")])
    return bool(np.count_nonzero(steps == 0) <= 1 and _reversals(steps) == 1)


def _by_points(points: np.ndarray, channels: np.ndarray) -> list[np.ndarray] | None:
    for order in _likely_orders(channels):
        if lines := follow(points[order]):
            return [order[line] for line in lines]
    if not _is_distinct(points) or not (lines := trace_out(points)):
        return None
    return [line[::-1] if channels[line[0]] > channels[line[-1]] else line for line in lines]


def _by_offset(offsets: np.ndarray, channels: np.ndarray) -> list[np.ndarray]:
    for order in _likely_orders(channels)[::-1]:
        steps = np.diff(offsets[order])
        if _reversals(steps) <= max(len(offsets) // SHORTEST_LINE, 1):
            # Offsets fly back where the next streamer starts.
            trend = np.sign(np.median(steps))
            starts = np.flatnonzero(steps * trend < -np.ptp(offsets) / 2) + 1
            is_long = np.diff(np.r_[0, starts, len(order)]).min() >= SHORTEST_LINE
            return np.split(order, starts) if is_long else [order]
    return [np.argsort(offsets, kind="stable")]


def _section_order(fields: Fields, channels: np.ndarray) -> np.ndarray:
    """With no offsets, the first numbering that tells all traces apart."""
    for numbers in (fields("xline"), fields("iline"), fields("cdp"), channels):
        if _is_sorted(numbers) and _varies(numbers):
            break
        if _is_distinct(numbers) and np.ptp(numbers) <= 16 * len(numbers):
            return np.argsort(numbers)
    return np.arange(len(channels))


def _likely_orders(channels: np.ndarray) -> list[np.ndarray]:
    """The file's order, and that of the channel numbers if it is another."""
    orders = [np.arange(len(channels))]
    if not _is_sorted(channels) and _is_distinct(channels):
        orders.append(np.argsort(channels))
    return orders


def _advances(places: np.ndarray) -> bool:
    """Whether every step goes on the way of the last, as in most files: a quick test."""
    steps = places[1:] - places[:-1]
    turns = steps[1:] * steps[:-1].conj()
    return bool((turns.real > np.abs(turns.imag)).all())


def _reversals(steps: np.ndarray) -> int:
    return int(np.count_nonzero(np.diff(np.sign(steps[steps != 0]))))


def _varies(values: np.ndarray) -> bool:
    return bool((values != values[0]).any())


def _is_sorted(values: np.ndarray) -> bool:
    steps = np.diff(values)
    return bool((steps >= 0).all() or (steps <= 0).all())


def _is_distinct(values: np.ndarray) -> bool:
    return bool(np.diff(np.sort(values)).all())
