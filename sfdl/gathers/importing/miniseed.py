"""miniSEED. Channels that were recorded at the same time form a record, across all the files."""

import io
import logging
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from sfdl.errors import SfdlError, import_extra
from sfdl.gathers.importing import records
from sfdl.gathers.importing.records import FieldFile, FieldRecord, one_interval, reading_with
from sfdl.io.limits import MAX_TRACE_SAMPLES
from sfdl.io.other_formats import MINISEED_RECORD

logger = logging.getLogger(__name__)

_SHORTEST_RECORD = 128
_LOST_DATA = re.compile(r"end of file|Last record|Not a SEED record|integrity|skip", re.IGNORECASE)
# By the last letter of a channel's code. East is taken for x, and so for in-line.
_ORIENTATIONS = {
    "Z": records.VERTICAL,
    **dict.fromkeys("N1Y", records.CROSS_LINE),
    **dict.fromkeys("E2X", records.IN_LINE),
    "T": records.TRANSVERSE,
    "R": records.RADIAL,
}


def read_miniseed(files: Sequence[FieldFile]) -> Iterator[FieldRecord]:
    """The records, in order of time. A gap in every channel starts a new one."""
    pieces = sorted((each for file in files for each in _pieces(file)), key=_start_ns)
    name = files[0].name if len(files) == 1 else "the miniSEED files"
    dt = one_interval([(piece.stats.delta, f"channel {piece.id}") for piece in pieces])
    together: list[Any] = []
    end = pieces[0].stats.endtime
    for piece in pieces:
        if piece.stats.starttime - end > 1.5 * dt:
            yield _record(name, together, dt)
            together = []
        together.append(piece)
        end = max(end, piece.stats.endtime)
    yield _record(name, together, dt)


def _pieces(file: FieldFile) -> list[Any]:
    """The file's unbroken runs of samples, as ObsPy's traces."""
    obspy, raw = import_extra("obspy", "obspy"), file.path.read_bytes()
    with reading_with("ObsPy", file):
        cut = _cut_record(raw)
    if cut is not None:
        problem = f"is truncated: it ends at byte {len(raw)}, in the middle of a record"
        if not cut:
            raise SfdlError(f"{file.name} {problem}; copy it again")
        file.damaged(problem)
    with reading_with("ObsPy", file) as warnings:
        pieces = obspy.read(io.BytesIO(raw[:cut]), format="MSEED")
    if lost := [text for each in warnings if _LOST_DATA.search(text := str(each.message))]:
        file.damaged(f"is damaged (ObsPy says: {lost[0].rpartition('(): ')[2][:100]})")
    # Log channels hold text, and some records only flags.
    waveforms = [
        each
        for each in pieces
        if each.stats.sampling_rate and each.data.dtype.kind in "if" and len(each)
    ]
    if not waveforms:
        raise SfdlError(f"{file.name} holds no waveforms, only logs or flags; leave it out")
    return waveforms


def _cut_record(raw: bytes) -> int | None:
    """Where a last, partial record starts. ObsPy drops one in silence if half of it is there."""
    information = import_extra("obspy.io.mseed.util", "obspy").get_record_information
    whole = len(raw) - len(raw) % _SHORTEST_RECORD
    for start in range(whole, -1, -_SHORTEST_RECORD):
        if MINISEED_RECORD.match(raw, start):
            try:
                length = information(io.BytesIO(raw[start:whole]))["record_length"]
            except Exception:  # A cut header fails in many ways.
                return start
            if start + length > len(raw):
                return start
            break
    return whole if whole < len(raw) else None


def _record(name: str, pieces: list[Any], dt: float) -> FieldRecord:
    """Each channel's pieces on one time axis, with zeros where it has no samples."""
    seconds, first_ns = divmod(_start_ns(pieces[0]), 10**9)
    by_channel = defaultdict(list)
    for piece in pieces:
        by_channel[piece.id].append(piece)
    channels = sorted(by_channel, key=_natural_order)
    traces, starts, uneven = [], [], []
    for channel in channels:
        lags = [(_start_ns(each) - _start_ns(pieces[0])) / 1e9 for each in by_channel[channel]]
        # The part of a sample by which a channel is late stays in its start time.
        remainder = lags[0] - round(lags[0] / dt) * dt
        places = [round((lag - remainder) / dt) for lag in lags]
        runs = list(zip(places, (each.data for each in by_channel[channel]), strict=True))
        length = max(place + len(data) for place, data in runs)
        if length > MAX_TRACE_SAMPLES:
            raise SfdlError(
                f"channel {channel} runs for {length} samples, and a trace holds at most "
                f"{MAX_TRACE_SAMPLES}; convert fewer files at a time"
            )
        traces.append(np.zeros(length, np.float32))
        for place, data in runs:
            traces[-1][place : place + len(data)] = data
        starts.append(first_ns / 1e9 + remainder)
        if sum(len(data) for _, data in runs) != length - places[0]:
            uneven.append(channel)
    if uneven:
        logger.warning(
            "%d of %d channels, such as %s, have gaps or overlaps; gaps are filled with zeros, "
            "and of an overlap the later piece is kept",
            *(len(uneven), len(channels), uneven[0]),
        )
    return FieldRecord(
        name,
        traces,
        dt,
        np.array(starts),
        datetime(1970, 1, 1) + timedelta(seconds=seconds),
        fields={"trid": [_code(channel.rpartition(".")[2]) for channel in channels]},
        notes=["SAMPLES ARE AS RECORDED. THE FIRST RECORD HAS THESE CHANNELS:", " ".join(channels)],
    )


def _start_ns(piece: Any) -> int:
    return int(piece.stats.starttime.ns)


def _natural_order(channel: str) -> list[str]:
    """Station 2 comes before station 10."""
    return [part.zfill(12) if part.isdecimal() else part for part in re.split(r"(\d+)", channel)]


def _code(channel: str) -> int:
    is_pressure = channel[1:2] == "D"
    return records.PRESSURE if is_pressure else _ORIENTATIONS.get(channel[-1:], records.SEISMIC)
