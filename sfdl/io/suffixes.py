"""What a file's name promises. Reading goes by the bytes; this is for naming what is written."""

import logging
import os
from pathlib import PurePath

logger = logging.getLogger(__name__)

SEISMIC_SUFFIXES = {".rsf": "rsf", ".sgy": "segy", ".segy": "segy", ".su": "su"}
_OTHER_SUFFIXES = (".png", ".pdf", ".html", ".json", ".csv", ".npy", ".npz", ".h5", ".gz")


def promised_format(name: str | os.PathLike[str]) -> str | None:
    """The format that a name's suffix stands for, if it is a well-known one."""
    suffix = PurePath(name).suffix.lower()
    return suffix[1:] if suffix in _OTHER_SUFFIXES else SEISMIC_SUFFIXES.get(suffix)


def warn_if_misnamed(name: str | os.PathLike[str], format: str) -> None:
    """Say so if a seismic file's name promises another format than it has."""
    if (promised := promised_format(name)) not in (None, format):
        logger.warning(
            "%s holds %s data, not %s; rename it%s",
            PurePath(name).name,
            format,
            promised,
            ", or use sfdlconvert" if promised in SEISMIC_SUFFIXES.values() else "",
        )
