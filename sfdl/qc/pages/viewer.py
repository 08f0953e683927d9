"""An input, what filters made of it and what they removed: on one scale, with a flip between them.

Each panel holds a picture for every gain, and the page's switches choose which one shows.
"""

import base64
import io
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from html import escape

import numpy as np

from sfdl.errors import import_extra
from sfdl.qc.axis import SampleAxis
from sfdl.qc.gains import agc_gain, trace_balance_gain
from sfdl.qc.markup import fill
from sfdl.qc.panels import CLIP_PERCENTILE, Display

_WIDTH, _HEIGHT = 420, 700  # pixels
_GREYS = 31  # the eye tells no more apart in a noisy picture; odd, so that zero has one


@dataclass(frozen=True, eq=False)
class Frame:
    """A panel's axes: `axis` runs down, and the rising `numbers` of its traces across."""

    axis: SampleAxis
    numbers: np.ndarray
    label: str = "Trace"


def comparison(
    noisy: np.ndarray, outputs: Mapping[str, np.ndarray], frame: Frame, display: Display
) -> str:
    """HTML for the input, each named output and what that lacks. `display` is the time gain."""
    gains: dict[str, Callable[[np.ndarray], np.ndarray]] = {
        "balance": lambda data: _to_clip(data, trace_balance_gain(data)),
        "agc": lambda data: _to_clip(data, agc_gain(data)),
    }
    # Traces are balanced after the time gain, or else the first arrivals alone would decide.
    shared = {name: gain(display.scale(noisy)) for name, gain in gains.items()}

    def panel(name: str, role: str, data: np.ndarray) -> str:
        timed = display.scale(data)
        pictures = {"time": timed}
        for kind, gain in gains.items():
            if role == "input":
                pictures[kind] = timed * shared[kind]
            else:
                pictures[f"{kind} shared"] = timed * shared[kind]
                pictures[f"{kind} own"] = timed * gain(timed)
        return _figure(name, role, pictures, frame)

    panels = [panel("Input", "input", noisy)]
    panels += [panel(name, "output", output) for name, output in outputs.items()]
    for name, output in outputs.items():
        title = "Removed" if len(outputs) == 1 else f"Removed by {name}"
        panels.append(panel(title, "removed", noisy - output))
    columns = 3 if len(outputs) == 1 else 1 + len(outputs)
    return _row(panels, columns, "panels" if len(outputs) == 1 else "panels contest")


def under_agc(
    panels: Iterable[tuple[str, np.ndarray]], frame: Frame, mark: tuple[int, int] | None = None
) -> str:
    """HTML for named panels, each under its own AGC. A ring marks one trace and sample, from 0."""
    figures = [
        _figure(name, "output", {"always": data * _to_clip(data, agc_gain(data))}, frame, mark)
        for name, data in panels
    ]
    return _row(figures, max(len(figures), 3), "panels")


def switches(chosen: str) -> str:
    """HTML for the page's switches, set to the gain `chosen`: time, balance or agc."""
    states = {name: " checked" * (name == chosen) for name in ("time", "balance", "agc")}
    return fill("switches.html", **states)


def _row(figures: list[str], columns: int, classes: str) -> str:
    joined = "\n".join(figures)
    return (
        f'<div class="comparison"><div class="{classes}" style="--columns: {columns}">\n'
        f"{joined}\n</div></div>"
    )


def _to_clip(data: np.ndarray, gain: np.ndarray) -> np.ndarray:
    """The gain, scaled so that the clip comes out at 1."""
    sizes = np.abs(data * gain)
    sizes = sizes[sizes > 0]
    return (
        gain / np.percentile(sizes[:: len(sizes) // 2**16 + 1], CLIP_PERCENTILE)
        if sizes.size
        else gain
    )


def _figure(
    name: str,
    role: str,
    pictures: Mapping[str, np.ndarray],
    frame: Frame,
    mark: tuple[int, int] | None = None,
) -> str:
    traces, samples = next(iter(pictures.values())).shape
    times = frame.axis.start + frame.axis.step * np.arange(samples)
    parts = [
        f'<img class="{classes}" src="{_address(picture)}" alt="{escape(name)}">'
        for classes, picture in pictures.items()
    ]
    parts += [_ticks(times, "top", 8), _ticks(frame.numbers, "left", 5)]
    if mark:
        left, top = 100 * (mark[0] + 0.5) / traces, 100 * (mark[1] + 0.5) / samples
        parts.append(f'<i class="ring" style="left: {left:.2f}%; top: {top:.2f}%"></i>')
    return (
        f'<figure class="{role}"><figcaption title="{escape(name)}">{escape(name)}</figcaption>'
        f'<small class="down">{escape(frame.axis.label)}</small>'
        f'<div class="plot">{"".join(parts)}</div>'
        f'<small class="across">{escape(frame.label)}</small></figure>'
    )


def _ticks(values: np.ndarray, side: str, most: int) -> str:
    locator = import_extra("matplotlib.ticker", "plots").MaxNLocator(
        most, steps=[1, 2, 5, 10], integer=side == "left"
    )
    ticks = locator.tick_values(values[0], values[-1]) if len(values) > 1 else values
    ticks = ticks[(ticks >= values[0]) & (ticks <= values[-1])]
    places = 100 * (np.interp(ticks, values, np.arange(len(values))) + 0.5) / len(values)
    return "".join(
        f'<span class="from-{side}" style="{side}: {place:.2f}%">{tick:.10g}</span>'
        for tick, place in zip(ticks, places, strict=True)
    )


def _address(scaled: np.ndarray) -> str:
    """A picture of (trace, time) samples from −1 to 1, positive ones dark."""
    image, (traces, samples) = import_extra("PIL.Image", "plots"), scaled.shape
    # Clipped first, so that a spike is not smeared over its neighbours as the picture shrinks.
    picture = image.fromarray(np.ascontiguousarray(scaled.clip(-2, 2).T, np.float32))
    picture = picture.resize((min(traces, _WIDTH), min(samples, _HEIGHT)), image.Resampling.HAMMING)
    greys = np.rint((1 - np.asarray(picture).clip(-1, 1)) * (_GREYS // 2)) * (255 / (_GREYS - 1))
    # A browser would blend a few wide traces into one another, and so draw events of its own.
    wide = np.repeat(greys.astype(np.uint8), max(_WIDTH // traces, 1), axis=1)
    image.fromarray(wide).save(packed := io.BytesIO(), "png")
    return f"data:image/png;base64,{base64.b64encode(packed.getvalue()).decode()}"
