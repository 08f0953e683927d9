"""The QC report as one HTML page that needs no other file and no network."""

from html import escape
from typing import TYPE_CHECKING

from sfdl.qc.diagnostics import draw_similarity, line_figure, spectra_figure
from sfdl.qc.line import Denoising, LineReview
from sfdl.qc.markup import data_address, fill, resource
from sfdl.qc.panels import new_figure
from sfdl.qc.sections import Cut

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PANEL_INCHES = (6.0, 7.8)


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
        leakage=f"{review.median('leakage'):.1%}",
        worst=f"{review.scores[review.worst].leakage:.1%}",
        worst_label=escape(review.label(review.worst)),
        verdict=_verdict(review, "maxleak", "leakage", limit)
        + _verdict(review, "maxremoved", "removed_energy", most_removed),
        warnings="".join(f'<p class="warning">{escape(each)}</p>' for each in review.warnings),
        cuts="\n".join(_cut(cut, number, tpow) for number, cut in enumerate(cuts, 1)),
        line=_line_plot(review, limit),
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


def _row(review: LineReview, place: int, reason: str) -> str:
    score = review.scores[place]
    link = f'<a href="#gather-{place + 1}">{escape(review.label(place))}</a>'
    cells = (link, reason, f"{score.removed_energy:.1%}", f"{score.leakage:.1%}")
    return f"<tr>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>"


def _section(review: LineReview, place: int, reason: str) -> str:
    score, denoising = review.scores[place], review.kept[place]
    return fill(
        "gather.html",
        number=str(place + 1),
        label=escape(review.label(place)),
        reason=reason,
        figures=str(score),
        display=str(denoising.display),
        spectra=data_address(spectra_figure(denoising)),
        **_panels(denoising),
    )


def _cut(cut: Cut, number: int, tpow: float | None) -> str:
    axis = cut.axis
    denoising = Denoising(cut.noisy, cut.output, axis.step, 0 if cut.is_slice else tpow, axis.start)
    pictures = {}
    for name, panel in denoising.panels.items():
        figure, axes = _panel()
        image = denoising.display.draw(axes, panel)
        left = 1 - cut.stride / 2
        image.set_extent((left, left + cut.stride * len(panel), *image.get_extent()[2:]))
        axes.set(title=name, xlabel="Gather", ylabel=axis.label)
        pictures[name.lower()] = data_address(figure, grey=True)
    return fill(
        "cut.html",
        number=str(number),
        label=escape(cut.title),
        note=f"One gather in {cut.stride} is shown." if cut.stride > 1 else "",
        display=str(denoising.display),
        **pictures,
    )


def _panel() -> tuple["Figure", "Axes"]:
    figure = new_figure(*PANEL_INCHES)
    figure.set_layout_engine("none")
    return figure, figure.add_axes((0.11, 0.065, 0.86, 0.895))


def _panels(denoising: Denoising) -> dict[str, str]:
    """Pictures whose axes fall on the same pixels, so that flipping moves only the data."""
    pictures, panels = {}, denoising.panels
    for name in (*panels, "Similarity"):
        figure, axes = _panel()
        if name in panels:
            denoising.display.draw(axes, panels[name])
            axes.set_title(name)
        else:
            draw_similarity(axes, denoising)
        pictures[name.lower()] = data_address(figure, grey=name in panels)
    return pictures
