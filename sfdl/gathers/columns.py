"""Trace headers as named columns."""

from collections.abc import Iterator, Mapping

import numpy as np

from sfdl.errors import SfdlError
from sfdl.gathers.gather import Gather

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
