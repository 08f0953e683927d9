"""Write RSF a piece at a time."""

import math
import os
import sys
from contextlib import ExitStack
from typing import BinaryIO

import numpy as np

from sfdl.errors import SfdlError
from sfdl.io import descriptors
from sfdl.io.descriptors import Location
from sfdl.io.header import Header
from sfdl.io.limits import MAX_HEADER_BYTES
from sfdl.io.output import Output, open_output
from sfdl.io.rsf.datapath import binary_name
from sfdl.io.rsf.types import describe_type, format_ascii
from sfdl.io.run import DryRunEnded, current_run
from sfdl.io.sniff import END_OF_HEADER
from sfdl.io.traces import Layout, TraceWriter


class RsfWriter(TraceWriter):
    """Samples in file order, inside a `with` block.

    When the shape is known only at the end, leave `header` out and assign it before the block
    ends; a packed output is then spooled. The samples must fill the header's shape exactly.
    """

    def __init__(
        self,
        target: Location,
        header: Header | None = None,
        dtype: np.dtype | type = np.float32,
        form: str = "native",
        *,
        packed: bool = False,
    ) -> None:
        self.header = header
        self._data_format, self._format = describe_type(np.dtype(dtype), form)
        self.layout = Layout(header.shape[-1] if header else 1, self._format)
        self._ascii = form == "ascii"
        self._bytes = 0
        self._spool: BinaryIO | None = None
        self._binary: Output | None = None
        with ExitStack() as files:
            self._output = files.enter_context(open_output(target))
            is_main = not isinstance(target, str | os.PathLike)
            self._is_dry = target is current_run().dry_output
            path = None if packed else self._output.path
            if path and (name := binary_name(path, is_main)):
                self._binary = files.enter_context(open_output(name))
            self._files = files.pop_all()

    @property
    def is_packed(self) -> bool:
        """Whether the samples follow the header, so that knowing it early saves spooling."""
        return self._binary is None

    def write(self, data: np.ndarray) -> None:
        """Append samples of any shape, converting them to the writer's type."""
        with np.errstate(over="ignore", invalid="ignore"):
            samples = np.ascontiguousarray(data, self._format.stored)
        self.write_records(samples.reshape(-1).view(np.uint8))

    def write_records(self, records: np.ndarray) -> None:
        if self._is_dry and self.header is not None and not self._bytes:
            self._write_header()
            self._files.close()
            raise DryRunEnded
        if records.size and not self._bytes and self.is_packed:
            if self.header is None:
                self._spool = self._files.enter_context(descriptors.spool_file())
            else:
                self._write_header()
        self._bytes += records.size
        if self._ascii:
            records = np.frombuffer(format_ascii(records.view(self._format.dtype)), np.uint8)
        if self._spool is None:
            (self._binary or self._output).write(records)
            return
        try:
            descriptors.write_all(self._spool, records.reshape(-1).data)
        except OSError as error:
            raise descriptors.spool_error(error) from error

    def commit(self) -> None:
        assert self.header is not None, "assign the header before the with block ends"
        promised, written = math.prod(self.header.shape), self._bytes // self._format.size
        if promised != written:
            raise SfdlError(
                f"{self._output.name} got {written} samples where its axes hold {promised}; "
                "make the header's axes match the data"
            )
        if self._binary or self._spool:
            self._write_header()
        if self._spool:
            self._spool.seek(0)
            self._output.copy(self._spool)
        self._files.close()  # The samples are put in place before the header that names them.

    def discard(self) -> None:
        self._files.__exit__(SfdlError, SfdlError(), None)

    def _write_header(self) -> None:
        assert self.header is not None
        header = self.header.with_keys(
            {
                "data_format": self._data_format,
                "esize": 0 if self._ascii else self._format.size,
                "in": self._binary.name if self._binary else "stdin",
            }
        )
        text = header.text.encode(sys.getfilesystemencoding(), "surrogateescape")
        if len(text) >= MAX_HEADER_BYTES:
            raise SfdlError(
                f"the header of {self._output.name} would pass the limit of "
                f"{MAX_HEADER_BYTES // 2**20} MiB; work on the input in parts"
            )
        self._output.write(text if self._binary else text + b"\n" + END_OF_HEADER)
