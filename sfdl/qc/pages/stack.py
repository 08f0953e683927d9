"""The brute stack's part of a report."""

import math
from collections.abc import Mapping
from html import escape

import numpy as np

from sfdl.qc.markup import fill
from sfdl.qc.pages.viewer import Frame, comparison
from sfdl.qc.panels import Display
from sfdl.qc.stack.brute import Plan
from sfdl.qc.stack.halves import Stack


def stack_section(stack: Stack, plan: Plan, after: Mapping[str, np.ndarray], note: str) -> str:
    """HTML for the stack of the input and of each named output. `note` is plain text."""
    before = stack.section(0)
    shown = next((each for each in after.values() if each.any()), before)
    display = Display.fit(shown, stack.axis.step, 0, stack.axis.start)
    frame = Frame(stack.axis, stack.midpoints, plan.geometry.midpoint_label)
    return fill(
        "stack.html",
        note=escape(note),
        velocity=escape(str(plan.velocity)).replace(",", ",<wbr>"),
        origin="picked from the input's semblance" if plan.is_picked else "as given",
        unit=escape(plan.unit),
        fold=f"{stack.fold.sum(axis=0).max():.0f}",
        panels=comparison(before, after, frame, display),
    )


def no_stack_section(reason: str) -> str:
    """HTML that says why there is no stack; nothing if none was asked for."""
    return f'<p class="note" id="stack">There is no stack: {escape(reason)}.</p>' if reason else ""


def percent(share: float | None) -> str:
    """A share as a report shows it, or a dash if it could not be measured."""
    return "–" if share is None or math.isnan(share) else f"{share:.1%}"


def decibels(value: float | None) -> str:
    """Likewise for a ratio in dB."""
    return "–" if value is None or math.isnan(value) else f"{value:.1f} dB"
