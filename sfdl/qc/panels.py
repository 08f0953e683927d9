"""Gathers drawn side by side, time down, on one shared gain and clip."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from sfdl.errors import import_extra

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.image import AxesImage

CLIP_PERCENTILE = 98


@dataclass(frozen=True)
class Display:
    """How a gather's panels are drawn: a gain of time to the power `tpow`, then a clip.

    The axes begin at `start` seconds and at trace number `first_trace`.
    """

    dt: float
    tpow: float
    clip: float
    start: float = 0.0
    first_trace: int = 1
    label: str = "Time (s)"

    @classmethod
    def fit(
        cls, gather: np.ndarray, dt: float, tpow: float | None = None, start: float = 0.0
    ) -> "Display":
        """Choose the clip, and unless it is given the gain, that show all of `gather`."""
        if tpow is None:
            tpow = _decay_power(gather, _gain_times(gather.shape[-1], dt, start))
        gained = np.abs(cls(dt, tpow, 1.0, start).scale(gather))
        live = gained[gained > 0]
        clip = float(np.percentile(live, CLIP_PERCENTILE)) if live.size else 1.0
        return cls(dt, tpow, clip, start)

    def scale(self, gather: np.ndarray) -> np.ndarray:
        """The gather after the gain, in units of the clip."""
        return gather * (
            _gain_times(gather.shape[-1], self.dt, self.start) ** self.tpow / self.clip
        )

    def draw(self, axes: "Axes", gather: np.ndarray) -> "AxesImage":
        """Draw a gather in grey, positive amplitudes dark."""
        return self.draw_map(axes, self.scale(gather), cmap="gray_r", vmin=-1, vmax=1)

    def draw_map(self, axes: "Axes", values: np.ndarray, **style: Any) -> "AxesImage":
        """Draw any ``(trace, time)`` array, unscaled, on axes of traces and seconds."""
        traces, samples = values.shape
        top, left = self.start - self.dt / 2, self.first_trace - 0.5
        extent = (left, left + traces, top + samples * self.dt, top)
        axes.set(xlabel="Trace", ylabel=self.label)
        axes.locator_params("x", integer=True, min_n_ticks=1)
        return axes.imshow(values.T, aspect="auto", extent=extent, **style)

    def __str__(self) -> str:
        gain = f"gain t^{self.tpow:g}" if self.tpow else "no gain"
        return f"{gain}, clip {self.clip:.3g}"


def new_figure(width: float, height: float) -> "Figure":
    """An empty figure of this size in inches, which needs no screen."""
    return import_extra("matplotlib.figure", "plots").Figure((width, height), layout="constrained")


def panel_figure(
    panels: Mapping[str, np.ndarray], display: Display, title: str | None = None
) -> "Figure":
    """Any gathers side by side, each under its name. Write it with ``.savefig(path)``."""
    figure = new_figure(0.6 + 3.2 * len(panels), 5.5)
    row = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
    for axes, (name, gather) in zip(row, panels.items(), strict=True):
        display.draw(axes, gather)
        axes.set_title(name, parse_math=False)
        axes.label_outer()
    figure.supxlabel(f"All panels: {display}", fontsize="small", color="0.4")
    if title:
        figure.suptitle(title, parse_math=False)
    return figure


def denoising_figure(
    noisy: np.ndarray,
    denoised: np.ndarray,
    dt: float,
    title: str | None = None,
    tpow: float | None = None,
) -> "Figure":
    """Input, output and removed, on the gain and clip that suit the output."""
    panels = {"Input": noisy, "Output": denoised, "Removed": noisy - denoised}
    return panel_figure(panels, Display.fit(denoised if denoised.any() else noisy, dt, tpow), title)


def _gain_times(samples: int, dt: float, start: float) -> np.ndarray:
    return np.maximum(start + dt * np.arange(samples), dt)


def _decay_power(gather: np.ndarray, times: np.ndarray) -> float:
    """The power of time, from 0 to 2.5 in halves, at which amplitudes fall after their peak."""
    windows = np.array_split(np.arange(len(times)), min(16, len(times)))
    amplitudes = np.array([np.abs(gather[:, window]).mean(dtype=float) for window in windows])
    centres = np.array([times[window].mean() for window in windows])
    used = (np.arange(len(windows)) >= amplitudes.argmax()) & (amplitudes > 0)
    if len(np.unique(centres[used])) < 3:
        return 0.0
    slope = np.polyfit(np.log(centres[used]), np.log(amplitudes[used]), 1)[0]
    return float(np.clip(round(-2 * slope) / 2, 0, 2.5))
