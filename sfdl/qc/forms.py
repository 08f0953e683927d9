"""A report's form follows the name of its file, so that no .pdf holds a PNG."""

import logging
import os
from collections.abc import Collection
from pathlib import Path

from sfdl.io.descriptors import Location, descriptor_of, path_of
from sfdl.io.suffixes import promised_format

logger = logging.getLogger(__name__)

_SPELLINGS = {"htm": "html", "jpeg": "jpg", "tiff": "tif", "txt": "text"}
_OTHER_PICTURES = ("svg", "jpg", "tif", "gif", "eps", "ps", "vpl")


def form_for(target: Location, default: str, choices: Collection[str] = ()) -> str:
    """The one of `choices` that the target's name ends in, or else `default`.

    Warns if the name promises a form that is not on offer.
    """
    if isinstance(target, str | os.PathLike):
        path: Path | None = Path(target)
    else:
        path = None if (descriptor := descriptor_of(target)) is None else path_of(descriptor)
    if path is None:
        return default
    suffix = path.suffix.lower().removeprefix(".")
    named = _SPELLINGS.get(suffix, suffix)
    if named in choices:
        return named
    if named != default and (named in _OTHER_PICTURES or promised_format(path)):
        logger.warning(
            "%s gets %s, whatever its name says; report= chooses the form",
            path.name,
            default.upper(),
        )
    return default
