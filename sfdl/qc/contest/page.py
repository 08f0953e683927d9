"""A contest's findings as one HTML page that needs no other file and no network."""

from html import escape

import numpy as np

from sfdl.qc.channel_map import maps_figure
from sfdl.qc.contest.planted_pictures import curves_figure, planted_section, shorten
from sfdl.qc.contest.results import Contest, Gates, Result, Shown
from sfdl.qc.markup import data_address, fill, resource
from sfdl.qc.pages.stack import decibels, no_stack_section, percent, stack_section
from sfdl.qc.pages.viewer import Frame, comparison, switches, under_agc
from sfdl.qc.panels import Display
from sfdl.qc.planted.findings import Findings
from sfdl.qc.stack.review import METHOD, UNMEASURED


def check_page(findings: Findings, command: str, limit: float | None = None) -> str:
    """The page for the planted events of one filter, which must keep the share `limit`."""
    return contest_page(Contest([Result(command, command, findings)]), Gates(limit))


def contest_page(contest: Contest, gates: Gates) -> str:
    """The table, the stacks, some gathers, and where each filter invented and lost most."""
    results, findings = contest.results, contest.results[0].findings
    rows = [_cells(result, gates, contest.stack is not None) for result in results]
    curves = curves_figure({each.label: each.findings for each in results}, gates.minkept)
    maps = maps_figure([(f"Removed by {shorten(r.label, 32)}", r.channels) for r in results])
    tried, (low, high) = len(findings.scores), findings.band
    sections = [_gather(contest, shown) for shown in contest.shown]
    sections += [*map(_invented, results), *_planted(results)]
    return fill(
        "check.html",
        style=resource("page.css"),
        script=resource("page.js"),
        title=escape(
            f"Check of {results[0].label}" if len(rows) == 1 else f"Contest of {len(rows)} filters"
        ),
        headings="".join(f"<th>{heading}</th>" for heading in rows[0]),
        rows="\n".join(f"<tr>{''.join(row.values())}</tr>" for row in rows),
        warnings="".join(f'<p class="warning">{escape(w)}</p>' for w in _warnings(results)),
        gathers=f"{tried:,} gather{'s' * (tried > 1)}",
        band=escape(f"{low:.3g} to {high:.3g} {findings.axis.frequency_unit}"),
        level=f"{findings.level:g}",
        curves=data_address(curves),
        map=f'<img src="{data_address(maps)}" alt="Removed by shot and channel">' if maps else "",
        switches=switches("agc"),
        stack=_stack(contest),
        sections="\n".join(sections),
    )


def _cells(result: Result, gates: Gates, has_stack: bool) -> dict[str, str]:
    """A filter's row of the table, by heading."""
    findings, verdicts = result.findings, result.passes(gates)

    def gated(heading: str, gate: str, text: str) -> dict[str, str]:
        if gate not in verdicts:
            return {heading: f"<td>{text}</td>"}
        verdict = "passed" if verdicts[gate] else "failed"
        cell = f'<td class="{verdict}">{text} {verdict}</td>'
        return {f"{heading} ({gate}={getattr(gates, gate):g})": cell}

    command = result.command.encode(errors="replace").decode()  # it need not be valid text
    command = f"<code>{escape(command)}</code>" * (result.command != result.label)
    invented = result.invented.percent / 100 if result.invented else None
    texts = {
        "Noise left": percent(result.noise_left),
        "Energy removed": percent(findings.median("removed_energy")),
        "After balancing": percent(findings.median("removed_balanced")),
    }
    if has_stack and result.stacked:
        figures = result.stacked.figures
        texts['<a href="#stack">Stack</a>: signal kept'] = percent(figures.kept)
        texts[f"Stack S/N (input: {decibels(figures.snr_db_before)})"] = decibels(figures.snr_db)
    texts["Time"] = "–" if result.seconds is None else f"{result.seconds:.1f} s"
    return (
        {"Filter": f"<td><b>{escape(result.label)}</b>{command}</td>"}
        | gated("Signal kept", "minkept", percent(findings.kept))
        | {"In the worst gather": f"<td>{percent(findings.worst.kept)}</td>"}
        | gated("Signal invented", "maxinvented", percent(invented))
        | {heading: f"<td>{text}</td>" for heading, text in texts.items()}
    )


