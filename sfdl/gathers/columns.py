"""Trace headers as named columns."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from sfdl.errors import SfdlError
from sfdl.gathers.gather import Gather
from sfdl.io.segy.fields import TRACE_HEADER_BYTES, first_byte, swap_headers

# Those that a listing shows. Any other field can be asked for all the same.
_USUAL = "fldr tracf ep cdp trid offset scalco sx sy gx gy delrt cdpx cdpy iline xline"


class Headers(Mapping[str, np.ndarray]):
    """The trace headers of a gather or a panel: ``headers["offset"]`` has one value a trace.

    A column goes by its Seismic Unix name or its first byte, and holds the numbers as they are in
    the file, with no scalar applied. RSF without ``head=`` has no columns.
    """

    def __init__(self, gather: Gather) -> None:
        self.gather = gather

    def __getitem__(self, name: str) -> np.ndarray:
        try:
            if (values := self.gather.field(name)) is not None:
                return values
        except SfdlError as error:
            raise KeyError(str(error)) from None
        raise KeyError(name)

    def __iter__(self) -> Iterator[str]:
        return (name for name in _USUAL.split() if name in self)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __repr__(self) -> str:
        return f"<headers of {len(self.gather)} traces: {', '.join(self) or 'none'}>"


def with_headers(gather: Gather, headers: Mapping[str, np.ndarray]) -> Gather:
    """A gather of bare samples, with a file's `Headers` or columns that have their names."""
    if isinstance(headers, Headers):
        source, table = headers.gather, headers.gather.table
        if table is None and source.layout.header_bytes:
            table = source.records[:, :TRACE_HEADER_BYTES]
            if source.layout.format.order == "<":
                table = swap_headers(table, "<")
        sizes = {(len(source),)}
        found = replace(gather, table=table, columns=source.columns, conventions=source.conventions)
    else:
        columns = {name: np.asarray(values) for name, values in headers.items()}
        for name in columns:
            first_byte(name)
        sizes = {each.shape if each.dtype.kind in "iuf" else () for each in columns.values()}
        blank = np.zeros((len(gather), TRACE_HEADER_BYTES), np.uint8)
        found = replace(gather, table=blank, columns=columns)
    if sizes - {(len(gather),)}:
        raise SfdlError(
            f"the headers of gather {gather.index} need one number for each of its "
            f"{len(gather)} traces; give headers= that fit"
        )
    return found
