"""Each trace's midpoint, offset and shot, from whichever headers a line has."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from sfdl.errors import SfdlError
from sfdl.gathers.gather import Gather

_FIELDS = ("fldr", "ep", "tracf", "trid", "cdp", "offset", "sx", "sy", "gx", "gy", "scalco")
_ANGLES = (2, 3, 4)  # the codes of `counit` for seconds of arc, degrees, and both with minutes
_SWATH_BINS = 20  # either side of the line: 250 m at 12.5 m, which allows for a cable's feathering

Headers = dict[str, np.ndarray]
"""Columns by name. `source` and `receiver` are x + iy, or 0 if unknown; `start` is in seconds."""


class NoStackError(SfdlError):
    """Why these traces cannot be stacked. A report says so, and goes on."""


def headers_of(gather: Gather) -> Headers:
    """What stacking needs to know of each trace."""
    if (units := gather.field("counit")) is None:
        raise NoStackError("the input has no trace headers; in RSF, name their file with head=")
    found = {name: np.asarray(gather.field(name)) for name in _FIELDS}
    scalars = found.pop("scalco")
    scale = np.where(scalars < 0, 1 / np.abs(scalars).clip(1), scalars.clip(1))
    for name, x, y in (("source", "sx", "sy"), ("receiver", "gx", "gy")):
        found[name] = (found.pop(x) + 1j * found.pop(y)) * scale * ~np.isin(units, _ANGLES)
    found["trid"] = np.where(found["trid"] == 0, 1, found["trid"])
    return found | {"start": gather.start_times, "live": gather.live}


@dataclass(frozen=True)
class Bins:
    """Midpoint bins along a straight line: bin 0 is at `origin`, and the next a `step` on."""

    origin: complex
    step: complex


@dataclass(frozen=True)
class Geometry:
    """How to read a line's headers. Without `bins`, midpoints are numbered by `cdp`.

    Only traces of one `sensor` are stacked. `shot_field` tells shots apart, if any field does.
    """

    sensor: int
    has_offsets: bool
    shot_field: str | None
    bins: Bins | None = None
    _shots: dict[complex, int] = field(default_factory=dict, repr=False)

    @classmethod
    def fit(cls, gathers: Sequence[Headers]) -> "Geometry":
        """Decide from the first gathers of a line."""
        known = {name: np.concatenate([g[name][g["live"]] for g in gathers]) for name in gathers[0]}
        if not known["live"].any():
            raise NoStackError("the first gathers hold no live traces")
        codes, counts = np.unique(known["trid"], return_counts=True)
        sensor = int(codes[counts.argmax()])
        known = {name: values[known["trid"] == sensor] for name, values in known.items()}
        shot_field = next((name for name in ("source", "fldr", "ep") if _varies(known[name])), None)
        has_offsets = _varies(known["offset"])
        has_places = _varies(known["source"]) and _varies(known["receiver"])
        if not has_offsets and not (has_places and _varies(np.rint(_distances(known)))):
            raise NoStackError(
                "the offsets are all the same, and no coordinates give others; "
                "if these are prestack gathers, load their geometry"
            )
        if _cdp_is_binned(known, known["offset"] if has_offsets else _distances(known)):
            return cls(sensor, has_offsets, shot_field)
        if shot_field is None:
            raise NoStackError("the first traces are all of one shot, and a stack needs several")
        if not has_places:
            raise NoStackError(
                "neither cdp nor sx, sy, gx and gy, in metres or feet, give the midpoints; "
                "load the geometry"
            )
        return cls(sensor, has_offsets, shot_field, _fit_bins(known))

    @property
    def midpoint_label(self) -> str:
        """What the midpoints' numbers are."""
        return "CDP" if self.bins is None else f"Midpoint, in bins of {abs(self.bins.step):.3g}"

    def offsets(self, headers: Headers) -> np.ndarray:
        """Distances from source to receiver, in the headers' own unit."""
        return np.abs(headers["offset"]) if self.has_offsets else _distances(headers)

    def midpoints(self, headers: Headers) -> tuple[np.ndarray, np.ndarray]:
        """Each trace's bin, and whether it belongs in the stack."""
        usable = headers["live"] & (headers["trid"] == self.sensor)
        if self.bins is None:
            return headers["cdp"], usable & (headers["cdp"] != 0)
        places = (_midpoints(headers) - self.bins.origin) / self.bins.step
        # Just over a half, so that rounding errors do not scatter midpoints on a bin's edge.
        numbers = np.floor(places.real + 0.501).astype(np.int64)
        return numbers, usable & (np.abs(places.imag) <= _SWATH_BINS)

    def halves(self, headers: Headers) -> np.ndarray:
        """0 or 1 for each trace. Shots take turns as they are first met, whatever their numbers."""
        if self.shot_field is None:
            return np.zeros(len(headers["live"]), np.int64)
        halves = np.zeros(len(headers["live"]), np.int64)
        shots = headers[self.shot_field][headers["live"]].tolist()
        halves[headers["live"]] = [self._shots.setdefault(s, len(self._shots) % 2) for s in shots]
        return halves


def _cdp_is_binned(known: Headers, offsets: np.ndarray) -> bool:
    """Before geometry is loaded, `cdp` is often blank, or counts channels, shots or traces."""
    cdps = known["cdp"]
    copies = any(not _varies(cdps - known[name]) for name in ("tracf", "fldr"))
    pairs = np.unique(np.stack([cdps, np.rint(offsets)]), axis=1)
    return _varies(cdps) and not copies and pairs.shape[1] > len(np.unique(cdps))


def _fit_bins(known: Headers) -> Bins:
    """Along the midpoints' main direction, and half the receivers' spacing wide."""
    midpoints = _midpoints(known)
    centred = midpoints - complex(np.median(midpoints.real), np.median(midpoints.imag))
    # A trace whose coordinates were left at zero lies far off, and must not turn the line.
    near = np.abs(centred) <= 10 * np.percentile(np.abs(centred), 75)
    centred = centred[near] - centred[near].mean()
    direction = np.exp(0.5j * np.angle(np.sum(centred**2)))
    along, sources = (centred / direction).real, known["source"][near]
    order = np.lexsort((along, sources.imag, sources.real))
    steps = np.diff(along[order])[np.diff(sources[order]) == 0]
    if not (steps := steps[steps > 1e-6 * np.ptp(along)]).size:
        raise NoStackError("the coordinates give no receiver spacing; number the midpoints in cdp")
    # Coordinates are rounded, so a mean of the usual steps is nearer the truth than any one.
    usual = np.percentile(steps, 50, method="lower")
    width = steps[np.abs(steps - usual) < usual / 2].mean()
    return Bins(complex(midpoints[near][np.abs(centred).argmin()]), complex(width * direction))


def _midpoints(headers: Headers) -> np.ndarray:
    return (headers["source"] + headers["receiver"]) / 2


def _distances(headers: Headers) -> np.ndarray:
    return np.abs(headers["receiver"] - headers["source"])


def _varies(values: np.ndarray) -> bool:
    return bool((values != values[0]).any())
