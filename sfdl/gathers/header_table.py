"""The trace headers of an RSF file, which lie in the file that its `head=` names."""

import numpy as np

from sfdl.errors import SfdlError
from sfdl.io.rsf.datapath import find_named
from sfdl.io.rsf.reader import RsfReader
from sfdl.io.segy.fields import table_to_headers
from sfdl.io.segy.side_files import open_tfile


def open_table(reader: RsfReader, required: bool) -> RsfReader | None:
    """The table, if there is one that fits. Flows often leave a `head=` that no longer does."""
    if "head" not in reader.header:
        return None
    try:
        table = open_tfile(find_named(reader.header, "head", reader.path), reader.traces)
        table.make_seekable()
    except (SfdlError, OSError) as error:
        if required:
            raise
        if len(reader.header.shape) < 3:
            cause = str(error).partition(";")[0]
            reader.assume("head", f"{cause}; reading one section with no headers (set head=)")
        return None
    return table


def table_headers(table: RsfReader, first: int, count: int) -> np.ndarray:
    """Rows of the table as little-endian trace headers."""
    rows = table.layout.decode(table.read_at(first, count), None)
    return table_to_headers(rows, "<", checked=False)
