"""Remove noise from gathers in memory."""

import logging
import os
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import fields
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np

from sfdl.api.arguments import FileName, as_array, interval, like_given, listed, number, usual_torch
from sfdl.api.models import load_model
from sfdl.errors import SfdlError
from sfdl.filtering.limits import Limits
from sfdl.filtering.passes.in_memory import as_gathers, filter_in_memory
from sfdl.filtering.passes.one_pass import Pass
from sfdl.filtering.record import closing_line, model_facts
from sfdl.filtering.selection import PLACE, Selection, one_of
from sfdl.pipeline.runner import Method, Pipeline
from sfdl.pipeline.stage import Stage
from sfdl.stages.chains import chain, for_each_pass, model_names
from sfdl.stages.choice.stage import CHOOSING, auto_pipeline, with_hum
from sfdl.stages.listing import model_pipeline, network_of

if TYPE_CHECKING:
    import torch

    from sfdl.nets.model import Model

logger = logging.getLogger(__name__)

Data = TypeVar("Data", np.ndarray, "torch.Tensor", list[np.ndarray], list["torch.Tensor"])
Headers = Sequence[Mapping[str, Any]] | Mapping[str, Any]


@usual_torch()
def denoise(
    data: Data,
    dt: float,
    *,
    model: "FileName | Model | Method | Sequence[FileName | Model | Method]" = "auto",
    mode: str | Sequence[str] | None = None,
    sort: str | Sequence[str] | None = None,
    headers: Headers | None = None,
    neighbours: int | None = None,
    neighbors: int | None = None,
    netdt: float | None = None,
    hum: str | float | bool | None = None,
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
    select: int | Iterable[int] | None = None,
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
    model : str, path, Model, Stage, function or list
        A shipped model's name, a model file, a model from `load_model`, `adapt` or `train`, a stage
        of your own, or a function from ``(data, dt)`` to noise. A list of them is a chain, in which
        each filters what the one before has left. "auto" chooses a shipped model from the headers
        and the first gathers, and logs why.
    mode : str, list of str or None
        "safe", the default, keeps weak signal near its true amplitude. "strong" gives the least
        error in each gather. A chain takes one, or one for each pass.
    sort : str, list of str or None
        The gathers to work on: "shot", "receiver", "offset", "offset:25", "cmp" or header fields.
        The result is in the order given. A chain takes one, or one for each pass. With no headers,
        "receiver" and "offset" swap the first two axes.
    headers : list of mappings or None
        For each gather, its trace headers by name, as in ``[{"gx": ...}, ...]``. They tell sensors,
        cables and start times apart, and give offsets. With `sort`, those that `read` attached to
        `data` are the default.
    neighbours, neighbors : int or None
        How many gathers on each side to use, as far as they resemble the one being filtered. By
        default as many as the model lists.
    netdt : float or None
        The network takes the samples to be this far apart, in seconds. By default it is `dt`, or
        outside 1 to 8 ms is chosen from the signal's band.
    hum : str, float, bool or None
        Subtract mains hum: "auto" for 50, 60 or 16.7 Hz, False for none, or a supply's frequency in
        Hz. By default it is "auto" for the shipped models, and as your own model's file lists.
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
    select : int, iterable of int or None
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
    neighbours = neighbors if neighbours is None else neighbours
    given = [model] if not isinstance(model, Sequence) else model
    given = model_names(model) if isinstance(model, str) else given
    if not given:
        raise SfdlError("model= is an empty list; give at least one model")
    settings = {"neighbours": neighbours, "netdt": number("netdt", netdt), "ortho": bool(ortho)}
    methods = [
        _method(each, hum, device, precision, mode=its_mode, **settings)
        for each, its_mode in zip(given, for_each_pass("mode", mode, len(given)), strict=True)
    ]

    def facts() -> list[dict[str, object]]:
        """Checksums take time, so they wait until they are asked for."""
        return [
            {}
            if isinstance(each, Stage) or callable(each) or each in CHOOSING
            else _model_facts(each, cast(Pipeline, method), ortho)
            for each, method in zip(given, methods, strict=True)
        ]

    limits: dict[str, Any]
    limits = {"fmin": fmin, "fmax": fmax, "tmin": tmin, "tmax": tmax, "mute": mute, "taper": taper}
    limits |= {"offmin": offmin, "offmax": offmax}
    where = {"offsets": offsets, "start_time": start_time, "select": select, "headers": headers}
    passes = chain(methods, sort)
    return filtered(data, dt, passes, facts, strength=strength, summary=summary, **limits, **where)


def filtered(
    data: Data,
    dt: float,
    passes: Sequence[Pass],
    facts: Callable[[], Sequence[Mapping[str, object]]],
    *,
    strength: float = 1.0,
    headers: Headers | None = None,
    offsets: Any = None,
    start_time: float = 0.0,
    select: int | Iterable[int] | None = None,
    summary: dict[str, Any] | None = None,
    **limited: Any,
) -> Data:
    """What `denoise` and `baseline` share. `facts` gives those of each pass for the summary."""
    if not 0 <= (strength := number("strength", strength)) <= 1:
        raise SfdlError(f"strength={strength} is not from 0 to 1")
    given = list(data) if isinstance(data, Iterator) else data
    started, dt, arrays = time.monotonic(), interval(dt), listed(given)
    limits = Limits(**{k: v if k == "mute" else number(k, v) for k, v in limited.items()})
    if headers is None and any(each.sort for each in passes):
        headers = getattr(data, "headers", None)
    headers = [headers] if isinstance(headers, Mapping) else headers
    if headers and len(headers) != len(arrays):
        raise SfdlError(
            f"there are headers for {len(headers)} of {len(arrays)} gathers; give headers="
        )
    offsets = None if offsets is None else _offsets(offsets, arrays)
    gathers = as_gathers(arrays, dt, number("start_time", start_time), headers, offsets)
    limits.check_units(
        dt, max(each.start_times.max() + dt * each.layout.samples for each in gathers)
    )
    if limits.needs_offsets and gathers[0].field("offset") is None:
        raise SfdlError("offmin=, offmax= and mute= need each trace's offset; give offsets=")
    selection = _selection(select, len(arrays))
    results, tally = filter_in_memory(gathers, passes, strength, limits, selection)
    if summary is not None or logger.isEnabledFor(logging.INFO):
        for each, own in zip(tally.passes or [tally], facts(), strict=True):
            each.facts = {**own, **each.facts}
        asked = {each.name: getattr(limits, each.name) for each in fields(limits)}
        asked = {key: value for key, value in asked.items() if value is not None}
        tally.facts = {**tally.facts, "strength": strength, **asked}
        record = tally.summary("array", time.monotonic() - started)
        logger.info("%s", closing_line(record))
        if summary is not None:
            summary.update(record)
    return cast(Data, like_given(results, given))


def _method(given: Any, hum: Any, device: str, precision: str, **settings: Any) -> Method:
    if isinstance(given, Stage) or callable(given):
        return given if hum is None else with_hum(Pipeline.of(given), hum)
    if given in CHOOSING:
        return with_hum(auto_pipeline(device, precision, given, **settings), hum)
    return with_hum(model_pipeline(load_model(given), device, precision, **settings), hum)


def _model_facts(given: Any, pipeline: Pipeline, ortho: bool) -> dict[str, object]:
    name = os.fspath(given) if isinstance(given, str | os.PathLike) else given.net
    return model_facts(name, network_of(pipeline).engine.packed()) | {"ortho": ortho}


def _selection(select: int | Iterable[int] | None, count: int) -> Selection:
    if select is None:
        return Selection()
    is_listed = isinstance(select, Iterable) and not hasattr(select, "shape")
    numbers = as_array(list(cast(Iterable[int], select)) if is_listed else select)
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
