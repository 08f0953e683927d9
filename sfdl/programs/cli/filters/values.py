"""Types of the values that say where a filter works."""

import re
from typing import Any

import click

from sfdl.errors import SfdlError
from sfdl.filtering.selection import PLACE, Choice
from sfdl.programs.cli.values import Real

_RANGE = re.compile(r"(?P<first>-?\d{1,18})(?:-(?P<last>-?\d{1,18})(?:/(?P<step>[1-9]\d{0,17}))?)?")


class Mute(click.ParamType):
    """Pairs of an offset and a time."""

    name = "offset:time,..."

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> list[tuple[float, ...]]:
        pairs = [pair.split(":") for pair in str(value).split(",")]
        if any(len(pair) != 2 for pair in pairs):
            self.fail("give offset:time pairs, in seconds, as in 0:0.1,3000:1.8", param, ctx)
        return [tuple(Real().convert(number, param, ctx) for number in pair) for pair in pairs]


class HeaderRanges(click.ParamType):
    """A header field and its values: single ones, and ranges that include both ends."""

    name = "field:values"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> Choice:
        field, _, values = str(value).lower().rpartition(":")  # A field may be 221:2.
        matches = [_RANGE.fullmatch(each.strip()) for each in values.split(",")]
        if not field or not all(matches):
            self.fail(
                f"write fldr:101-140 for field records, or {PLACE}:1-5 to count in file order",
                param,
                ctx,
            )
        ranges = tuple(
            range(
                int(found["first"]),
                int(found["last"] or found["first"]) + 1,
                int(found["step"] or 1),
            )
            for found in matches
            if found
        )
        if not all(ranges):
            self.fail("a range must go from its lower value to its higher", param, ctx)
        if field == PLACE and min(each.start for each in ranges) < 1:
            self.fail("gathers count from 1", param, ctx)
        try:
            return Choice(field, ranges)
        except SfdlError as error:
            self.fail(str(error), param, ctx)
