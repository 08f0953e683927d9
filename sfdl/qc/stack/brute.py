"""Gain, correct for moveout and sum by midpoint, as the gathers stream by."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sfdl.gathers.gather import Gather
from sfdl.gathers.reader import GatherReader
from sfdl.io.segy.reader import SegyReader
from sfdl.qc.axis import SampleAxis
from sfdl.qc.gains import time_gain
from sfdl.qc.stack.geometry import Geometry, Headers, NoStackError, headers_of
from sfdl.qc.stack.halves import Stack
from sfdl.qc.stack.velocity import Moveout, Velocity, pick_velocity, scanned_traces

PLANNING_SAMPLES = 2**24
"""Gathers are held until they have this many samples, and the plan is made from those."""
MOST_SAMPLES = 2**22
"""In a stack. Of a larger one, every second midpoint is kept, or every fourth, and so on."""
_UNITS = {1: "m/s", 2: "ft/s"}


@dataclass(frozen=True, eq=False)
class Plan:
    """How a line is stacked. `unit` is the velocity's, as far as the file says."""

    geometry: Geometry
    velocity: Velocity
    is_picked: bool
    unit: str
    times: np.ndarray
    dt: float


class BruteStack:
    """Stacks versions of a line. It follows `plan`, or makes one from the first gathers.

    The stack spans `times`, in seconds, or else the record. Where the line cannot be stacked,
    `add` does nothing and `finish` raises the reason.
    """

    def __init__(
        self,
        reader: GatherReader,
        velocity: Velocity | None = None,
        times: tuple[float, float] | None = None,
        plan: Plan | None = None,
    ) -> None:
        self.plan, self._reader, self._velocity, self._limits = plan, reader, velocity, times
        self._held: list[tuple[Headers, list[np.ndarray]]] = []
        self._held_samples = 0
        self._sums: dict[int, np.ndarray] = {}  # each is (versions and then fold, half, time)
        self._stride = 1
        self._reason = "the traces are in depth" if reader.in_depth else ""

    def add(self, gather: Gather, versions: Sequence[np.ndarray]) -> None:
        """Offer the next gather's finite samples: the input's first, and then the outputs'."""
        if self._reason or not gather.live.any():
            return
        try:
            self._held.append((headers_of(gather), list(versions)))
            self._held_samples += versions[0].size
            if self.plan or self._held_samples >= PLANNING_SAMPLES:
                self._sum_held()
        except NoStackError as error:
            self._reason, self._held = str(error), []

    def finish(self) -> Stack:
        """The stack. Raises `NoStackError` if there is none."""
        if self._held:
            self._sum_held()
        if self._reason or not (self.plan and self._sums):
            raise NoStackError(self._reason or "there are no live traces")
        numbers = sorted(self._sums)
        sums = np.stack([self._sums.pop(number) for number in numbers], axis=2)
        if sums[-1].sum(axis=0).max() < 1.5:
            raise NoStackError(
                "after the stretch mute no two traces share a midpoint; check the geometry, and "
                f"that velocity={self.plan.velocity} is in {self.plan.unit}"
            )
        axis = SampleAxis(self.plan.dt, float(self.plan.times[0]))
        return Stack(sums[:-1], sums[-1], np.array(numbers), axis)

    def _sum_held(self) -> None:
        self.plan = self.plan or self._make_plan()
        while self._held:
            self._sum(self.plan, *self._held.pop(0))

    def _sum(self, plan: Plan, headers: Headers, versions: list[np.ndarray]) -> None:
        midpoints, usable = plan.geometry.midpoints(headers)
        halves = plan.geometry.halves(headers)
        first = next(iter(self._sums), midpoints[usable.argmax()])
        rows = np.flatnonzero(usable)
        if ((midpoints[rows] - first) % self._stride).all():
            return
        offsets, starts = plan.geometry.offsets(headers)[rows], headers["start"][rows]
        velocities = plan.velocity.at(plan.times)
        moveout = Moveout(plan.times, velocities, offsets, starts, plan.dt, self._reader.samples)
        centred = [_without_bias(each[rows]).astype(np.float32) for each in versions]
        flat = np.stack([moveout(each) for each in (*centred, versions[0][rows] != 0)], axis=1)
        # The input's gain serves all versions, so that what a filter lost still shows. It is found
        # after the mute, as the silence above the first breaks would make it far too high.
        flat[:, :-1] *= time_gain(flat[:, 0])
        for number, half, trace in zip(midpoints[rows].tolist(), halves[rows], flat, strict=True):
            if (number - first) % self._stride:
                continue
            if number not in self._sums:
                self._sums[number] = np.zeros((len(trace), 2, len(plan.times)), np.float32)
            self._sums[number][:, half] += trace
        while len(self._sums) > max(MOST_SAMPLES // len(plan.times), 1):
            self._stride *= 2
            self._sums = {n: s for n, s in self._sums.items() if not (n - first) % self._stride}

    def _make_plan(self) -> Plan:
        reader = self._reader
        geometry = Geometry.fit([headers for headers, _ in self._held])
        known = {n: np.concatenate([h[n] for h, _ in self._held]) for n in self._held[0][0]}
        times = known["start"][known["live"]].min() + reader.dt * np.arange(reader.samples)
        times = times[times > -reader.dt / 2]
        first, last = self._limits or (-np.inf, np.inf)
        wanted = times[(times > first - reader.dt / 2) & (times < last + reader.dt / 2)]
        if len(wanted) < 2:
            raise NoStackError("too few samples lie after time zero")
        velocity = self._velocity or self._pick(geometry, known, times)
        if len(velocity.times) > 1 and velocity.times[1] > 10 * times[-1]:
            raise NoStackError("the times in velocity= lie far past the record's end; use seconds")
        tape = reader.traces
        code = tape.file_header["length_unit"] if isinstance(tape, SegyReader) else 0
        unit = _UNITS.get(code, "the offsets' unit a second")
        return Plan(geometry, velocity, self._velocity is None, unit, wanted, reader.dt)

    def _pick(self, geometry: Geometry, known: Headers, times: np.ndarray) -> Velocity:
        """From the input, so that the velocities favour no filter."""
        midpoints, usable = geometry.midpoints(known)
        rows = np.flatnonzero(usable)[scanned_traces(midpoints[usable], self._reader.samples)]
        traces = [trace for _, versions in self._held for trace in versions[0]]
        chosen = _without_bias(np.array([traces[row] for row in rows]))
        offsets, starts = geometry.offsets(known)[rows], known["start"][rows]
        return pick_velocity(chosen, midpoints[rows], offsets, starts, times, self._reader.dt)


def _without_bias(traces: np.ndarray) -> np.ndarray:
    """A constant level is in both halves, and would count as signal."""
    # The median, since the mean is that of the first arrivals, and the gain would blow it up.
    return (traces - np.median(traces[:, ::3], axis=1, keepdims=True)) * (traces != 0)
