"""The classical filters, on gathers in memory."""

from dataclasses import fields
from typing import Any

from sfdl.api.arguments import number
from sfdl.api.denoising import Data, filtered
from sfdl.filtering.limits import Limits
from sfdl.stages.chains import chain

_SHARED = {"strength", "headers", "offsets", "start_time", "select", "summary"}
_SHARED |= {field.name for field in fields(Limits)}


def baseline(data: Data, dt: float, method: str, *, sort: str | None = None, **given: Any) -> Data:
    """Remove noise with a classical filter, as sfbaseline does.

    Parameters
    ----------
    data : array, tensor or list
        Gathers, as for `denoise`.
    dt : float
        The sample interval, in seconds.
    method : str
        One of sfbaseline's filters, such as "lowcut", "tfd", "fxdecon" or "fk".
    sort : str or None
        As for `denoise`.
    **given
        The method's settings, under sfbaseline's names; and `denoise`'s limits, `strength`,
        `headers`, `offsets`, `start_time`, `select` and `summary`. But `fmin` is a low-cut.

    Returns
    -------
    array, tensor or list
        New float32 data of the kind and shape of `data`.

    Examples
    --------
    >>> import numpy as np
    >>> cube = np.ones((2, 3, 500))
    >>> result = sfdl.baseline(cube, 0.004, "lowcut", fmin=8)
    >>> result.shape, bool(np.abs(result).max() < 1e-6)
    ((2, 3, 500), True)
    """
    from sfdl.methods.baselines.registry import Classical, check_settings, defaults

    shared = {key: given.pop(key) for key in _SHARED - set(defaults(method)) if key in given}
    settings = {
        key: value if isinstance(value, str | int | tuple | list) else _scalar(key, value)
        for key, value in given.items()
        if value is not None
    }
    check_settings(method, settings)
    passes = chain([Classical(method, settings)], sort)
    return filtered(data, dt, passes, lambda: [{"method": method, **settings}], **shared)


def _scalar(name: str, value: Any) -> float:
    """Counts, such as `traces`, must stay whole numbers."""
    found = number(name, value)
    return int(found) if found.is_integer() else found
