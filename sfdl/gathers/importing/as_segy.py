"""Field records as a stream of SEG-Y, which converts to any format as a SEG-Y file does."""

import io
import logging
import textwrap
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from sfdl.errors import SfdlError
from sfdl.gathers.importing.records import FieldRecord, one_interval
from sfdl.io.descriptors import CHUNK_BYTES
from sfdl.io.header import Axis
from sfdl.io.samples import SampleFormat
from sfdl.io.segy.axis_notes import axis_notes
from sfdl.io.segy.fields import TRACE_HEADER_BYTES, set_field
from sfdl.io.segy.file_header import new_file_header
from sfdl.io.segy.new_tape import blank_headers
from sfdl.io.segy.timing import set_starts
from sfdl.io.traces import Layout

logger = logging.getLogger(__name__)

_ORDER = ">"
_NOTE_WIDTH, _MOST_NOTES = 76, 37
_LOCAL_TIME, _UTC = 1, 4


@dataclass(frozen=True)
class Line:
    """What all the records share. Positions are stored in units of 1 / `position_scale`."""

    samples: int
    dt: float
    position_scale: int
    in_feet: bool
    notes: list[str]


def describe_line(records: Iterable[FieldRecord], format_name: str) -> Line:
    """Go through the records once, and refuse them if they cannot share a file."""
    intervals, lengths, widths, units, furthest = [], set[int](), list[int](), {}, 0.0
    notes, time, across = list[str](), Axis(1), None
    for record in records:
        if not widths:
            notes, across = record.notes, _fibre_axis(record)
            time = Axis(1, record.dt, round(float(record.starts[0]), 9), "Time", "s")
        intervals.append((record.dt, record.name))
        lengths |= set(map(len, record.traces))
        widths.append(len(record.traces))
        for places in (each for each in (record.sources, record.receivers) if each is not None):
            furthest = max(furthest, np.abs(np.nan_to_num(places)).max())
            units[record.in_feet] = record.name
    dt = one_interval(intervals)
    if len(units) > 1:
        raise SfdlError(
            f"{units[True]} has positions in feet and {units[False]} in metres; "
            "convert those of each unit separately"
        )
    if len(lengths) > 1:
        logger.warning(
            "the traces have %d to %d samples, so the shorter ones are padded with zeros",
            *(min(lengths), max(lengths)),
        )
    # The text header's key=value words are read back as axes, so the file's own text has none.
    text = [f"CONVERTED FROM {format_name}", *(note.replace("=", " ") for note in notes)]
    notes = [line for note in text for line in textwrap.wrap(note, _NOTE_WIDTH)]
    if across and len(set(widths)) == 1:
        time = Axis(max(lengths), dt, time.o, time.label, time.unit)
        notes = axis_notes([time, across, Axis(len(widths), label="Gather")]) + notes
    scale = next((each for each in (1000, 100, 10) if furthest * each < 2**31 - 1), 1)
    return Line(max(lengths), dt, scale, True in units, notes[:_MOST_NOTES])


class SegyStream(io.RawIOBase):
    """The bytes of the SEG-Y file. A start time is exact to `tolerance` seconds if it can be."""

    def __init__(
        self, name: str, records: Iterable[FieldRecord], line: Line, tolerance: float
    ) -> None:
        self.name, self._pending = name, memoryview(b"")
        self._blocks = _blocks(records, line, tolerance)

    def readinto(self, buffer: Any) -> int:
        self._pending = self._pending or memoryview(next(self._blocks, b""))
        count = min(len(buffer), len(self._pending))
        buffer[:count], self._pending = self._pending[:count], self._pending[count:]
        return count


def _blocks(records: Iterable[FieldRecord], line: Line, tolerance: float) -> Iterator[bytes]:
    layout = Layout(line.samples, SampleFormat("float32", _ORDER), TRACE_HEADER_BYTES)
    header = new_file_header(_ORDER, line.notes).describing(layout, line.dt)
    yield header.with_fields(length_unit=2 if line.in_feet else 1).raw
    written, worst, step = 0, 0.0, max(CHUNK_BYTES // layout.size, 1)
    for number, record in enumerate(records, 1):
        headers = blank_headers(layout, line.dt, written, len(record.traces))
        numbering: dict[str, Any] = {"fldr": number, "tracf": np.arange(1, len(headers) + 1)}
        for name, values in (numbering | _fields(record, line.position_scale)).items():
            set_field(headers, name, _ORDER, values)
        worst = max(worst, set_starts(headers, _ORDER, record.starts, False, tolerance).max())
        for first in range(0, len(headers), step):
            traces = record.traces[first : first + step]
            data = np.zeros((len(traces), line.samples), np.float32)
            for row, trace in zip(data, traces, strict=True):
                row[: len(trace)] = trace
            yield layout.encode(data, headers[first : first + step])[0].tobytes()
        written += len(headers)
    if worst > line.dt / 10:
        logger.warning("start times are rounded by up to %g s, to fit the trace headers", worst)


def _fields(record: FieldRecord, scale: int) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    if clock := record.clock:
        fields |= {"year": clock.year, "day": clock.timetuple().tm_yday, "hour": clock.hour}
        fields |= {"minute": clock.minute, "sec": clock.second}
        fields["timbas"] = _UTC if record.is_utc else _LOCAL_TIME
    ends = {("sx", "sy", "selev"): record.sources, ("gx", "gy", "gelev"): record.receivers}
    for names, places in ends.items():
        if places is not None:
            fields |= dict(zip(names, np.nan_to_num(places).T * scale, strict=True))
            fields |= {"scalco": -scale, "scalel": -scale, "counit": 1}
    if record.sources is not None and record.receivers is not None:
        along, aside, _ = (record.receivers - record.sources).T
        fields["offset"] = np.hypot(along, aside) if aside.any() else along
    return fields | record.fields


def _fibre_axis(record: FieldRecord) -> Axis | None:
    """RSF's axis 2, for evenly spaced channels with no source."""
    places = record.receivers
    if record.sources is not None or places is None or len(places) < 2 or places[:, 1:].any():
        return None
    steps = np.diff(places[:, 0])
    if not steps[0] or not np.allclose(steps, steps.mean(), rtol=1e-3):
        return None
    step, first = (float(f"{value:.9g}") for value in (steps.mean(), places[0, 0]))
    return Axis(len(places), step, first, "Distance", "ft" if record.in_feet else "m")
