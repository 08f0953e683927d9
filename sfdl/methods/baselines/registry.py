"""The classical filters by name, behind one function that checks their settings."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from sfdl.errors import SfdlError
from sfdl.gathers.panels import Panel
from sfdl.methods.baselines.curvelet import curvelet
from sfdl.methods.baselines.fan import fan, trace_spacing
from sfdl.methods.baselines.fk import fk
from sfdl.methods.baselines.fxdecon import fxdecon
from sfdl.methods.baselines.lowcut import lowcut
from sfdl.methods.baselines.nlm import nlm
from sfdl.methods.baselines.notch import notch
from sfdl.methods.baselines.tfd import tfd
from sfdl.numerics import rms
from sfdl.pipeline.stage import Stage

METHODS: dict[str, Callable[..., np.ndarray]] = {
    method.__name__: method for method in (lowcut, notch, fan, tfd, fxdecon, fk, curvelet, nlm)
}
HIGHEST_THRESHOLD = 1e20  # As good as infinite, and times a power it still fits float32.


def baseline(gather: np.ndarray, dt: float, method: str, **settings: Any) -> np.ndarray:
    """One ``(trace, time)`` gather after the classical filter named `method`.

    `settings` replace the method's `defaults`. With any method, `fmin` adds a low-cut.

    >>> gather = np.ones((3, 500), np.float32)
    >>> bool(np.abs(baseline(gather, 0.004, "lowcut", fmin=8)).max() < 1e-6)
    True
    """
    check_settings(method, settings)
    # At unit RMS, powers neither overflow nor vanish in float32.
    scale = np.float64(rms(gather))
    if scale == 0:
        return np.zeros(gather.shape, np.float32)
    fmin = None if method == "lowcut" else settings.pop("fmin", None)
    if "threshold" in settings:
        settings["threshold"] = min(settings["threshold"], HIGHEST_THRESHOLD)
    filtered = METHODS[method]((gather / scale).astype(np.float32), dt, **settings)
    if fmin is not None:
        filtered = lowcut(filtered, dt, fmin)
    return (filtered * scale).astype(np.float32)


@dataclass(frozen=True)
class Classical(Stage):
    """A classical filter as a stage. The fan takes its trace spacing from the headers."""

    method: str
    settings: dict[str, Any]

    @property
    def name(self) -> str:
        return self.method

    @property
    def removes_level(self) -> bool:  # type: ignore[override]
        return self.method == "lowcut" or "fmin" in self.settings

    def noise(self, panel: Panel) -> np.ndarray | None:
        if self.method != "fan":
            return panel.data - baseline(panel.data, panel.dt, self.method, **self.settings)
        if len(panel.data) < 2:
            return None
        spacing = self.settings.get("dx") or trace_spacing(panel.headers, panel.channels)
        # Dead traces keep their places, or else every dip would break at them.
        places = panel.channels - panel.channels.min()
        spread = np.zeros((places.max() + 1, panel.data.shape[1]), np.float32)
        spread[places] = panel.data
        filtered = baseline(spread, panel.dt, "fan", **self.settings | {"dx": spacing})
        return panel.data - filtered[places]


def defaults(method: str) -> dict[str, Any]:
    """The settings that a method takes, with their default values."""
    if method not in METHODS:
        raise SfdlError(f"there is no method {method!r}; use one of {', '.join(METHODS)}")
    _gather, _dt, *settings = inspect.signature(METHODS[method]).parameters.values()
    return {"fmin": None} | {setting.name: setting.default for setting in settings}


def check_settings(method: str, settings: dict[str, Any]) -> None:
    """Refuse a setting that would have no effect on this method."""
    known = defaults(method)
    for name in settings:
        if name not in known:
            takes = " ".join(f"{other}=" for other in known)
            raise SfdlError(f"method={method} has no {name}=; it takes {takes}")
