"""What `sort=` may say."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from sfdl.errors import SfdlError
from sfdl.io.segy.fields import first_byte

KINDS = ("shot", "receiver", "offset", "cmp")
_BINNED = ("receiver", "offset", "cmp")
# Two fields that make one position, and so are never the sorts of two passes.
_POSITIONS = re.compile(r"\b(gx,gy|sx,sy|cdpx,cdpy|iline,xline|xline,iline)\b")


@dataclass(frozen=True)
class Sort:
    """Gathers of one of the `KINDS`, in bins of a `width` if given; or else by header `fields`."""

    kind: str = ""
    width: float | None = None
    fields: tuple[str, ...] = ()

    def __str__(self) -> str:
        return "+".join(self.fields) or self.kind + (f":{self.width:g}" if self.width else "")


def parse_sorts(given: str | Sequence[str], passes: int = 1) -> list[Sort]:
    """The sort of each pass, from one for all or one for each."""
    text = given if isinstance(given, str) else ",".join(s.replace(",", "+") for s in given)
    text = text.lower().replace(" ", "")
    words = _POSITIONS.sub(lambda pair: pair[0].replace(",", "+"), text).split(",")
    if len(words) == passes:
        return [_parse(word) for word in words]
    if len(words) > 1 and any(word.partition(":")[0] in KINDS for word in words):
        raise SfdlError(
            f"sort={text} has {len(words)} sorts for {passes} pass{'es' * (passes > 1)}; give one "
            "sort, or one for each model, and join the fields of one sort with +"
        )
    return [_parse("+".join(words))] * passes


def _parse(word: str) -> Sort:
    kind, colon, width = word.partition(":")
    if kind not in KINDS:
        try:
            for name in word.split("+"):
                first_byte(name)
        except SfdlError as error:
            raise SfdlError(f"sort= takes {', '.join(KINDS)} or header fields: {error}") from None
        return Sort(fields=tuple(word.split("+")))
    if not colon:
        return Sort(kind)
    try:
        if kind in _BINNED and 0 < float(width) < math.inf:
            return Sort(kind, float(width))
    except ValueError:
        pass
    raise SfdlError(
        f"sort={word} has no valid bin width; {', '.join(_BINNED)} take one, as in offset:25"
    )
