"""Take estimated noise out of one gather, leaving alone all that is not live signal."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from sfdl.errors import SfdlError
from sfdl.filtering.coverage import Seen, observe
from sfdl.filtering.limits import Limits
from sfdl.filtering.selection import Selection
from sfdl.gathers.gather import Gather
from sfdl.gathers.panels import header_lines
from sfdl.gathers.writer import restore_samples
from sfdl.io.header import Axis
from sfdl.io.traces import Layout
from sfdl.pipeline.functions import EstimateNoise
from sfdl.pipeline.runner import as_components

# Whole-number data cross zero by chance; this many zeros in a row are a mute.
_MUTE_SAMPLES = 4
# A block stays in the processor's cache, and is large enough for Python's own time not to count.
_BLOCK_SAMPLES = 2**17


@dataclass(frozen=True)
class Filtered:
    """The records for each output, and counts of what the user should hear about.

    `index` is the gather's. `traces` were read and `chosen` were filtered, margins aside. The
    energies are those of the chosen live traces, and of what was removed from them. `seconds`
    and `notes` are the stages'. Where shots are `repeated`, the gather had no neighbours. `seen`
    is what the limits and the selection met.
    """

    records: list[np.ndarray]
    clipped: int
    not_finite: int
    live_traces: int
    input_checksum: int = 0
    index: int = 0
    traces: int = 0
    chosen: int = 0
    energy: float = 0.0
    removed_energy: float = 0.0
    seconds: Sequence[float] = field(default=(), metadata={"saved": False})
    notes: Sequence[dict[str, Any]] = ()
    repeated: bool = False
    seen: Seen = field(default_factory=dict)


@dataclass(frozen=True)
class Subtraction:
    """How noise is taken out, in steps that may run in different threads or processes.

    `sides` lists the side outputs: None for all that is removed, or one component's number.
    `offset_axis` stands in for the offsets of traces that have no headers. Gathers are neighbours
    only within one stretch of `cube_traces` traces, if that is not 0.
    """

    layout: Layout
    strength: float = 1.0
    sides: Sequence[int | None] = ()
    limits: Limits = field(default_factory=Limits)
    selection: Selection = field(default_factory=Selection)
    offset_axis: Axis | None = None
    cube_traces: int = 0

    @property
    def side_layout(self) -> Layout:
        """Noise has both signs, so unsigned samples give way to floats."""
        return self.layout.as_float() if self.layout.format.name[0] == "u" else self.layout

    @property
    def layouts(self) -> list[Layout]:
        """The layout of each output, the main one first."""
        return [self.layout, *[self.side_layout] * len(self.sides)]

    def prepare(self, gather: Gather) -> np.ndarray:
        """The live traces as they lie in the file, with NaN and Inf as zero."""
        data = gather.data if gather.live.all() else gather.data[gather.live]
        finite = np.isfinite(data)
        return data if finite.all() else np.where(finite, data, np.float32(0))

    def estimate(self, estimator: EstimateNoise, data: np.ndarray, dt: float) -> np.ndarray:
        """The noise as (component, trace, time)."""
        if not self.strength or not len(data):
            return self.no_noise(data.shape)
        return self.checked(estimator(data, dt), data)

    def no_noise(self, shape: tuple[int, ...]) -> np.ndarray:
        """Zeros that take no memory, with a component for every side output."""
        needed = 1 + max((side or 0 for side in self.sides), default=0)
        return np.broadcast_to(np.float32(0), (needed, *shape))

    def checked(self, estimate: np.ndarray, data: np.ndarray) -> np.ndarray:
        """A method's noise as (component, trace, time), if it fits the data and the outputs."""
        noise, needed = as_components(estimate, data), len(self.no_noise(()))
        if len(noise) < needed:
            raise SfdlError(
                f"{needed} noise components were asked for, and the model gives {len(noise)}"
            )
        return noise

    def finish(self, gather: Gather, noise: np.ndarray) -> Filtered:
        """The output records, without the gather's margins. `noise` may lack the dead traces."""
        if noise.shape[1] != len(gather):
            of_live, noise = noise, np.zeros((len(noise), *gather.data.shape), np.float32)
            noise[:, gather.live] = of_live
        chosen, offsets, weights = self.selection.traces(gather), None, np.zeros(len(gather), "f4")
        if chosen.any():
            offsets, weights = (
                self._offsets(gather),
                np.float32(self.strength) * (gather.live & chosen),
            )
        if offsets is not None and not (self.limits.offmin is self.limits.offmax is None):
            for line in header_lines(gather):
                live = line[gather.live[line]]
                weights[live] *= self.limits.across(offsets[live])

        is_limited, is_weighted = bool(self.limits), bool((weights != 1).any())

        def within_limits(rows: slice, data: np.ndarray, finite: np.ndarray | None) -> np.ndarray:
            # Holding a chance zero would put a spike, which no band holds, in what is removed.
            part, fixed = noise[:, rows], _muted(data, bool(self.limits.fmax))
            fixed = fixed if finite is None else fixed | ~finite
            if is_limited:
                places = None if offsets is None else offsets[rows]
                part = self.limits.apply(part, ~fixed, gather.dt, gather.start_times[rows], places)
            if is_weighted:
                part = part * weights[rows, None]
            return part * ~fixed if fixed.any() else part

        with np.errstate(invalid="ignore"):
            return self._encoded(gather, chosen, within_limits)

    def replaced(self, gather: Gather, result: np.ndarray) -> Filtered:
        """The output records for float32 samples that have been filtered within the limits."""

        def difference(rows: slice, data: np.ndarray, finite: np.ndarray | None) -> np.ndarray:
            # In doubles, so that taking it from the data gives the very same result.
            part, where = np.zeros((1, *data.shape)), True if finite is None else finite
            return np.subtract(data, result[rows], out=part, where=where, dtype=np.float64)

        return self._encoded(gather, self.selection.traces(gather), difference)

    def _encoded(
        self, gather: Gather, chosen: np.ndarray, noise_in: Callable[..., np.ndarray]
    ) -> Filtered:
        if self.layout.samples != gather.layout.samples:  # Arrays in memory may differ in length.
            return replace(self, layout=gather.layout)._encoded(gather, chosen, noise_in)
        first, stop = gather.margins[0], len(gather) - gather.margins[1]
        offsets = self._offsets(gather) if chosen.any() else None
        seen = observe(gather, chosen, offsets, self.limits, self.selection)
        place: dict[str, Any] = {"index": gather.index, "traces": stop - first, "seen": seen}
        if not chosen.any() and (self.selection.drop or self.layout == gather.layout):
            return Filtered(self._unchanged(gather.records[first:stop]), 0, 0, 0, **place)
        outputs, treated = self._blank_records(gather.records[first:stop]), gather.live & chosen
        clipped, not_finite, energy, removed_energy = 0, 0, 0.0, 0.0
        step = max(1, _BLOCK_SAMPLES // gather.layout.samples)
        for start in range(first, stop, step):
            own = slice(start, min(start + step, stop))
            rows = slice(own.start - first, own.stop - first)
            data = gather.data[own]
            had, finite = _energy(data, treated[own])
            piece = Gather(gather.records[own], gather.layout, gather.dt)
            part = noise_in(own, data, finite)
            lost, removed = self._subtract(piece, data, part, [each[rows] for each in outputs])
            taken, is_sound = _energy(removed, treated[own])
            if (is_sound is not None or lost) and not np.isfinite(part).all():
                raise SfdlError(
                    f"the noise estimated for gather {gather.index + 1} is not finite; check the "
                    "model, and the input's sample format"
                )
            not_finite += 0 if finite is None else finite.size - int(np.count_nonzero(finite))
            clipped, energy, removed_energy = clipped + lost, energy + had, removed_energy + taken
        kept = chosen[first:stop]
        return Filtered(
            [each[kept] for each in outputs] if self.selection.drop else outputs,
            clipped,
            not_finite,
            int(treated[first:stop].sum()),
            chosen=int(kept.sum()),
            energy=energy,
            removed_energy=removed_energy,
            **place,
        )

    def _blank_records(self, records: np.ndarray) -> list[np.ndarray]:
        """Records for each output with these trace headers, their samples yet to be written."""
        outputs = [np.empty((len(records), layout.size), np.uint8) for layout in self.layouts]
        for each in outputs:
            each[:, : self.layout.header_bytes] = records[:, : self.layout.header_bytes]
        return outputs

    def _unchanged(self, records: np.ndarray) -> list[np.ndarray]:
        if self.selection.drop:
            return self._blank_records(records[:0])
        sides = self._blank_records(records)[1:]
        for each in sides:
            each[:, self.layout.header_bytes :] = 0
        return [records, *sides]

    def _offsets(self, gather: Gather) -> np.ndarray | None:
        """Each trace's offset, if a limit goes by it."""
        if not self.limits.needs_offsets:
            return None
        offsets, axis = gather.field("offset"), self.offset_axis
        if offsets is None and axis is not None:
            return axis.o + axis.d * (gather.numbers % axis.n)
        if offsets is None or (gather.live.sum() > 1 and not offsets[gather.live].any()):
            raise SfdlError(
                f"gather {gather.index + 1} has no offsets, which offmin=, offmax= and mute= need; "
                "set them, or use tmin="
            )
        return offsets

    def _subtract(
        self, piece: Gather, data: np.ndarray, noise: np.ndarray, outputs: list[np.ndarray]
    ) -> tuple[int, np.ndarray]:
        """Fill the outputs' samples so that the result and what is removed add up to the input.

        Returns how many samples were clipped, and what was removed.
        """
        sample_format, start = self.layout.format, self.layout.header_bytes
        removed = noise.sum(axis=0) if len(noise) > 1 else noise[0]
        if sample_format.is_integer or sample_format.size == 8:
            data = piece.layout.decode(piece.records, np.float64)
        if sample_format.is_integer:
            removed = np.rint(removed, dtype=np.float64)
            if self.side_layout.format.is_integer:
                low, high = sample_format.bounds
                removed = np.clip(removed, float(low), float(high))
        with np.errstate(over="ignore", invalid="ignore"):
            result = data - removed
        clipped = sample_format.encode(result, outputs[0][:, start:])
        if clipped:
            removed = np.where(removed, data - self.layout.decode(outputs[0], np.float64), 0)
        if self.layout == piece.layout:
            restore_samples(outputs[0], piece, removed == 0)
        for side, records in zip(self.sides, outputs[1:], strict=True):
            # Adding zero turns the masks' negative zeros into plain ones.
            values = (removed if side is None else noise[side]) + 0
            self.side_layout.format.encode(values, records[:, start:])
        return clipped, removed


def _energy(values: np.ndarray, rows: np.ndarray) -> tuple[float, np.ndarray | None]:
    """The sum of the squares of these rows' finite samples, and which are finite unless all are."""
    with np.errstate(over="ignore", invalid="ignore"):
        squares = np.einsum("ij,ij->i", values, values)
    finite = None if np.isfinite(squares).all() else np.isfinite(values)
    if finite is None and (quick := float(squares[rows].sum(dtype=np.float64))) > 1e-30:
        return quick, None
    counted = values[rows] if finite is None else values[rows[:, None] & finite]
    return float(np.square(counted, dtype=np.float64).sum()) if counted.any() else 0.0, finite


def _muted(data: np.ndarray, only_runs: bool) -> np.ndarray:
    """The zeros that must stay zero. Chance ones do too, but for `only_runs` or whole numbers."""
    zero = data == 0
    if not zero.any():
        return zero
    with np.errstate(invalid="ignore"):
        fractional = (data != np.rint(data)).any(axis=1) & (not only_runs)
    if fractional.all():
        return zero
    # Padding with zeros makes a run of any length at either end of a trace count as a mute.
    reach, length = _MUTE_SAMPLES - 1, data.shape[1]
    padded = np.pad(zero, ((0, 0), (reach, reach)), constant_values=True)
    shifts = range(_MUTE_SAMPLES)
    starts = np.logical_and.reduce([padded[:, at : at + length + reach] for at in shifts])
    in_run = np.logical_or.reduce([starts[:, at : at + length] for at in shifts])
    return np.where(fractional[:, None], zero, in_run)
