"""Which neighbouring traces form a gather."""

import logging
from dataclasses import dataclass, replace

import numpy as np

from sfdl.gathers.gather import is_passive
from sfdl.gathers.header_table import open_table, table_headers
from sfdl.io.rsf.reader import RsfReader
from sfdl.io.samples import SampleFormat
from sfdl.io.segy.fields import TRACE_HEADER_BYTES, field_widths, first_byte, get_field
from sfdl.io.traces import Layout, TraceReader

logger = logging.getLogger(__name__)

_PRESTACK_KEYS = (("fldr",), ("sx", "sy"), ("ep",), ("cdp",), ("iline", "xline"))
_RESORTED_KEYS = (("gx", "gy"), ("offset",), ("tracf",))
_STACK_KEYS = (("iline",), ("xline",), ("fldr",))
# Where else cubes keep their line numbers: the commonest places first, then any 4-byte word.
_LINE_BYTES = (221, 225, 181, 185, *range(1, TRACE_HEADER_BYTES, 4))
_SECTION_WORDS = ("none", "section")
_FIRST_PROBE, _PROBE_TRACES = 256, 4096
_PROBE_BYTES = 2**26
_TABLE_LAYOUT = Layout(0, SampleFormat("int32", ">"), TRACE_HEADER_BYTES)


@dataclass(frozen=True)
class Grouping:
    """A gather ends when `fields` change, or after `traces`. With neither, all is one section.

    RSF keeps its trace headers in a file of their own, `table`.
    """

    fields: tuple[str, ...] = ()
    traces: int = 0
    table: RsfReader | None = None

    def __str__(self) -> str:
        return ",".join(self.fields) or ("n2" if self.traces else "section")

    def keys(
        self, headers: np.ndarray, first: int, layout: Layout, previous: int | None = None
    ) -> np.ndarray:
        """One number for each trace from `first` on, shared by the traces of a gather."""
        if not self.fields:
            numbers = np.arange(first, first + len(headers))
            return numbers // self.traces if self.traces else np.zeros_like(numbers)
        if self.table is not None:
            headers, layout = table_headers(self.table, first, len(headers)), _TABLE_LAYOUT
        keys = np.zeros(len(headers), np.int64)
        for name in self.fields:
            keys = keys * 4_294_967_311 + get_field(headers, name, layout.format.order)
        # A dead trace with a blank header must not cut its gather in two.
        for row in np.flatnonzero(is_passive(headers, layout) & (keys == 0)):
            keys[row] = keys[row - 1] if row else previous or 0
        return keys


