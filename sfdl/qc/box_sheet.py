"""A picture of some of a line's gathers with boxes drawn on them."""

import io
from collections.abc import Collection
from typing import TYPE_CHECKING

from sfdl.errors import SfdlError, import_extra
from sfdl.gathers.gather import Gather
from sfdl.patches.boxes import Box
from sfdl.qc.panels import Display, new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_GATHERS = 12
_COLUMNS = 4
_COLOUR = "tab:red"


class BoxSheet:
    """Keeps the `wanted` gathers of a stream, counted from 0, or else an even spread of them."""

    def __init__(self, wanted: Collection[int] = (), tpow: float | None = None) -> None:
        import_extra("matplotlib", "plots")
        if len(wanted) > MOST_GATHERS:
            raise SfdlError(f"a picture holds {MOST_GATHERS} gathers at most; show fewer")
        self.wanted, self.tpow = set(wanted), tpow
        self._kept: list[tuple[Gather, list[Box]]] = []
        self._seen, self._step = 0, 1

    def add(self, gather: Gather, boxes: list[Box]) -> None:
        """Offer the stream's next gather."""
        if gather.index in self.wanted if self.wanted else self._seen % self._step == 0:
            self._kept.append((gather, boxes))
        self._seen += 1
        if len(self._kept) > MOST_GATHERS:
            self._kept, self._step = self._kept[::2], 2 * self._step

    def as_png(self) -> bytes:
        """The picture as PNG."""
        return self.drawn("png")

    def drawn(self, form: str) -> bytes:
        """The picture. Its axes count traces and samples as the boxes file does."""
        if missing := self.wanted - {gather.index for gather, _ in self._kept}:
            raise SfdlError(f"there is no gather {min(missing) + 1} to show; count them from 1")
        columns = min(len(self._kept), _COLUMNS)
        rows = -(-len(self._kept) // columns)
        figure = new_figure(4.5 * columns, 6 * rows)
        for place, (gather, boxes) in enumerate(self._kept, 1):
            self._draw(figure.add_subplot(rows, columns, place), gather, boxes)
        figure.savefig(picture := io.BytesIO(), format=form, dpi=110)
        return picture.getvalue()

    def _draw(self, axes: "Axes", gather: Gather, boxes: list[Box]) -> None:
        data, dt = gather.cleaned(), gather.dt
        fitted = Display.fit(data, dt, self.tpow)
        display = Display(dt, fitted.tpow, fitted.clip, first_trace=gather.first_row + 1)
        display.draw(axes, data)
        axes.set(title=f"Gather {gather.index + 1}: {len(boxes)} boxes", autoscale_on=False)
        to_samples = (lambda time: time / dt + 1, lambda sample: (sample - 1) * dt)
        axes.secondary_yaxis("right", functions=to_samples).set_ylabel("Sample")
        for box in boxes:
            left, right = box.trace_start + 0.5, (box.trace_stop or len(data)) + 0.5
            top, bottom = box.sample_start - 0.5, (box.sample_stop or data.shape[1]) - 0.5
            times = [dt * sample for sample in (top, top, bottom, bottom)]
            axes.fill([left, right, right, left], times, fill=False, color=_COLOUR, linewidth=0.8)
            if box.score is not None:
                label = f" {box.score:.2f} "
                axes.text(right, times[0], label, color=_COLOUR, size=7, rotation=90, va="top")
