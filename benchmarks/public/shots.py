"""Shot records with their headers, and their passage through a filter command."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from sfdl.errors import SfdlError
from sfdl.gathers.reader import GatherReader
from sfdl.io.samples import SampleFormat
from sfdl.io.segy.fields import TRACE_HEADER_BYTES, get_field
from sfdl.io.segy.new_tape import stamp_headers
from sfdl.io.traces import Layout
from sfdl.qc.planted.command import run_filter

ORDER = ">"  # As all the public files are.
LEVEL_SECONDS = 0.4

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Shot:
    """Trace headers, as (trace, byte), and samples, as (trace, time)."""

    headers: np.ndarray
    data: np.ndarray
    dt: float

    def field(self, name: str) -> np.ndarray:
        return get_field(self.headers, name, ORDER)

    def holding(self, data: np.ndarray) -> "Shot":
        return replace(self, data=data)

    def level(self) -> np.ndarray:
        """The RMS along each trace, in a sliding window."""
        power = np.square(self.data, dtype=np.float64)
        return np.sqrt(uniform_filter1d(power, round(LEVEL_SECONDS / self.dt)).clip(min=0))

    def gain(self) -> np.ndarray:
        """A smooth gain in time, one for all traces, that keeps the median trace's level at 1."""
        usual = gaussian_filter1d(np.median(self.level(), axis=0), LEVEL_SECONDS / 2 / self.dt)
        return np.divide(1, usual, out=np.zeros_like(usual), where=usual > 0)


Filter = Callable[[Sequence[Shot]], list[Shot]]
"""One run of a filter, on a file of shots that share a sample interval."""


def read_shots(path: Path) -> list[Shot]:
    with GatherReader(path) as reader:
        return [Shot(g.records[:, :TRACE_HEADER_BYTES].copy(), g.data, g.dt) for g in reader]


def filter_shots(command: str, shots: Sequence[Shot]) -> list[Shot]:
    """Pass the shots through a shell command as one SU file, the shorter ones padded with zeros."""
    samples = max(shot.data.shape[1] for shot in shots)
    layout = Layout(samples, SampleFormat("float32", ORDER), TRACE_HEADER_BYTES)
    headers = np.concatenate([shot.headers for shot in shots])
    stamp_headers(headers, layout, shots[0].dt)
    padded = [np.pad(shot.data, [(0, 0), (0, samples - shot.data.shape[1])]) for shot in shots]
    records, _ = layout.encode(np.concatenate(padded).astype(np.float32), headers)
    output = np.frombuffer(_output_of(command, records.tobytes()), np.uint8)
    if output.size != records.size:
        raise SfdlError(f"{command} wrote {output.size} bytes for {records.size}; it must write SU")
    data = layout.decode(output.reshape(records.shape).copy())
    if not np.isfinite(data).all():
        raise SfdlError(f"{command} wrote NaN or infinite samples, which cannot be scored")
    parts = np.split(data, np.cumsum([len(shot.data) for shot in shots[:-1]], dtype=int))
    return [s.holding(part[:, : s.data.shape[1]]) for s, part in zip(shots, parts, strict=True)]


def _output_of(command: str, content: bytes) -> bytes:
    with TemporaryDirectory() as folder:
        source, target = Path(folder, "in.su"), Path(folder, "out.su")
        source.write_bytes(content)
        try:
            messages = run_filter(command, source, target)
        except SfdlError as error:
            raise SfdlError(f"{command}: {error}") from None
        for message in messages:
            _log.info("%s", message)
        return target.read_bytes()