def choose_grouping(reader: TraceReader) -> Grouping:
    """The grouping that `key=` asks for, or that the first traces suggest. Consumes nothing."""
    key = (reader.options.key or "").strip().lower()
    is_section = key in _SECTION_WORDS
    fields = tuple(name.strip() for name in key.split(",")) if key and not is_section else ()
    for name in fields:
        first_byte(name)
    table = open_table(reader, bool(fields)) if isinstance(reader, RsfReader) else None
    if is_section:
        return Grouping(table=table)
    if isinstance(reader, RsfReader):
        if fields and table is None:
            logger.warning("%s has no trace headers (head=), so key= is ignored", reader.name)
        if table is None or (not fields and len(reader.header.shape) > 2):
            return Grouping(traces=reader.gather_traces, table=table)

    def probe(count: int) -> tuple[np.ndarray, Layout]:
        count = min(count, _PROBE_TRACES, max(_PROBE_BYTES // reader.layout.size, 2))
        if table is None:
            return reader.peek_headers(count), reader.layout
        return table_headers(table, 0, min(count, table.traces)), _TABLE_LAYOUT

    if fields:
        _check_key(reader, Grouping(fields), *probe(_FIRST_PROBE))
        return Grouping(fields, table=table)
    count = _FIRST_PROBE
    while True:
        headers, layout = probe(count)
        grouping, gathers = _likeliest_grouping(headers, layout)
        if gathers > 1 or len(headers) < count:
            return replace(grouping, table=table)
        count *= 4


def _check_key(reader: TraceReader, chosen: Grouping, headers: np.ndarray, layout: Layout) -> None:
    """A key that the file is not sorted by leaves each trace with no neighbours."""
    changes = np.count_nonzero(np.diff(chosen.keys(headers, 0, layout)))
    if len(headers) >= 8 and changes > 0.75 * len(headers):
        found = _likeliest_grouping(headers, layout)[0]
        default = f"gathers by {found}" if found.fields else "one section"
        reader.assume(
            "key",
            f"key={chosen} makes gathers of one trace, as {reader.name} is not sorted by it; "
            f"sort it first, or leave key= out for {default}",
        )


def _values_recur(keys: np.ndarray) -> bool:
    """Whether values return after others have come between."""
    return len(set(keys.tolist())) <= int(np.count_nonzero(np.diff(keys)))


def _line_key(headers: np.ndarray, layout: Layout) -> str | None:
    """The byte of a cube's line number: it changes just where an even count starts again."""
    words = {byte: get_field(headers, f"{byte}:4", layout.format.order) for byte in _LINE_BYTES}
    counters = [np.diff(values) for values in words.values() if _values_recur(values)]
    for byte, values in words.items():
        ends = np.diff(values) != 0
        if not 0 < 8 * ends.sum() < len(values) or _values_recur(values):
            continue
        for steps in counters:
            step = np.median(steps)
            if step and (steps[~ends] == step).mean() > 0.9 and (steps[ends] * step < 0).all():
                return str(byte) if field_widths().get(byte, 4) == 4 else f"{byte}:4"
    return None


def _numbers_from_1(length: int) -> np.ndarray:
    return np.arange(1, length + 1)


def _likeliest_grouping(headers: np.ndarray, layout: Layout) -> tuple[Grouping, int]:
    """The likeliest grouping of these traces, and how many gathers it makes of them."""
    headers = headers[~is_passive(headers, layout)]

    def runs(*fields: str) -> np.ndarray:
        keys = Grouping(fields).keys(headers, 0, layout)
        return np.diff(np.flatnonzero(np.r_[True, keys[1:] != keys[:-1], True]))

    def typical(*fields: str) -> float:
        """The median length of the run that a trace is in."""
        lengths = runs(*fields)
        return float(np.median(np.repeat(lengths, lengths)))

    if len(headers) < 2:
        return Grouping(), 1
    has_offsets = typical("offset") <= 2 or typical("gx", "gy") <= 2 < typical("sx", "sy")
    if not has_offsets:
        for line, across in (("iline", "xline"), ("xline", "iline")):
            if len(runs(line)) > 1 and typical(line) > 1 and typical(across) == 1:
                return Grouping((line,)), len(runs(line))
    # A stack often keeps the nearest shot's number, which changes every few traces.
    cdps = get_field(headers, "cdp", layout.format.order)
    is_stack = not has_offsets and len(set(cdps.tolist())) == len(cdps)
    shortest = 4 if has_offsets else 16 if is_stack else 8
    channels = get_field(headers, "tracf", layout.format.order)
    counted = np.concatenate([*map(_numbers_from_1, runs("fldr"))])
    if not is_stack and np.array_equal(channels, counted):
        shortest = 2  # Channels that count up from 1 in every record show real shots.
    for fields in _PRESTACK_KEYS:
        if len(runs(*fields)) > 1 and typical(*fields) >= shortest:
            return Grouping(fields), len(runs(*fields))
    # In a line sorted by receiver or by offset, the same shots recur in every gather.
    shot_keys = [Grouping(fields).keys(headers, 0, layout) for fields in _PRESTACK_KEYS[:4]]
    is_one_shot = any(keys[0] and not np.ptp(keys) for keys in shot_keys[:2])
    if not is_one_shot and any(map(_values_recur, shot_keys)):
        for fields in _RESORTED_KEYS:
            if len(runs(*fields)) > 1 and typical(*fields) >= 8:
                return Grouping(fields), len(runs(*fields))
    if not has_offsets and (line_key := _line_key(headers, layout)):
        return Grouping((line_key,)), len(runs(line_key))
    # A key that has not changed yet may belong to a shot, or an inline, longer than the probe.
    long_keys = (*_PRESTACK_KEYS[:3], ("gx", "gy")) if has_offsets else _STACK_KEYS
    for fields in long_keys:
        if len(runs(*fields)) == 1 and Grouping(fields).keys(headers[:1], 0, layout)[0]:
            return Grouping(fields), 1
    has_one_offset = (
        len(runs("offset")) == 1 and get_field(headers, "offset", layout.format.order)[0]
    )
    if has_one_offset and typical("sx", "sy") == 1 == typical("gx", "gy"):
        return Grouping(("offset",)), 1
    return Grouping(), 1
