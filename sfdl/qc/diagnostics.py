"""The plots of a QC report: the whole line, and one gather's spectra, trace and similarity."""

from typing import TYPE_CHECKING

import numpy as np

from sfdl.numerics import hann
from sfdl.qc.line import Denoising, LineReview
from sfdl.qc.metrics import amplitude_spectrum, balancing_gain
from sfdl.qc.panels import new_figure
from sfdl.qc.similarity import local_similarity

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, FigureBase

COLOURS = {"Input": "0.6", "Output": "#0b5cad", "Removed": "#d55e00"}
RANGE_DB = 60
SIMILARITY_RADIUS = (5, 0.04)  # traces, seconds


def line_figure(review: LineReview, limit: float | None = None) -> "Figure":
    """Energy removed and leakage along the line, with the gathers on show marked."""
    figure = new_figure(13, 4)
    top, bottom = figure.subplots(2, sharex=True)
    numbers = np.arange(1, len(review.scores) + 1)
    marks = numbers[list(review.selection())]
    unit = "Gather" if len(numbers) == review.gathers else "Run of traces"
    for axes, name in ((top, "removed_energy"), (bottom, "leakage")):
        percent = 100 * np.array([getattr(score, name) for score in review.scores])
        axes.plot(numbers, percent, color=COLOURS["Output"], linewidth=0.8)
        axes.plot(marks, percent[marks - 1], "o", color=COLOURS["Removed"], label="shown below")
        axes.axhline(0, color="0.5", linewidth=0.5)
        axes.grid(alpha=0.3)
    balanced = [100 * score.removed_balanced for score in review.scores]
    top.plot(numbers, balanced, color="0.3", linestyle="--", linewidth=0.8, label="after balancing")
    if limit is not None:
        bottom.axhline(100 * limit, color="#b00020", linestyle="--", label="maxleak")
    top.set_ylabel("Energy removed (%)")
    bottom.set(xlabel=unit, ylabel="Leakage (%)", xlim=(0.5, len(numbers) + 0.5))
    bottom.locator_params("x", integer=True, min_n_ticks=1)
    figure.legend(
        handles=[top.get_lines()[-1], *bottom.get_legend_handles_labels()[0]],
        loc="outside upper right",
        ncols=3,
        frameon=False,
    )
    return figure


def spectra_figure(denoising: Denoising) -> "Figure":
    """Amplitude spectra, f-k spectra and one trace."""
    figure = new_figure(13, 5.5)
    _draw_spectra_and_trace(figure, denoising)
    return figure


def gather_figure(denoising: Denoising, title: str) -> "Figure":
    """Everything about one gather on one sheet."""
    figure = new_figure(14, 11)
    grid = figure.add_gridspec(2, height_ratios=[6, 5])
    upper, lower = map(figure.add_subfigure, (grid[0], grid[1]))
    *row, last = upper.subplots(1, 4, sharey=True)
    for axes, (name, gather) in zip(row, denoising.panels.items(), strict=True):
        denoising.display.draw(axes, gather)
        axes.set_title(name)
        axes.label_outer()
    draw_similarity(last, denoising)
    last.label_outer()
    _draw_spectra_and_trace(lower, denoising)
    figure.suptitle(f"{title}; {denoising.display}", parse_math=False)
    return figure


def draw_similarity(axes: "Axes", denoising: Denoising) -> None:
    """The local similarity of output and removed, bright where signal may have leaked."""
    # Without balancing, the smoothing would be far wider at weak late times than at early ones.
    gain = balancing_gain(denoising.noisy)
    radius = (SIMILARITY_RADIUS[0], int(np.clip(SIMILARITY_RADIUS[1] / denoising.dt, 5, 40)))
    similarity = local_similarity(gain * denoising.output, gain * denoising.removed, radius)
    image = denoising.display.draw_map(axes, similarity, cmap="magma", vmin=0, vmax=1)
    axes.set_title("Similarity of output and removed")
    axes.figure.colorbar(image, ax=axes)


def _draw_spectra_and_trace(figure: "FigureBase", denoising: Denoising) -> None:
    grid = figure.add_gridspec(2, 4, height_ratios=[2, 1])
    spectra, *fk_row = (figure.add_subplot(grid[0, column]) for column in range(4))
    overlay = figure.add_subplot(grid[1, :])
    # After the display's gain, so that the spectra describe the panels and not the first arrivals.
    gained = {name: denoising.display.scale(data) for name, data in denoising.panels.items()}
    # The record's abrupt end would otherwise spread over all frequencies.
    taper = np.minimum(10 * hann(denoising.noisy.shape[1]), 1)
    tapered = {name: taper * data for name, data in gained.items()}
    _draw_amplitude_spectra(spectra, tapered, denoising.dt)
    _draw_fk_spectra(fk_row, tapered, denoising.dt)
    spectra.set_xlabel(frequency := f"Frequency ({denoising.frequency_unit})")
    for axes in fk_row:
        axes.set_ylabel(frequency)
    trace = int(np.linalg.norm(gained["Removed"], axis=1).argmax())
    times = denoising.start + denoising.dt * np.arange(denoising.noisy.shape[1])
    for name in ("Input", "Output"):
        overlay.plot(times, gained[name][trace], color=COLOURS[name], linewidth=0.8, label=name)
    overlay.set(xlabel=denoising.label, ylabel="Amplitude / clip", xmargin=0)
    overlay.set_title(f"Trace {denoising.first_trace + trace}, from which most was removed")
    overlay.legend(loc="upper left", ncols=2, fontsize="small")


def _draw_amplitude_spectra(axes: "Axes", gathers: dict[str, np.ndarray], dt: float) -> None:
    frequencies = np.fft.rfftfreq(gathers["Input"].shape[1], dt)
    spectra = _decibels({name: amplitude_spectrum(data) for name, data in gathers.items()})
    for name, spectrum in spectra.items():
        axes.plot(frequencies, spectrum, color=COLOURS[name], linewidth=1, label=name)
    axes.set(title="Amplitude spectra", ylabel="dB")
    axes.set(xlim=(0, 0.5 / dt), ylim=(-RANGE_DB, 3))
    axes.legend(loc="upper right", fontsize="small")
    axes.grid(alpha=0.3)


def _draw_fk_spectra(row: list["Axes"], gathers: dict[str, np.ndarray], dt: float) -> None:
    traces = len(gathers["Input"])
    # The inverse transform over traces puts events that get later to the right at positive k.
    spectra = {
        name: np.fft.fftshift(np.abs(np.fft.ifft(np.fft.rfft(data), axis=0)), axes=0).T
        for name, data in gathers.items()
    }
    left = (-(traces // 2) - 0.5) / traces
    for axes, (name, spectrum) in zip(row, _decibels(spectra).items(), strict=True):
        image = axes.imshow(
            spectrum, aspect="auto", extent=(left, left + 1, 0.5 / dt, 0), vmin=-RANGE_DB, vmax=0
        )
        axes.set(title=f"f-k: {name.lower()}", xlabel="Cycles per trace")
    row[-1].figure.colorbar(image, ax=row[-1], label="dB")


def _decibels(spectra: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """All relative to one peak, so that they can be compared."""
    peak = max(spectrum.max() for spectrum in spectra.values()) or 1.0
    return {name: 20 * np.log10(np.maximum(s / peak, 1e-6)) for name, s in spectra.items()}