def _warnings(results: list[Result]) -> list[str]:
    return [
        f"The filter {result.label} failed on half of the shots, so its stack's figures are from "
        "one run on all. If it uses neighbouring shots or sort=, it mixed the halves, and the "
        "figures flatter it."
        for result in results
        if result.stacked and result.stacked.figures.kept and result.stacked.figures.mixed is None
    ]


def _stack(contest: Contest) -> str:
    if (trial := contest.stack) is None:
        return no_stack_section(contest.no_stack)
    stacked = {result.label: result.stacked for result in contest.results if result.stacked}
    notes = [f"Gathers {trial.items[0] + 1} to {trial.items[-1] + 1} are stacked."]
    if any(each.figures.kept is not None for each in stacked.values()):
        notes.append(f"{METHOD} For the table, each filter ran on the two halves apart.")
    else:
        notes.append(UNMEASURED)
    notes += [
        f"With {label}, a shot's output depends on other shots. In one run on all, as pictured "
        f"here, it may mix the halves, which flatters the S/N: {decibels(each.snr_db_mixed)}."
        for label, each in stacked.items()
        if each.snr_db_mixed is not None
    ]
    sections = _named(contest, [each.section for each in stacked.values()])
    return stack_section(trial.stack, trial.plan, sections, " ".join(notes))


def _named(contest: Contest, outputs: list[np.ndarray]) -> dict[str, np.ndarray]:
    labels = [result.label for result in contest.results] if len(outputs) > 1 else ["Output"]
    return dict(zip(labels, outputs, strict=True))


def _gather(contest: Contest, shown: Shown) -> str:
    axis = contest.results[0].findings.axis
    fitted = next((each for each in shown.outputs if each.any()), shown.noisy)
    display = Display.fit(fitted, axis.step, start=axis.start)
    frame = Frame(axis, shown.first_trace + np.arange(len(shown.noisy)))
    return (
        f'<section><h2>{escape(shown.label)} <span class="reason">{shown.reason}</span></h2>\n'
        '<p class="note">What was removed should hold no reflections.</p>\n'
        f"{comparison(shown.noisy, _named(contest, shown.outputs), frame, display)}</section>"
    )


def _invented(result: Result) -> str:
    if (found := result.invented) is None or (worst := result.worst_invention()) is None:
        return ""
    axis = result.findings.axis
    panels = ("Input, with its events destroyed", found.destroyed), ("Output", found.filtered)
    frame = Frame(axis, 1 + np.arange(len(found.destroyed)))
    return (
        f'<section class="invented"><h2>Signal invented by {escape(result.label)} '
        f'<span class="reason">{found.percent:.1f}%</span></h2>\n'
        f'<p class="note">The worst is gather {found.gather}, with {worst["invented"]:.1f}%. '
        "Its input holds no events, so any in the output were drawn by the filter. The ring, at "
        f"trace {worst['trace']} and {worst['time']:g} {escape(axis.unit)}, is where traces grew "
        "most alike. Each panel has its own AGC.</p>\n"
        f"{under_agc(panels, frame, found.worst.worst_place)}</section>"
    )


def _planted(results: list[Result]) -> list[str]:
    """Each filter's worst gather; and for a lone filter its best too."""
    reasons = ["least kept by {}"] if len(results) > 1 else ["least kept", "most kept"]
    return [
        planted_section(result.findings, *gather, reason.format(result.label))
        for result in results
        for gather, reason in zip(result.findings.shown.items(), reasons, strict=False)
    ]
