"""Describe any input, seismic or model, in one pass."""

import math
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np

from sfdl.gathers.findings import Findings
from sfdl.gathers.gather import Gather
from sfdl.gathers.reader import GatherReader
from sfdl.io.descriptors import CHUNK_BYTES
from sfdl.io.model import model_from
from sfdl.io.rsf.reader import RsfReader
from sfdl.io.segy.file_header import TEXT_BYTES, is_ascii
from sfdl.io.segy.reader import SegyReader
from sfdl.io.traces import TraceReader

_RUN_SAMPLES = 2**22


def summarise(reader: TraceReader) -> dict[str, Any]:
    """JSON-ready facts. Amplitudes are over the finite samples; complex ones count by modulus."""
    if isinstance(reader, RsfReader):
        if "sfdl_format_version" in reader.header:
            return _summarise_model(reader)
        reader.check_traces(allow_complex=True)
    gathers, amplitudes = GatherReader(reader), _Amplitudes()
    findings = Findings()
    runs = map(findings.note, gathers.runs(max(4, _RUN_SAMPLES // gathers.samples), 1))
    census = gathers.census(amplitudes.measuring(runs))
    is_section = census.gathers == 1 and reader.format != "rsf" and not amplitudes.has_offsets
    return {
        "format": reader.format,
        **_encoding(reader),
        "traces": census.traces,
        "samples": reader.layout.samples,
        "dt": reader.dt,
        "domain": "depth" if gathers.in_depth else "other" if reader.problem else "time",
        "gathers": census.gathers,
        "grouping": "section" if is_section and not reader.options.key else str(gathers.grouping),
        "gather_traces": [census.shortest, census.longest],
        "dead_or_auxiliary": amplitudes.passive,
        "not_finite": census.traces * reader.layout.samples - amplitudes.count,
        **amplitudes.figures(),
        **findings.facts(),
        "assumed": reader.assumptions,
    }


def _summarise_model(reader: RsfReader) -> dict[str, Any]:
    model = model_from(reader)
    return {
        "format": "rsf",
        "net": model.net,
        "parameters": model.parameters,
        "dt": model.dt,
        "settings": model.settings,
        "stages": model.stages,
        "training": model.training,
        "format_version": reader.header.integer("sfdl_format_version"),
        "checksum": reader.header.get("sfdl_checksum"),
    }


def _encoding(reader: TraceReader) -> dict[str, Any]:
    if isinstance(reader, RsfReader):
        axes = [asdict(axis) for axis in reader.header.axes]
        return {"sample_format": reader.header.get("data_format", "ascii_float"), "axes": axes}
    sample_format = reader.layout.format
    facts: dict[str, Any] = {
        "sample_format": sample_format.name,
        "endian": "big" if sample_format.order == ">" else "little",
    }
    if sample_format.swapped:
        facts["sample_endian"] = "big" if sample_format.sample_order == ">" else "little"
    if isinstance(reader, SegyReader):
        facts["revision"] = reader.file_header.revision
        facts["text"] = "ascii" if is_ascii(reader.file_header.raw[:TEXT_BYTES]) else "ebcdic"
    return facts


class _Amplitudes:
    def __init__(self) -> None:
        self.count = self.passive = 0
        self.has_offsets = False
        self._norm, self._low, self._high = 0.0, math.inf, -math.inf

    def measuring(self, runs: Iterator[Gather]) -> Iterator[np.ndarray]:
        """The records of these runs, measured as they go by."""
        for run in runs:
            run = run.take(slice(run.margins[0], len(run) - run.margins[1]))
            self.passive += int(run.passive.sum())
            if not self.has_offsets and (offsets := run.field("offset")) is not None:
                self.has_offsets = bool(np.ptp(offsets))
            step = max(1, CHUNK_BYTES // run.layout.size)
            for first in range(0, len(run), step):
                values = run.layout.values(run.records[first : first + step])
                with np.errstate(invalid="ignore", over="ignore"):
                    values = np.abs(values) if values.dtype.kind == "c" else values
                    self._add(values.astype(float))
            yield run.records

    def _add(self, values: np.ndarray) -> None:
        low, high = values.min(), values.max()
        if not (math.isfinite(low) and math.isfinite(high)):
            if (finite := values[np.isfinite(values)]).size:
                self._add(finite)
            return
        self.count += values.size
        self._low, self._high = min(self._low, float(low)), max(self._high, float(high))
        peak = max(-low, high)
        scale = float(peak) if peak > 1e100 else 1.0  # Doubles can overflow when squared.
        flat = values.ravel() / scale if scale != 1 else values.ravel()
        self._norm = math.hypot(self._norm, scale * math.sqrt(np.einsum("i,i", flat, flat)))

    def figures(self) -> dict[str, float | None]:
        if not self.count:
            return dict.fromkeys(("rms", "min", "max"))
        rms = min(self._norm / math.sqrt(self.count), max(-self._low, self._high))
        return {"rms": rms, "min": self._low, "max": self._high}
