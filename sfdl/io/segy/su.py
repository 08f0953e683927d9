"""Seismic Unix: SEG-Y traces of IEEE floats, with no file header, in either byte order."""

import numpy as np

from sfdl.io import domain
from sfdl.io.descriptors import Location
from sfdl.io.header import Axis
from sfdl.io.segy.fields import TRACE_HEADER_BYTES, shortest, su_float
from sfdl.io.segy.tape import ORDERS, TapeReader, TapeWriter, fit, sample_format_of, stamp_at
from sfdl.io.segy.timing import Clock
from sfdl.io.source import Source
from sfdl.io.traces import Layout, ReadOptions

_IEEE = 5
# No reflection record has an interval of 0.1 s, and many a depth section one of 0.1 m or more.
_USUAL_DEPTH_STEPS = (0.1, 1000.0)
_TRACES_COMPARED = 16


def guess_layout(source: Source, options: ReadOptions) -> tuple[Layout, int] | None:
    """The likelier byte order's layout, and how well it fits; None if there is no sample count."""
    guesses = []
    for order in [ORDERS[options.endian]] if options.endian else "<>":
        stamp = stamp_at(source, 0, order)
        if stamp and (samples := options.ns or stamp[0]):
            sample_format = sample_format_of(options.format or _IEEE, order)
            layout = Layout(samples, sample_format, TRACE_HEADER_BYTES)
            guesses.append((layout, fit(source, layout.size, order)))
    return max(
        guesses, key=lambda g: (g[1], -_implausibility(source, g[0].format.order)), default=None
    )


def _implausibility(source: Source, order: str) -> float:
    """Swapped bytes give huge header values and samples of wild size. This settles a tie."""
    raw = source.peek(1024).ljust(1024, b"\0")
    counters = np.frombuffer(raw, order + "i4", 7).astype(np.float64)
    stamp = np.frombuffer(raw, order + "u2", 2, 114)
    words = np.frombuffer(raw, order + "u4", offset=TRACE_HEADER_BYTES)
    exponents = (words[words != 0] >> 23 & 0xFF).astype(np.float64)
    wildness = np.abs(exponents - 127).mean() if len(exponents) else 0.0
    return float(np.log2(1 + np.abs(counters)).sum() + 8 * (stamp[1] % 50 != 0) + wildness)


class SuReader(TapeReader):
    """An SU input."""

    format = "su"

    def __init__(self, source: Source, options: ReadOptions, layout: Layout) -> None:
        super().__init__(source, options)
        self.layout = layout
        self._check_samples(layout.samples)
        self._stamp = stamp_at(source, 0, layout.format.order) or (0, 0)
        if source.size is not None:
            self._measure()
        self._check_encoding()
        self._describe_axis()

    def open_like(self, target: Location, layout: Layout | None = None) -> TapeWriter:
        return TapeWriter(target, layout or self.layout)

    def _describe_axis(self) -> None:
        """`dt` holds whole microseconds. The floats `d1` and `f1` hold any other axis."""
        step = shortest(su_float(self._first_header(), "d1", self._order)[0])
        interval, code, stated = float(self._stamp[1]), self._first_code(), self.options.domain
        depth_axis, size = None, 1.0
        is_marked = not stated and (code in domain.DEPTH_CODES or self._has_depth_step(step))
        if stated == "depth" or is_marked:
            depth_axis = Axis(1, step, label="Depth") if step else Axis(1, 1.0, 0.0, "Depth", "m")
            size = domain.unit_size(depth_axis, True)
        is_finer = not interval or abs(step * 1e6 - interval) < 1
        if step > 0 and (depth_axis or is_finer or (not stated and code in domain.SPECTRUM_CODES)):
            interval = round(step * size * 1e6, 9)
        self.clock = Clock(f1_unit=size, f1_only=bool(depth_axis and step))
        self._describe_time(interval, depth_axis)

    def _has_depth_step(self, step: float) -> bool:
        """Whether `d1` alone shows depth: sumigfd and others set it, but not `dt` or `trid`."""
        seconds = self._stamp[1] / 1e6
        if self.options.dt or domain.code_problem(self._first_code()) or step <= 0:
            return False
        # SEG-Y keeps a coordinate in these bytes, which would change from trace to trace.
        steps = su_float(self.peek_headers(_TRACES_COMPARED), "d1", self._order)
        if len(set(steps[steps != 0].tolist())) > 1 or abs(step - seconds) < 1e-6:
            return False
        if _USUAL_DEPTH_STEPS[0] <= step <= _USUAL_DEPTH_STEPS[1]:
            self._warn_once(
                "domain",
                f"{self.name} is taken to be in depth, every {step:g} m or ft, as its d1 says; "
                "if it is in time, give domain=time",
            )
            return True
        if seconds and step < _USUAL_DEPTH_STEPS[0]:
            self._warn_once(
                "domain",
                f"{self.name} is taken to be in time, every {seconds:g} s, though its d1 is "
                f"{step:g}; if that is a depth step in km, give domain=depth",
            )
        return False
