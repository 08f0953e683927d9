"""Say in the target's headers what the source's said: start, interval, domain and amplitude."""

import numpy as np

from sfdl.gathers.arranging.weights import are_pending, weights_of
from sfdl.gathers.header_table import START_KEY, source_clock
from sfdl.io import domain
from sfdl.io.rsf.reader import RsfReader
from sfdl.io.segy import timing
from sfdl.io.segy.fields import SU_FLOATS, get_field, set_field, set_su_float, su_float
from sfdl.io.segy.timing import Clock
from sfdl.io.traces import Layout, TraceReader

WEIGHTED_KEY = "sfdl_weighted"
"""In the header of a table: its weighting factors were applied to the RSF samples."""
_EXACT = 1e-7  # Seconds.


class Translation:
    """Corrects the headers, and weights the samples, of traces on their way to "segy" or "su".

    `table` is the source of an RSF input's trace headers, and `scaled` says whether readers of
    the target apply its time scalar.
    """

    def __init__(
        self, reader: TraceReader, table: RsfReader | None, to: str, layout: Layout, scaled: bool
    ) -> None:
        self._reader, self._table, self._to, self._layout = reader, table, to, layout
        self._order, self._scaled = layout.format.order, scaled
        self._clock = source_clock(reader, table)
        self._axis = reader.header.axis(1)
        self._unit = domain.unit_size(self._axis, True) if reader.in_depth else 1.0
        self._is_pending: bool | None = None

    def weigh(self, values: np.ndarray, headers: np.ndarray) -> np.ndarray:
        """The samples to store. Floats hold true amplitudes, and their factor becomes 1."""
        weights = weights_of(get_field(headers, "trwf", self._order))
        if (weights == 1).all():
            return values
        is_applied = self._table is not None and WEIGHTED_KEY in self._table.header
        if self._layout.format.is_integer:
            return values / weights[:, None] if is_applied else values
        if self._is_pending is None:
            self._is_pending = not is_applied and self._are_pending(weights, values)
        if is_applied or self._is_pending:
            powers = get_field(headers, "trwf", self._order)
            set_field(headers, "trwf", self._order, np.where(weights == 1, powers, 0))
        return values * weights[:, None] if self._is_pending else values

    def restate(self, headers: np.ndarray) -> None:
        """Make the headers give the source's first axis."""
        starts = self._clock.starts(headers, self._order)
        if self._to == "su":
            self._restate_su(headers, starts)
        else:
            self._restate_segy(headers, starts)

    def _are_pending(self, weights: np.ndarray, values: np.ndarray) -> bool:
        if self._table is None:
            return self._reader.layout.format.is_integer
        # sfsegyread leaves integers unweighted, and a table of sfdl's says what was done.
        return START_KEY not in self._table.header and are_pending(weights, values)

    def _restate_segy(self, headers: np.ndarray, starts: np.ndarray) -> None:
        order = self._order
        # A scalar that a table or SU only carried along stays as it is.
        readings = (Clock(scaled=scaled).starts(headers, order) for scaled in {self._scaled, False})
        rows = np.logical_and.reduce([np.abs(each - starts) > _EXACT for each in readings])
        if self._clock.scaled and not self._clock.origin:
            rows &= ~timing.uses_scalar(headers, order)
        if not rows.any():
            return
        changed, tolerance = headers[rows], self._reader.dt / 10 if self._scaled else None
        errors = timing.set_starts(changed, order, starts[rows], self._clock.scaled, tolerance)
        headers[rows] = changed
        if errors.max() > self._reader.dt / 10:
            self._warn(
                "start",
                f"start times are off by up to {errors.max():g} s in SEG-Y; "
                "write RSF or SU if that matters",
            )
        elif timing.uses_scalar(changed, order).any():
            self._warn(
                "start",
                "start times need SEG-Y's time scalar, which some programs ignore; "
                "check the start in the program that reads this file",
            )

    def _restate_su(self, headers: np.ndarray, starts: np.ndarray) -> None:
        order, reader = self._order, self._reader
        if (rows := np.abs(Clock().starts(headers, order) - starts) > _EXACT).any():
            changed = headers[rows]
            timing.set_starts(changed, order, starts[rows], self._clock.scaled, None)
            headers[rows] = changed
        microseconds = reader.dt * 1e6
        if reader.in_depth:
            codes = get_field(headers, "trid", order)
            is_unmarked = np.isin(codes, (0, 1, domain.SEGY_DEPTH_CODE))
            set_field(headers, "trid", order, np.where(is_unmarked, domain.SU_DEPTH_CODE, codes))
        if reader.in_depth or abs(microseconds - round(microseconds)) > 1e-3:
            self._set_float(headers, "d1", reader.dt / self._unit)
        read = Clock(f1_unit=self._unit).starts(headers, order)
        if reader.in_depth or np.abs(read - starts).max() > _EXACT:
            self._set_float(headers, "f1", starts / self._unit)

    def _set_float(self, headers: np.ndarray, name: str, values: np.ndarray | float) -> None:
        held = get_field(headers, SU_FLOATS[name], self._order) != 0
        if (held & (su_float(headers, name, self._order) == 0)).any():
            self._warn(
                "su",
                "SU's d1 and f1 replace the CDP coordinates in bytes 181 to 188; "
                "write SEG-Y to keep them",
            )
        set_su_float(headers, name, self._order, values)

    def _warn(self, topic: str, message: str) -> None:
        self._reader.assume(topic, message)
