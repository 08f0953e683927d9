"""What `import sfdl` offers: the programs' main jobs, on numpy arrays.

A gather is a `(trace, time)` array, and `dt` is in seconds. Several gathers are a list, or a
`(gather, trace, time)` array. Bad input raises `sfdl.errors.SfdlError`.
"""

import io
import os
from collections.abc import Sequence
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeVar

import numpy as np

from sfdl.errors import SfdlError
from sfdl.filtering.driver import filter_gathers
from sfdl.gathers.reader import GatherReader
from sfdl.gathers.writer import GatherWriter, LikeWriter
from sfdl.io.header import Axis
from sfdl.io.rsf.reader import read_array, write_array
from sfdl.io.traces import ReadOptions
from sfdl.methods.defaults import ADAPTING, FROM_NOTHING
from sfdl.qc.metrics import compare

if TYPE_CHECKING:
    from sfdl.nets.model import Model

FileName = str | os.PathLike[str]
Gathers = np.ndarray | Sequence[np.ndarray]
Data = TypeVar("Data", np.ndarray, list[np.ndarray])


def read(file: FileName, **options: Any) -> tuple[list[np.ndarray], float]:
    """All the gathers of a SEG-Y, SU or RSF file, and their sample interval.

    Traces marked dead or auxiliary come as zeros. `options` are the programs' `key`, `endian`,
    `format`, `ns`, `dt` and `salvage`.

    >>> gathers, dt = sfdl.read("shots.sgy")
    >>> len(gathers), gathers[0].shape, dt
    (2, (48, 256), 0.004)
    """
    with GatherReader(file, ReadOptions(**options)) as reader:
        return [np.where(one.passive[:, None], 0, one.data) for one in reader], reader.dt


def write(
    file: FileName,
    gathers: Gathers,
    *,
    like: FileName | None = None,
    dt: float | None = None,
    to: Literal["segy", "su", "rsf"] = "segy",
    **options: Any,
) -> None:
    """Write gathers with the format, headers and dead or auxiliary traces of the file `like`.

    `options` are those that `like` was read with. Without `like`, give `dt`: the file is then a
    new one, of the format `to`.

    >>> gathers, dt = sfdl.read("shots.sgy")
    >>> sfdl.write("negated.sgy", [-gather for gather in gathers], like="shots.sgy")
    >>> sfdl.write("first.su", gathers[0], dt=dt, to="su")
    """
    listed = _listed(gathers)
    if like is None:
        if to not in ("segy", "su", "rsf"):
            raise SfdlError(f"there is no format {to!r}; use segy, su or rsf")
        with GatherWriter(file, to, _interval(dt), len(listed)) as new:
            for data in listed:
                new.write(data)
        return
    if Path(file).exists() and Path(like).exists() and Path(file).samefile(like):
        raise SfdlError(f"writing {file} would overwrite the original; choose another name")
    with (
        GatherReader(like, ReadOptions(dt=dt, **options)) as reader,
        LikeWriter(file, reader) as out,
    ):
        for original, values in zip_longest(reader, listed):
            if original is None or values is None or original.data.shape != values.shape:
                raise SfdlError(f"the gathers differ from those of {like} in number or in shape")
            out.write(original, np.where(original.passive[:, None], original.data, values))


def load_model(model: "FileName | Model" = "default") -> "Model":
    """A shipped model by name, or a model file. `Model.save(file)` writes one.

    >>> sfdl.load_model("default").dt
    0.004
    """
    from sfdl.nets import model as models

    return model if isinstance(model, models.Model) else models.load_model(model)


def denoise(
    data: Data,
    dt: float,
    *,
    model: "FileName | Model" = "default",
    strength: float = 1.0,
    device: str = "auto",
    precision: str = "auto",
) -> Data:
    """What sfdenoise gives for these gathers, as float32 in the shape that they came in.

    >>> (noisy, dt), (truth, _) = sfdl.read("shots.sgy"), sfdl.read("truth.sgy")
    >>> denoised = sfdl.denoise(noisy[0], dt=dt)
    >>> sfdl.score(truth[0], denoised)["snr_db"] > sfdl.score(truth[0], noisy[0])["snr_db"] + 6
    True
    """
    from sfdl.inference.estimator import NoiseEstimator

    if not 0 <= strength <= 1:
        raise SfdlError(f"strength={strength} is not from 0 to 1")
    dt, gathers = _interval(dt), _listed(data)
    estimator = NoiseEstimator(load_model(model), device, precision)

    def filtered(gather: np.ndarray) -> np.ndarray:
        # Through the programs' own filter, so that mutes, NaN and long gathers fare the same.
        before, after = io.BytesIO(), io.BytesIO()
        write_array(before, gather, axes=[Axis(gather.shape[1], dt), Axis(len(gather))])
        before.name = "the data"
        before.seek(0)
        with GatherReader(before) as reader:
            filter_gathers(reader, after, estimator, strength=strength)
        after.seek(0)
        return read_array(after)[0].reshape(gather.shape)

    results = [filtered(gather) for gather in gathers]
    return np.reshape(results, data.shape) if isinstance(data, np.ndarray) else results


