"""SEG-2, as near-surface seismographs write it: one shot a file."""

import io
import logging
import math
import re
import struct
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from sfdl.errors import SfdlError, import_extra
from sfdl.gathers.importing import records
from sfdl.gathers.importing.records import FieldFile, FieldRecord, one_interval, reading_with
from sfdl.io.other_formats import seg2_order

logger = logging.getLogger(__name__)

_SAMPLE_BYTES = {1: 2, 2: 4, 3: 2.5, 4: 4, 5: 8}
_UNIT_SIZES = {"CENTIMETERS": 0.01, "INCHES": 1 / 12}  # In metres, and in feet.
_TRACE_TYPES = {"DEAD": 2, "UPHOLE": 5, "TEST_DATA": -1}
# The standard's RECEIVER, and the REGISTRATION_DIRECTION that some recorders write instead.
_SENSORS = {
    "HYDROPHONE": records.PRESSURE,
    **dict.fromkeys(("VERTICAL_GEOPHONE", "Z"), records.VERTICAL),
    **dict.fromkeys(("SH_HORIZONTAL_GEOPHONE", "Y"), records.CROSS_LINE),
    **dict.fromkeys(("SV_HORIZONTAL_GEOPHONE", "X"), records.IN_LINE),
}


def read_seg2(files: Sequence[FieldFile]) -> Iterator[FieldRecord]:
    """One record for each file. Files whose names hold distinct numbers keep those as `fldr`."""
    obspy = import_extra("obspy", "obspy")
    for file, number in zip(files, _record_numbers(files), strict=True):
        raw = _whole_traces(file)
        with reading_with("ObsPy", file):  # It warns of DELAY, which is applied here.
            traces = obspy.read(io.BytesIO(raw), format="SEG2")
        yield _record(file, traces, number)


def _record_numbers(files: Sequence[FieldFile]) -> Sequence[int]:
    found = [re.findall(r"\d+", file.path.stem) for file in files]
    numbers = [int(each[-1]) for each in found if each]
    if len(set(numbers)) < len(files) or not all(0 < number < 2**31 for number in numbers):
        return range(1, len(files) + 1)
    names = [file.name for file in files]
    if names == sorted(names) and numbers != sorted(numbers):
        logger.warning(
            "the files are joined in the order given, which is by name and not by number; "
            "to put 2 before 10, list them with $(ls -v ...)"
        )
    return numbers


def _whole_traces(file: FieldFile) -> bytes:
    """The file, counting only its whole traces. ObsPy would return a cut one as a short one."""
    raw = file.path.read_bytes()
    order = seg2_order(raw) or "<"
    promised, whole = struct.unpack_from(order + "H", raw, 6)[0], 0
    while whole < promised and _trace_end(raw, order, whole) <= len(raw):
        whole += 1
    if whole == promised:
        return raw
    problem = f"is truncated: it ends at byte {len(raw)}, in trace {whole + 1} of {promised}"
    if not whole:
        raise SfdlError(f"{file.name} {problem}; copy it again")
    file.damaged(problem)
    return raw[:6] + struct.pack(order + "H", whole) + raw[8:]


def _trace_end(raw: bytes, order: str, trace: int) -> float:
    try:
        (start,) = struct.unpack_from(order + "I", raw, 32 + 4 * trace)
        header_bytes, _, samples, code = struct.unpack_from(order + "HIIB", raw, start + 2)
    except struct.error:
        return math.inf
    return start + header_bytes + samples * _SAMPLE_BYTES.get(code, 0)


def _record(file: FieldFile, traces: Any, number: int) -> FieldRecord:
    keywords = [trace.stats.seg2 for trace in traces]

    def column(key: str, default: float) -> np.ndarray:
        return np.array([(_numbers(file, each, key) or [default])[0] for each in keywords])

    def positions(key: str) -> np.ndarray | None:
        found = [_numbers(file, each, key) for each in keywords]
        places = np.array([[*each, 0, 0, 0][:3] for each in found], float)
        return places * _UNIT_SIZES.get(unit, 1.0) if any(found) else None

    unit, began = keywords[0].get("UNITS", "").upper(), traces[0].stats.starttime
    factors = column("DESCALING_FACTOR", 1)
    factors[factors == 0] = 1  # Some recorders write 0 for none.
    channels = column("CHANNEL_NUMBER", 0)
    return FieldRecord(
        file.name,
        [trace.data * factor for trace, factor in zip(traces, factors, strict=True)],
        one_interval(
            [(each.stats.delta, f"trace {at} of {file.name}") for at, each in enumerate(traces, 1)]
        ),
        column("DELAY", 0),
        began.datetime.replace(microsecond=0) if began.timestamp else None,
        is_utc=False,
        sources=positions("SOURCE_LOCATION"),
        receivers=positions("RECEIVER_LOCATION"),
        in_feet=unit in ("FEET", "INCHES"),
        fields={
            "fldr": number,
            "tracf": channels if channels.all() else np.arange(1, len(traces) + 1),
            "ep": column("SHOT_SEQUENCE_NUMBER", 0),
            "nvs": column("STACK", 1),
            "trid": [_code(each) for each in keywords],
        },
        notes=["SAMPLES ARE MULTIPLIED BY DESCALING_FACTOR. STACK IS IN BYTES 31-32."],
    )


def _numbers(file: FieldFile, keywords: Any, key: str) -> list[float]:
    """The numbers that a keyword's value starts with; none if it is absent or empty."""
    numbers = []
    for word in (words := keywords.get(key, "").split()):
        try:
            numbers.append(float(word))
        except ValueError:
            break
    if words and not (numbers and np.isfinite(numbers).all()):
        raise SfdlError(
            f"{file.name} has {key} {' '.join(words)[:40]!r}, which is not a number; "
            "export the record again"
        )
    return numbers


def _code(keywords: Any) -> int:
    kind, *sensors = (
        keywords.get(key, "").upper().partition(" ")[0]
        for key in ("TRACE_TYPE", "RECEIVER", "REGISTRATION_DIRECTION")
    )
    known = (_SENSORS[sensor] for sensor in sensors if sensor in _SENSORS)
    return _TRACE_TYPES.get(kind) or next(known, records.SEISMIC)
