"""The QC report as one HTML page that needs no other file and no network."""

from html import escape

import numpy as np

from sfdl.qc.axis import SampleAxis
from sfdl.qc.channel_map import maps_figure
from sfdl.qc.diagnostics import draw_similarity, line_figure, spectra_figure
from sfdl.qc.line import Denoising, LineReview
from sfdl.qc.markup import data_address, fill, resource
from sfdl.qc.pages.stack import decibels, no_stack_section, percent, stack_section
from sfdl.qc.pages.viewer import Frame, comparison, switches
from sfdl.qc.panels import new_figure
from sfdl.qc.sections import Cut
from sfdl.qc.stack.review import StackReview

PANEL_INCHES = (3.8, 5.5)


def qc_page(
    review: LineReview, title: str, limit: float | None = None, most_removed: float | None = None
) -> str:
    """The page for a reviewed line. A gather may leak `limit`, and lose `most_removed`."""
    shown = review.selection()
    cuts = review.sections.cuts() if review.sections else []
    tpow = next(iter(review.kept.values())).tpow
    return fill(
        "page.html",
        style=resource("page.css"),
        script=resource("page.js"),
        title=escape(title),
        gathers=f"{review.gathers:,}",
        removed=f"{review.median('removed_energy'):.1%}",
        balanced=f"{review.median('removed_balanced'):.1%}",
        leakage=f"{review.median('leakage'):.1%}",
        worst=f"{review.scores[review.worst].leakage:.1%}",
        worst_label=escape(review.label(review.worst)),
        verdict=_verdict(review, "maxleak", "leakage", limit)
        + _verdict(review, "maxremoved", "removed_energy", most_removed),
        warnings="".join(f'<p class="warning">{escape(each)}</p>' for each in review.warnings),
        cuts="\n".join(_cut(cut, number, tpow) for number, cut in enumerate(cuts, 1)),
        line=_line_plot(review, limit),
        map=_map(review),
        switches=switches("time"),
        stack_figures=_stack_figures(review.stack),
        stack=_stack(review.stack),
        rows="\n".join(_row(review, place, reason) for place, reason in shown.items()),
        sections="\n".join(_section(review, place, reason) for place, reason in shown.items()),
    )


def _verdict(review: LineReview, name: str, figure: str, limit: float | None) -> str:
    if limit is None:
        return ""
    over = review.gathers_over(limit, figure)
    return (
        f'<div class="{"failed" if over else "passed"}">'
        f"<dt>Gathers over {name}={limit:g}</dt><dd>{over:,}</dd></div>"
    )


def _line_plot(review: LineReview, limit: float | None) -> str:
    if len(review.scores) == 1:
        return ""
    address = data_address(line_figure(review, limit))
    return f'<img src="{address}" alt="Energy removed and leakage along the line">'


def _map(review: LineReview) -> str:
    figure = maps_figure([("What was removed from each trace", review.channels)])
    return f'<img src="{data_address(figure)}" alt="Removed by shot and channel">' if figure else ""


def _stack_figures(review: StackReview) -> str:
    if (figures := review.figures) is None or figures.kept is None:
        return ""
    ratios = f"{decibels(figures.snr_db_before)} → {decibels(figures.snr_db)}"
    caveat = {True: " (flattered)", False: "", None: " (may be flattered)"}[figures.mixed]
    return "".join(
        f'<div><dt><a href="#stack">Stack</a>: {name}{caveat}</dt><dd>{value}</dd></div>'
        for name, value in (("signal kept", percent(figures.kept)), ("S/N", ratios))
    )


def _stack(review: StackReview) -> str:
    if review.stack is None or review.plan is None:
        return no_stack_section(review.reason)
    return stack_section(
        review.stack, review.plan, {"Output": review.stack.section(1)}, review.note
    )


def _row(review: LineReview, place: int, reason: str) -> str:
    score = review.scores[place]
    link = f'<a href="#gather-{place + 1}">{escape(review.label(place))}</a>'
    cells = (
        link,
        reason,
        *map(percent, (score.removed_energy, score.removed_balanced, score.leakage)),
    )
    return f"<tr>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>"


def _section(review: LineReview, place: int, reason: str) -> str:
    score, denoising = review.scores[place], review.kept[place]
    axis = SampleAxis(denoising.dt, denoising.start, denoising.label, "")
    frame = Frame(axis, denoising.first_trace + np.arange(len(denoising.noisy)))
    figure = new_figure(*PANEL_INCHES)
    draw_similarity(figure.add_subplot(), denoising)
    return fill(
        "gather.html",
        number=str(place + 1),
        label=escape(review.label(place)),
        reason=reason,
        figures=str(score),
        display=str(denoising.display),
        spectra=data_address(spectra_figure(denoising)),
        similarity=data_address(figure),
        panels=_panels(denoising, frame),
    )


def _cut(cut: Cut, number: int, tpow: float | None) -> str:
    axis = cut.axis
    denoising = Denoising(cut.noisy, cut.output, axis.step, 0 if cut.is_slice else tpow, axis.start)
    frame = Frame(axis, 1 + cut.stride * np.arange(len(cut.noisy)), "Gather")
    return fill(
        "cut.html",
        number=str(number),
        label=escape(cut.title),
        note=f"One gather in {cut.stride} is shown." if cut.stride > 1 else "",
        display=str(denoising.display),
        panels=_panels(denoising, frame),
    )


def _panels(denoising: Denoising, frame: Frame) -> str:
    return comparison(denoising.noisy, {"Output": denoising.output}, frame, denoising.display)
