"""Remove noise from gathers in memory."""

import io
import logging
import os
import time
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np

from sfdl.api.arguments import FileName, as_array, interval, like_given, listed
from sfdl.api.models import load_model
from sfdl.errors import SfdlError
from sfdl.filtering.arrays import filter_arrays
from sfdl.filtering.limits import Limits
from sfdl.filtering.record import closing_line, model_facts
from sfdl.filtering.selection import PLACE, Selection, one_of

if TYPE_CHECKING:
    import torch

    from sfdl.nets.model import Model

logger = logging.getLogger(__name__)

Data = TypeVar("Data", np.ndarray, "torch.Tensor", list[np.ndarray], list["torch.Tensor"])


def denoise(
    data: Data,
    dt: float,
    *,
    model: "FileName | Model" = "default",
    mode: str | None = None,
    neighbours: int | None = None,
    neighbors: int | None = None,
    netdt: float | None = None,
    strength: float = 1.0,
    ortho: bool = False,
    fmin: float | None = None,
    fmax: float | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    offmin: float | None = None,
    offmax: float | None = None,
    mute: Sequence[tuple[float, float]] | None = None,
    taper: float | None = None,
    offsets: Any = None,
    start_time: float = 0.0,
    select: Iterable[int] | None = None,
    summary: dict[str, Any] | None = None,
    device: str = "auto",
    precision: str = "auto",
) -> Data:
    """Remove noise from gathers, as sfdenoise does.

    Traces of zeros, mutes, NaN and Inf are left as they are, and so is every sample outside the
    limits. Tapers lie inside the limits.

    Parameters
    ----------
    data : array, tensor or list
        One ``(trace, time)`` gather, a ``(gather, trace, time)`` cube, or a list of gathers of any
        sizes, in any unit of amplitude. Give them in their order along the line.
    dt : float
        The sample interval, in seconds.
    model : str, path or Model
        A shipped model's name, a model file, or a model from `load_model`, `adapt` or `train`.
    mode : str or None
        "safe", the default, keeps weak signal near its true amplitude. "strong" gives the least
        error in each gather. A model without modes ignores it, with a warning.
    neighbours, neighbors : int or None
        How many gathers on each side to use, as far as they resemble the one being filtered. By
        default 1 in safe mode, 5 in strong, and 0 for a model without modes.
    netdt : float or None
        The network takes the samples to be this far apart, in seconds. By default it is `dt`, or
        outside 1 to 8 ms is chosen from the signal's band.
    strength : float
        Scales what is removed, from 0 (nothing) to 1.
    ortho : bool
        Return leaked signal by local orthogonalisation.
    fmin, fmax : float or None
        Remove nothing below or above these frequencies, in Hz.
    tmin, tmax : float or None
        Change nothing before or after these times, in seconds.
    offmin, offmax : float or None
        Leave traces at smaller or larger offsets alone, in the unit of `offsets`. They are
        distances, unless one of the two is negative.
    mute : list of (offset, time) or None
        Change nothing above the line through these points, which is level beyond its ends. Times
        are in seconds. Offsets are distances, unless one is negative.
    taper : float or None
        How long removal takes to fade in and out at `tmin`, `tmax` and `mute`, in seconds. By
        default 16 samples or ``1.5 / fmax``, whichever is longer.
    offsets : array, list of arrays or None
        Each trace's offset, usually in metres: one array for all the gathers, or one for each.
        `offmin`, `offmax` and `mute` need them.
    start_time : float
        The time of the first sample, in seconds.
    select : iterable of int or None
        The gathers to filter, counted from 0. The others come back unchanged.
    summary : dict or None
        Is filled with what was done, under the keys of the programs' ``summary=``.
    device : str
        Where the network runs: "auto", "cpu", "cuda", "cuda:N" or "mps".
    precision : str
        The network's arithmetic: "auto", "float32" or "bfloat16".

    Returns
    -------
    array, tensor or list
        New float32 data of the kind and shape of `data`; a tensor is on the device it came from.

    Examples
    --------
    >>> (noisy, dt), (truth, _) = sfdl.read("shots.sgy"), sfdl.read("truth.sgy")
    >>> denoised = sfdl.denoise(noisy[0], dt=dt)
    >>> sfdl.score(truth[0], denoised)["snr_db"] > sfdl.score(truth[0], noisy[0])["snr_db"] + 6
    True
    >>> late = sfdl.denoise(noisy[0], dt=dt, fmax=15, tmin=0.4)
    >>> bool((late[:, :100] == noisy[0][:, :100]).all())
    True
    """
    from sfdl.inference.estimator import NoiseEstimator

    if not 0 <= strength <= 1:
        raise SfdlError(f"strength={strength} is not from 0 to 1")
    started, dt, gathers = time.monotonic(), interval(dt), listed(data)
    limits = Limits(fmin, fmax, tmin, tmax, offmin, offmax, mute, taper)
    limits.check_units(dt, start_time + dt * max(gather.shape[1] for gather in gathers))
    if limits.needs_offsets and offsets is None:
        raise SfdlError("offmin=, offmax= and mute= need each trace's offset; give offsets=")
    loaded = load_model(model)
    reach = neighbors if neighbours is None else neighbours
    results, tally = filter_arrays(
        gathers,
        dt,
        NoiseEstimator(
            loaded, device, precision, ortho=ortho, mode=mode, neighbours=reach, netdt=netdt
        ),
        strength=strength,
        limits=limits,
        selection=_selection(select, len(gathers)),
        offsets=None if offsets is None else _offsets(offsets, gathers),
        start_time=start_time,
    )
    if summary is not None or logger.isEnabledFor(logging.INFO):
        loaded.save(packed := io.BytesIO())
        name = loaded.net if loaded is model else os.fspath(cast(FileName, model))
        asked = {key: value for key, value in vars(limits).items() if value is not None}
        facts = model_facts(name, packed.getvalue()) | {"strength": strength, "ortho": ortho}
        tally.facts = {**facts, **asked, **tally.facts}
        record = tally.summary("array", time.monotonic() - started)
        logger.info("%s", closing_line(record))
        if summary is not None:
            summary.update(record)
    return cast(Data, like_given(results, data))


def _selection(select: Iterable[int] | None, count: int) -> Selection:
    if select is None:
        return Selection()
    numbers = as_array(select if hasattr(select, "shape") else list(select))
    if numbers.size and (
        numbers.dtype.kind not in "iu" or numbers.min() < 0 or numbers.max() >= count
    ):
        raise SfdlError(f"select= takes the numbers of gathers, from 0 to {count - 1}")
    return Selection([one_of(PLACE, (numbers.ravel() + 1).tolist())])


def _offsets(offsets: Any, gathers: list[np.ndarray]) -> list[np.ndarray]:
    """One array for each gather."""
    each = [as_array(item) for item in offsets] if np.iterable(offsets) else []
    if each and each[0].ndim == 0:
        each = [np.array(each)] * len(gathers)
    fits = [item.shape for item in each] == [(len(gather),) for gather in gathers]
    if not fits or not all(item.dtype.kind in "iuf" and np.isfinite(item).all() for item in each):
        raise SfdlError("offsets= needs one finite number for each trace of each gather")
    return [item.astype(np.float64) for item in each]
