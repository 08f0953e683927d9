"""Pictures of the planted events: the share that each filter kept, and what one kept and lost."""

from collections.abc import Mapping
from html import escape
from typing import TYPE_CHECKING

import numpy as np

from sfdl.qc.markup import data_address
from sfdl.qc.panels import Display, new_figure
from sfdl.qc.planted.findings import Findings, Kept, Outcome

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DATA_CLIP = 3  # times the typical local amplitude


def curves_figure(filters: Mapping[str, Findings], limit: float | None) -> "Figure":
    """Each named filter's share kept, by time, frequency, offset, dip and gather."""
    findings = next(iter(filters.values()))
    curves, axis = findings.breakdown.curves, findings.axis
    scores, rows = findings.scores, [list(curves)]
    if len(scores) > 1:
        rows.append(["gather"] * len(curves))
    figure = new_figure(13, 0.3 + 2.3 * len(rows))
    plots = figure.subplot_mosaic(rows, sharey=True)  # type: ignore[arg-type]
    dip_scale, dip_unit = (1000, "ms") if axis.unit == "s" else (1, axis.unit)
    labels = {
        "time": axis.label,
        "frequency": f"Frequency ({axis.frequency_unit})",
        "offset": findings.place_name,
        "dip": f"Dip ({dip_unit} a trace)",
        "gather": "Gather",
    }
    for each in filters.values():
        for name, bins in each.breakdown.curves.items():
            edges = bins.edges * (dip_scale if name == "dip" else 1)
            centres = (edges[:-1] + edges[1:]) / 2
            plots[name].plot(centres, 100 * bins.shares, "o-", markersize=4)
            plots[name].set_xlim(edges[0], edges[-1])
        if "gather" in plots:
            plots["gather"].plot([100 * score.kept for score in each.scores], "o-", markersize=4)
    if len(filters) > 1:
        lines, names = plots["time"].get_lines(), [shorten(name, 40) for name in filters]
        legend = figure.legend(lines, names, loc="outside upper center", ncols=4, frameon=False)
        for text in legend.get_texts():
            text.set_parse_math(False)
    if "gather" in plots:
        named = range(0, len(scores), -(-len(scores) // 25))
        plots["gather"].set_xticks(named, [str(scores[place].gather) for place in named])
    plots["time"].update_datalim([(axis.start, 0)])
    for name, axes in plots.items():
        axes.set(xlabel=labels[name], ylabel="Kept (%)" if name in ("time", "gather") else "")
        axes.axhline(100, color="0.5", linewidth=0.5)
        if limit is not None:
            axes.axhline(100 * limit, color="#b00020", linestyle="--", linewidth=1)
        axes.grid(alpha=0.3)
    return figure


def shorten(name: str, most: int) -> str:
    """A filter's name, cut to fit a picture."""
    return name if len(name) <= most else f"{name[: most - 1]}…"


def planted_section(findings: Findings, score: Kept, outcome: Outcome, reason: str) -> str:
    """HTML for the events planted, kept and lost in one gather."""
    picture = data_address(_gather_figure(findings, score, outcome), grey=True)
    return (
        f"<section><h2>Planted events in {escape(findings.label(score))} "
        f'<span class="reason">{escape(reason)}</span></h2>\n'
        f'<p class="note">{score.kept:.1%} kept, {score.removed_energy:.1%} of the energy removed. '
        "Amplitudes are balanced, and the last three panels have "
        f"{_DATA_CLIP / findings.level:.3g} times the gain of the first two.</p>\n"
        f'<img src="{picture}" alt="The gather, and the events planted, kept and lost"></section>'
    )


def _gather_figure(findings: Findings, score: Kept, outcome: Outcome) -> "Figure":
    quieter = findings.level / _DATA_CLIP
    panels = {
        "Input": quieter * (outcome.noisy - np.median(outcome.noisy, axis=1, keepdims=True)),
        "Output": quieter * (outcome.output - np.median(outcome.output, axis=1, keepdims=True)),
        "Planted": outcome.added,
        "Kept": outcome.response,
        "Lost": outcome.added - outcome.response,
    }
    axis = findings.axis
    display = Display(axis.step, 0, 1, axis.start, score.first_trace, axis.label)
    figure = new_figure(13, 6)
    row = figure.subplots(1, len(panels), sharey=True)
    for axes, (name, panel) in zip(row, panels.items(), strict=True):
        display.draw(axes, panel / outcome.events.scale)
        axes.set_title(name)
        axes.label_outer()
    return figure