def adapt(
    noisy: Gathers,
    dt: float,
    *,
    clean: Gathers | None = None,
    model: "FileName | Model" = "default",
    steps: int = ADAPTING.steps,
    rate: float = ADAPTING.rate,
    rounds: int = ADAPTING.rounds,
    seed: int = 0,
    device: str = "auto",
) -> "Model":
    """A copy of `model` that has learned the noise of these gathers, as in sfautodenoise.

    >>> noisy, dt = sfdl.read("shots.sgy")
    >>> sfdl.adapt(noisy, dt=dt, steps=2, rounds=1).save("line.rsf")
    >>> sfdl.denoise(noisy[0], dt=dt, model="line.rsf").shape
    (48, 256)
    """
    from sfdl.methods.remix import adaptation
    from sfdl.training.loop import Schedule

    adapted, _ = adaptation.adapt(
        load_model(model),
        _finite(noisy),
        _interval(dt),
        Schedule(_count("steps", steps), rate, seed=seed, device=device),
        clean=() if clean is None else _finite(clean),
        rounds=_count("rounds", rounds),
        recipe=model if isinstance(model, str) else None,
    )
    return adapted


def train(
    noisy: Gathers,
    clean: Gathers,
    dt: float,
    *,
    net: str = "fast",
    width: int | None = None,
    steps: int = FROM_NOTHING.steps,
    rate: float = FROM_NOTHING.rate,
    seed: int = 0,
    device: str = "auto",
) -> "Model":
    """A new denoiser, trained on the same gathers with and without noise, as in sfsndtrain.

    >>> (noisy, dt), (truth, _) = sfdl.read("shots.sgy"), sfdl.read("truth.sgy")
    >>> model = sfdl.train(noisy, truth, dt=dt, width=4, steps=2)
    >>> model.net, model.dt
    ('fast', 0.004)
    """
    from sfdl.methods.remix.remixing import train_by_remixing
    from sfdl.nets.model import new_model
    from sfdl.training.loop import Schedule

    pairs = _finite(noisy), _finite(clean)
    if [gather.shape for gather in pairs[0]] != [gather.shape for gather in pairs[1]]:
        raise SfdlError("noisy and clean must be the same gathers; with no pairs, use sfdl.adapt")
    model = new_model(net, _interval(dt), seed=seed, width=width)
    schedule = Schedule(_count("steps", steps), rate, seed=seed, device=device)
    train_by_remixing(model, *pairs, (), dt, schedule)
    return model


def score(truth: Gathers, estimate: Gathers, noisy: Gathers | None = None) -> dict[str, float]:
    """sfpsnr's overall figures: `psnr_db`, `nrmse`, `snr_db`, `spectral_correlation`, `snr2`.

    `snr2`, the share of the noise's amplitude that is gone, needs `noisy`.

    >>> truth = np.array([[-4.0, 0.0, 4.0, 0.0]])
    >>> figures = sfdl.score(truth, truth + 0.4, noisy=truth + 1.6)
    >>> round(figures["psnr_db"], 1), round(figures["snr2"], 2)
    (20.0, 0.75)
    """
    versions = [_listed(one) for one in (truth, estimate, noisy) if one is not None]
    if len({len(gathers) for gathers in versions}) > 1:
        raise SfdlError("the truth and the estimate must hold the same number of gathers")
    first, *rest = map(compare, *versions)
    return sum(rest, first).figures()


def _listed(gathers: Gathers) -> list[np.ndarray]:
    if isinstance(gathers, np.ndarray) and gathers.ndim < 3:
        gathers = [np.atleast_2d(gathers)]
    listed = [np.asarray(gather) for gather in gathers]
    if not listed or any(g.ndim != 2 or not g.size or g.dtype.kind not in "iuf" for g in listed):
        raise SfdlError("give a (trace, time) array of real numbers, or several of them")
    return [gather.astype(np.float32, copy=False) for gather in listed]


def _finite(gathers: Gathers) -> list[np.ndarray]:
    return [np.nan_to_num(gather, posinf=0, neginf=0) for gather in _listed(gathers)]


def _count(name: str, value: int) -> int:
    if value < 1:
        raise SfdlError(f"{name}={value} is too small; the least is 1")
    return value


def _interval(dt: float | None) -> float:
    if dt is None or not 0 < dt < 1:
        raise SfdlError(f"dt={dt} is not a sample interval in seconds; 4 ms is dt=0.004")
    return float(dt)
