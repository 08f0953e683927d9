"""Read and write whole files of gathers."""

from itertools import zip_longest
from pathlib import Path
from typing import Any, Literal

import numpy as np

from sfdl.api.arguments import FileName, GatherList, Gathers, interval, listed
from sfdl.errors import SfdlError
from sfdl.gathers.columns import Headers
from sfdl.gathers.reader import GatherReader
from sfdl.gathers.writer import GatherWriter, LikeWriter
from sfdl.io.suffixes import SEISMIC_SUFFIXES, warn_if_misnamed
from sfdl.io.traces import ReadOptions


def read(file: FileName, **options: Any) -> tuple[GatherList, float]:
    """Read all the gathers of a SEG-Y, SU or RSF file.

    Parameters
    ----------
    file : str or path
        The file. Its format is told from its bytes.
    **options
        The programs' overrides for wrong headers: `key`, the header field that groups traces;
        `endian`, "big" or "little"; `format`, a SEG-Y sample format code; `ns`, in samples; `dt`,
        in seconds; and `salvage`, to keep the whole traces of a truncated file.

    Returns
    -------
    gathers : list of arrays
        Float32 ``(trace, time)`` arrays in file order. Dead and auxiliary traces are zeros. The
        list's ``headers`` has a mapping for each, from a header's name to its value on each trace.
    dt : float
        The sample interval, in seconds.

    Examples
    --------
    >>> gathers, dt = sfdl.read("shots.sgy")
    >>> len(gathers), gathers[0].shape, dt
    (2, (48, 256), 0.004)
    >>> gathers.headers[1]["fldr"][:3].tolist()
    [2, 2, 2]
    """
    with GatherReader(file, ReadOptions(**options)) as reader:
        gathers, headers = GatherList(), []
        for gather in reader:
            gathers.append(np.where(gather.passive[:, None], 0, gather.data))
            headers.append(Headers(gather.without_samples()))
        gathers.headers = headers
        return gathers, reader.dt


def write(
    file: FileName,
    gathers: Gathers,
    *,
    like: FileName | None = None,
    dt: float | None = None,
    to: Literal["segy", "su", "rsf"] | None = None,
    **options: Any,
) -> None:
    """Write gathers under the headers of the file that they came from, or as a new file.

    Parameters
    ----------
    file : str or path
        The file to write. It appears only when it is complete.
    gathers : array, tensor or list
        ``(trace, time)`` gathers.
    like : str, path or None
        A file with gathers of the same shapes. It gives the format, every header, and the dead and
        auxiliary traces.
    dt : float or None
        The sample interval, in seconds. It is needed without `like`.
    to : {"segy", "su", "rsf"} or None
        The format of a new file. By default it follows the suffix of `file`, or else is SEG-Y.
    **options
        Those that `like` was read with; see `read`.

    Examples
    --------
    >>> gathers, dt = sfdl.read("shots.sgy")
    >>> sfdl.write("negated.sgy", [-gather for gather in gathers], like="shots.sgy")
    >>> sfdl.write("first.su", gathers[0], dt=dt)
    """
    arrays = listed(gathers)
    if like is None:
        format = to or SEISMIC_SUFFIXES.get(Path(file).suffix.lower(), "segy")
        if format not in SEISMIC_SUFFIXES.values():
            raise SfdlError(f"there is no format {to!r}; use segy, su or rsf")
        with GatherWriter(file, format, interval(dt), len(arrays)) as new:
            for data in arrays:
                new.write(data)
    else:
        format = _write_like(file, arrays, like, ReadOptions(dt=dt, **options))
    warn_if_misnamed(file, format)


def _write_like(
    file: FileName, arrays: list[np.ndarray], like: FileName, options: ReadOptions
) -> str:
    """Returns the format."""
    if Path(file).exists() and Path(like).exists() and Path(file).samefile(like):
        raise SfdlError(f"writing {file} would overwrite the original; choose another name")
    with GatherReader(like, options) as reader, LikeWriter(file, reader) as out:
        for original, values in zip_longest(reader, arrays):
            if original is None or values is None or original.data.shape != values.shape:
                raise SfdlError(f"the gathers differ from those of {like} in number or in shape")
            out.write(original, np.where(original.passive[:, None], original.data, values))
    return reader.format
