"""Load, adapt and train models."""

from typing import TYPE_CHECKING

import numpy as np

from sfdl.api.arguments import FileName, Gathers, interval, listed, usual_torch
from sfdl.errors import SfdlError
from sfdl.methods.defaults import ADAPTING, FROM_NOTHING
from sfdl.stages.listing import model_pipeline, network_for

if TYPE_CHECKING:
    from sfdl.nets.model import Model


@usual_torch()
def load_model(model: "FileName | Model" = "default") -> "Model":
    """Load a model once, to use it many times.

    Parameters
    ----------
    model : str, path or Model
        A shipped model's name, or a model file. A model is returned as it is.

    Returns
    -------
    Model
        It has the network's name `net`, its sample interval `dt` in seconds, its number of
        `parameters`, and ``save(file)``.

    Examples
    --------
    >>> sfdl.load_model("default").dt
    0.004
    """
    from sfdl.nets import model as models

    return model if isinstance(model, models.Model) else models.load_model(model)


@usual_torch()
def adapt(
    noisy: Gathers,
    dt: float,
    *,
    clean: "Gathers | None" = None,
    model: "FileName | Model" = "default",
    mode: str | None = None,
    netdt: float | None = None,
    steps: int = ADAPTING.steps,
    rate: float = ADAPTING.rate,
    rounds: int = ADAPTING.rounds,
    seed: int = 0,
    device: str = "auto",
) -> "Model":
    """Teach a copy of a model the noise of these gathers, with no labels, as sfautodenoise does.

    Parameters
    ----------
    noisy : array, tensor or list
        ``(trace, time)`` gathers of any sizes, in any unit of amplitude.
    dt : float
        Their sample interval, in seconds.
    clean : array, tensor, list or None
        Other gathers without the noise, at the same interval and best from the same survey.
    model : str, path or Model
        The model to start from. It is not changed.
    mode : str or None
        The mode that the model will be used in, "safe" or "strong", and is checked in. With
        "strong", it has no other mode.
    netdt : float or None
        As for `denoise`, in seconds.
    steps : int
        Training steps, over all the rounds.
    rate : float
        The peak learning rate.
    rounds : int
        How often the noise is estimated afresh.
    seed : int
        The random seed. A run repeats exactly on one machine.
    device : str
        Where the network runs: "auto", "cpu", "cuda", "cuda:N" or "mps".

    Returns
    -------
    Model
        The adapted model. If training starts to remove signal, it is the last safe one.

    Examples
    --------
    >>> noisy, dt = sfdl.read("shots.sgy")
    >>> sfdl.adapt(noisy, dt=dt, steps=2, rounds=1).save("line.rsf")
    >>> sfdl.denoise(noisy[0], dt=dt, model="line.rsf").shape
    (48, 256)
    """
    from sfdl.methods.remix import adaptation
    from sfdl.training.loop import Schedule

    start, gathers = load_model(model), _finite(noisy)
    network = network_for(model_pipeline(start, mode=mode, netdt=netdt), gathers, interval(dt))
    adapted, _ = adaptation.adapt(
        start,
        gathers,
        network.netdt or interval(dt),
        Schedule(_count("steps", steps), rate, seed=seed, device=device),
        clean=() if clean is None else _finite(clean),
        rounds=_count("rounds", rounds),
        recipe=model if isinstance(model, str) else None,
        mode=network.engine.mode,
    )
    return adapted


@usual_torch()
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
    """Train a new denoiser on the same gathers with and without noise, as sfsndtrain does.

    Parameters
    ----------
    noisy : array, tensor or list
        ``(trace, time)`` gathers, which may differ in size.
    clean : array, tensor or list
        The same gathers without the noise, in the same unit of amplitude.
    dt : float
        Their sample interval, in seconds. It becomes the model's.
    net : str
        The network, as for the ``net=`` of sfsndtrain.
    width : int or None
        Channels in the first layer; the network's own by default.
    steps : int
        Training steps.
    rate : float
        The peak learning rate.
    seed : int
        The random seed. A run repeats exactly on one machine.
    device : str
        Where the network runs: "auto", "cpu", "cuda", "cuda:N" or "mps".

    Returns
    -------
    Model
        The trained model.

    Examples
    --------
    >>> (noisy, dt), (truth, _) = sfdl.read("shots.sgy"), sfdl.read("truth.sgy")
    >>> model = sfdl.train(noisy, truth, dt=dt, width=4, steps=2)
    >>> model.net, model.dt
    ('fast', 0.004)
    """
    from sfdl.methods.remix.remixing import train_by_remixing
    from sfdl.nets.model import new_model
    from sfdl.nets.registry import USUAL_ZOOMS
    from sfdl.training.loop import Schedule

    pairs = _finite(noisy), _finite(clean)
    if [gather.shape for gather in pairs[0]] != [gather.shape for gather in pairs[1]]:
        raise SfdlError("noisy and clean must be the same gathers; with no pairs, use sfdl.adapt")
    model = new_model(net, interval(dt), seed=seed, width=width, zoom=USUAL_ZOOMS.get(net))
    schedule = Schedule(_count("steps", steps), rate, seed=seed, device=device)
    train_by_remixing(model, *pairs, (), dt, schedule)
    return model


def _finite(gathers: Gathers) -> list[np.ndarray]:
    return [np.nan_to_num(gather, posinf=0, neginf=0) for gather in listed(gathers)]


def _count(name: str, value: int) -> int:
    if value < 1:
        raise SfdlError(f"{name}={value} is too small; the least is 1")
    return value
