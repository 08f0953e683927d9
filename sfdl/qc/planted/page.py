"""A trial's findings as one HTML page that needs no other file and no network."""

from html import escape
from typing import TYPE_CHECKING

import numpy as np

from sfdl.qc.diagnostics import COLOURS
from sfdl.qc.markup import data_address, fill, resource
from sfdl.qc.panels import Display, new_figure
from sfdl.qc.planted.findings import Findings, Kept, Outcome

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DATA_CLIP = 3  # times the typical local amplitude


def check_page(findings: Findings, command: str, limit: float | None = None) -> str:
    """The page for the filter `command`. `limit` is the least share that it must keep."""
    low, high = findings.band
    failed = limit is not None and findings.kept < limit
    shown = zip(findings.shown.items(), ("least kept", "most kept"), strict=False)
    return fill(
        "check.html",
        style=resource("page.css"),
        command=escape(command),
        verdict="" if limit is None else f' class="{"failed" if failed else "passed"}"',
        limit="" if limit is None else f" (minkept={limit:g})",
        kept=f"{findings.kept:.1%}",
        worst=f"{findings.worst.kept:.1%}",
        worst_label=escape(findings.label(findings.worst)),
        removed=f"{findings.median('removed_energy'):.1%}",
        gathers=f"{len(findings.scores):,}",
        band=escape(f"{low:.3g} to {high:.3g} {findings.axis.frequency_unit}"),
        level=f"{findings.level:g}",
        curves=data_address(_curves_figure(findings, limit)),
        sections="\n".join(_section(findings, *gather, reason) for gather, reason in shown),
    )


def _curves_figure(findings: Findings, limit: float | None) -> "Figure":
    curves, axis = findings.breakdown.curves, findings.axis
    scores, rows = findings.scores, [list(curves)]
    if len(scores) > 1:
        rows.append(["gather"] * len(curves))
    figure = new_figure(13, 3 * len(rows))
    plots = figure.subplot_mosaic(rows, sharey=True)  # type: ignore[arg-type]
    dip_scale, dip_unit = (1000, "ms") if axis.unit == "s" else (1, axis.unit)
    labels = {
        "time": axis.label,
        "frequency": f"Frequency ({axis.frequency_unit})",
        "offset": findings.place_name,
        "dip": f"Dip ({dip_unit} a trace)",
        "gather": "Gather",
    }
    for name, bins in curves.items():
        edges = bins.edges * (dip_scale if name == "dip" else 1)
        centres = (edges[:-1] + edges[1:]) / 2
        plots[name].plot(centres, 100 * bins.shares, "o-", color=COLOURS["Output"], markersize=4)
        plots[name].set_xlim(edges[0], edges[-1])
    if bars := plots.get("gather"):
        bars.bar(range(len(scores)), [100 * each.kept for each in scores], color=COLOURS["Output"])
        named = range(0, len(scores), -(-len(scores) // 25))
        bars.set_xticks(named, [str(scores[place].gather) for place in named])
    plots["time"].update_datalim([(axis.start, 0)])
    for name, axes in plots.items():
        axes.set(xlabel=labels[name], ylabel="Kept (%)" if name in ("time", "gather") else "")
        axes.axhline(100, color="0.5", linewidth=0.5)
        if limit is not None:
            axes.axhline(100 * limit, color="#b00020", linestyle="--", linewidth=1)
        axes.grid(alpha=0.3)
    return figure


def _section(findings: Findings, score: Kept, outcome: Outcome, reason: str) -> str:
    picture = data_address(_gather_figure(findings, score, outcome), grey=True)
    return (
        f'<section><h2>{escape(findings.label(score))} <span class="reason">{reason}</span></h2>\n'
        f'<p class="note">{score.kept:.1%} kept, {score.removed_energy:.1%} of the energy removed. '
        "Amplitudes are balanced, and the last three panels are "
        f"{_DATA_CLIP / findings.level:.3g} times as loud as the first two.</p>\n"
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
    figure = new_figure(13, 7.5)
    row = figure.subplots(1, len(panels), sharey=True)
    for axes, (name, panel) in zip(row, panels.items(), strict=True):
        display.draw(axes, panel / outcome.events.scale)
        axes.set_title(name)
        axes.label_outer()
    return figure
