"""Fibre interrogators' files, through DASCore. Each of its patches is a record."""

import struct
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from sfdl.errors import SfdlError, import_extra
from sfdl.gathers.importing.records import FieldFile, FieldRecord, reading_with
from sfdl.io import other_formats
from sfdl.io.source import Source

_TDMS_LEAD_IN = 28
# Naming the format keeps DASCore from trying its others, one of which unpickles the file.
_DASCORE_NAMES = {other_formats.TDMS: "TDMS", other_formats.SINTELA: "Sintela_Binary"}


def read_fibre(files: Sequence[FieldFile]) -> Iterator[FieldRecord]:
    """The records of each file in turn."""
    for file in files:
        for patch in _patches(file):
            with reading_with("DASCore", file):
                record = _record(file, patch)
            yield record


def _patches(file: FieldFile) -> list[Any]:
    dascore, source = import_extra("dascore", "dascore"), Source(file.path)
    kind = other_formats.by_signature(source)
    if kind is other_formats.TDMS:
        _check_tdms(file, source)
    with reading_with("DASCore", file):
        if kind is other_formats.HDF5:  # It says that a file is cut, which DASCore does not.
            import_extra("h5py", "dascore").File(file.path).close()
        try:
            patches = list(dascore.read(file.path, kind and _DASCORE_NAMES.get(kind)))
        except dascore.exceptions.UnknownFiberFormatError:
            patches = []
    if not patches:
        raise SfdlError(
            f"DASCore finds no fibre recording that it knows in {file.name}; try a newer DASCore, "
            "or read the samples in Python and save them with sfdl.write"
        )
    return patches


def _check_tdms(file: FieldFile, source: Source) -> None:
    """Each segment gives its own length. DASCore would read a cut one as a short recording."""
    start, size = 0, source.size or 0
    while start + _TDMS_LEAD_IN <= size:
        start += _TDMS_LEAD_IN + struct.unpack("<Q", source.peek(8, start + 12))[0]
    if start != size:
        file.damaged(f"is truncated, or was never closed: it ends at byte {size}, in a segment")


def _record(file: FieldFile, patch: Any) -> FieldRecord:
    along = [name for name in patch.dims if name != "time"]
    if len(patch.dims) != 2 or len(along) != 1 or np.iscomplexobj(patch.data):
        raise SfdlError(
            f"{file.name} holds {patch.data.dtype} along {', '.join(patch.dims)}, and traces are "
            "real samples along time and one other axis; reduce it with DASCore first"
        )
    times = patch.get_array("time")
    clock = times[0].astype("datetime64[s]") if times.dtype.kind == "M" else None
    times = times if clock is None else times - clock
    seconds = (
        times / np.timedelta64(1, "s")
        if times.dtype.kind == "m"
        else _coordinate_in(patch, "time", "s")
    )
    dt = float(seconds[-1] - seconds[0]) / max(len(seconds) - 1, 1)
    if not dt > 0 or np.abs(seconds - seconds[0] - dt * np.arange(len(seconds))).max() > dt / 2:
        raise SfdlError(
            f"{file.name} is not evenly sampled in time; cut it at its gaps, or resample it, "
            "with DASCore first"
        )
    traces, attributes = list(patch.transpose(along[0], "time").data), patch.attrs
    return FieldRecord(
        file.name,
        traces,
        float(f"{dt:.9g}"),
        np.full(len(traces), seconds[0]),
        None if clock is None else clock.item(),
        receivers=_positions(patch, along[0]),
        notes=[f"SAMPLES: {attributes.data_type or 'AS RECORDED'} {attributes.data_units or ''}"],
    )


def _positions(patch: Any, along: str) -> np.ndarray | None:
    """Each channel's x, y and z if the file has them, or else its distance along the fibre."""
    known = {name for name, axes in patch.coords.dim_map.items() if axes == (along,)}
    names = ("x", "y", "z") if {"x", "y"} <= known else ("distance", None, None)
    if names[0] not in known:
        return None
    zeros = np.zeros(len(patch.get_array(along)))
    return np.stack(
        [_coordinate_in(patch, name, "m") if name in known else zeros for name in names], axis=1
    )


def _coordinate_in(patch: Any, name: str | None, unit: str) -> np.ndarray:
    """A coordinate's values in this unit, which it is taken to have if it names none."""
    coordinate = patch.get_coord(name)
    converted = coordinate if coordinate.units is None else coordinate.convert_units(unit)
    return np.asarray(converted.values, float)
