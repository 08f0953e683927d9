"""Take estimated noise out of one gather, leaving alone all that is not live signal."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from sfdl.errors import SfdlError
from sfdl.gathers.gather import Gather
from sfdl.gathers.writer import restore_samples
from sfdl.io.samples import cached_rows
from sfdl.io.traces import Layout

EstimateNoise = Callable[[np.ndarray, float], np.ndarray]
"""From finite (trace, time) data and dt to noise: (trace, time) or (component, trace, time)."""

# Whole-number data cross zero by chance; this many zeros in a row are a mute.
_MUTE_SAMPLES = 4


@dataclass(frozen=True)
class Filtered:
    """The records for each output, and counts of what the user should hear about."""

    records: list[np.ndarray]
    clipped: int
    not_finite: int
    live_traces: int
    input_checksum: int = 0


@dataclass(frozen=True)
class Subtraction:
    """How noise is taken out, in three steps that may run in different threads or processes.

    `sides` lists the side outputs: None for all that is removed, or one component's number.
    """

    layout: Layout
    strength: float = 1.0
    sides: Sequence[int | None] = ()

    @property
    def side_layout(self) -> Layout:
        """Noise has both signs, so unsigned samples give way to floats."""
        return self.layout.as_float() if self.layout.format.name[0] == "u" else self.layout

    @property
    def layouts(self) -> list[Layout]:
        """The layout of each output, the main one first."""
        return [self.layout, *[self.side_layout] * len(self.sides)]

    def prepare(self, gather: Gather) -> np.ndarray:
        """What the estimator sees: the live traces side by side, with NaN and Inf as zero."""
        data = gather.data if gather.live.all() else gather.data[gather.live]
        finite = np.isfinite(data)
        return data if finite.all() else np.where(finite, data, np.float32(0))

    def estimate(self, estimator: EstimateNoise, data: np.ndarray, dt: float) -> np.ndarray:
        """The noise as (component, trace, time)."""
        needed = 1 + max((side or 0 for side in self.sides), default=0)
        if not self.strength or not len(data):
            return np.broadcast_to(np.float32(0), (needed, *data.shape))
        noise = np.asarray(estimator(data, dt), np.float32)
        noise = noise[None] if noise.ndim == 2 else noise
        if noise.shape[1:] != data.shape:
            raise SfdlError(f"noise of shape {noise.shape} was estimated for data of {data.shape}")
        if len(noise) < needed:
            raise SfdlError(
                f"{needed} noise components were asked for, and the model gives {len(noise)}"
            )
        return noise

    def finish(self, gather: Gather, noise: np.ndarray) -> Filtered:
        """The output records, without the gather's margins."""
        first, stop = gather.margins[0], len(gather) - gather.margins[1]
        outputs = [np.empty((stop - first, layout.size), np.uint8) for layout in self.layouts]
        header_bytes = self.layout.header_bytes
        for records in outputs:
            records[:, :header_bytes] = gather.records[first:stop, :header_bytes]
        noise_rows = np.r_[0, np.cumsum(gather.live)]
        clipped = not_finite = 0
        for rows in cached_rows(gather.data[first:stop]):
            low, high = first + rows.start, min(first + rows.stop, stop)
            data, live = gather.data[low:high], gather.live[low:high]
            part = np.zeros((len(noise), *data.shape), np.float32)
            part[:, live] = noise[:, noise_rows[low] : noise_rows[high]]
            if not np.isfinite(part).all():
                raise SfdlError(
                    f"the noise estimated for gather {gather.index + 1} is not finite; check the "
                    "model, and the input's sample format"
                )
            part *= np.float32(self.strength)
            finite = np.isfinite(data)
            not_finite += finite.size - int(np.count_nonzero(finite))
            part *= finite & ~_muted(data)
            piece = Gather(gather.records[low:high], gather.layout, gather.dt)
            clipped += self._subtract(piece, data, part, [records[rows] for records in outputs])
        return Filtered(outputs, clipped, not_finite, int(gather.live[first:stop].sum()))

    def _subtract(
        self, piece: Gather, data: np.ndarray, noise: np.ndarray, outputs: list[np.ndarray]
    ) -> int:
        """Fill the outputs' samples so that the result and what is removed add up to the input."""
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
        return clipped


def _muted(data: np.ndarray) -> np.ndarray:
    """The zeros that must stay zero: all of them, but for chance ones among whole numbers."""
    zero = data == 0
    if not zero.any():
        return zero
    with np.errstate(invalid="ignore"):
        fractional = (data != np.rint(data)).any(axis=1)
    if fractional.all():
        return zero
    # Padding with zeros makes a run of any length at either end of a trace count as a mute.
    reach, length = _MUTE_SAMPLES - 1, data.shape[1]
    padded = np.pad(zero, ((0, 0), (reach, reach)), constant_values=True)
    shifts = range(_MUTE_SAMPLES)
    starts = np.logical_and.reduce([padded[:, at : at + length + reach] for at in shifts])
    in_run = np.logical_or.reduce([starts[:, at : at + length] for at in shifts])
    return np.where(fractional[:, None], zero, in_run)
