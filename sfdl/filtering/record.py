"""Say what was done: in a file's own header, and in one line."""

import io
import logging
import re
import shlex
import textwrap
from collections.abc import Mapping
from typing import Any

from sfdl import __version__
from sfdl.io.header import Header
from sfdl.io.model import read_model
from sfdl.io.run import current_run
from sfdl.io.segy.file_header import EBCDIC, TEXT_BYTES, FileHeader, is_ascii

logger = logging.getLogger(__name__)

CHECKSUM = "model_checksum"
"""The fact that names a model's weights, as sfdlinfo prints it."""

_SURFACE_WAVES = "; surface waves dominate, and if they are noise to you, try model=groundroll"
_CARD, _LABEL = 80, 4
# The standard keeps lines 39 and 40 for the revision and the end mark.
_CARDS = 38
_FREE = re.compile(r"(C\s{0,2}\d{0,2})?[\s\0]*", re.IGNORECASE)
_SHORTENED = re.compile(r"(?<=:[0-9a-f]{12})[0-9a-f]+")  # All but a checksum's first digits.


def model_facts(name: str, packed: bytes) -> dict[str, object]:
    """A model's name and checksum, from the bytes of its packed file."""
    return {"model": name, CHECKSUM: read_model(io.BytesIO(packed)).history.get("sfdl_checksum")}


def closing_line(summary: Mapping[str, Any]) -> str:
    """A `Tally.summary` in words."""
    facts = {key: value for key, value in summary["settings"].items() if key != CHECKSUM}
    suggestion = _SURFACE_WAVES if "groundroll" in str(facts.pop("suggested_model", "")) else ""
    gathers, filtered, share = summary["gathers"], summary["filtered"], summary["share_removed"]
    if facts.get("rest") == "drop":  # The input may not have been read to its end.
        gathers = filtered
    count = f"{gathers} gather{'s' * (gathers != 1)}"
    times = ", ".join(
        f"{each['stage']} {each['seconds']:.2f}" for each in summary.get("stages", ())
    )
    return (
        f"{count if filtered == gathers else f'{filtered} of {count}'} by {summary['grouping']}, "
        f"{_words(facts)}: removed {100 * share:.3g}% of the energy in {summary['seconds']:.1f} s"
        + (f" ({times})" if times else "")
        + suggestion
    )


def with_history(header: Header, facts: Mapping[str, object]) -> Header:
    """An RSF header with the facts in one key, where no other program takes them for its own."""
    return header.with_keys({"sfdl_run": _words(facts)}) if facts else header


def stamped(header: FileHeader, facts: Mapping[str, object]) -> bytes:
    """The SEG-Y text header with the facts on free lines, in its own encoding."""
    raw = bytearray(header.raw[:TEXT_BYTES])
    encoding = "ascii" if is_ascii(bytes(raw)) else EBCDIC
    cards = [header.text[start : start + _CARD] for start in range(0, _CARDS * _CARD, _CARD)]
    free = [number for number, card in enumerate(cards) if _FREE.fullmatch(card)]
    last_used = max(set(range(_CARDS)) - set(free), default=-1)
    short = {key: _SHORTENED.sub("", str(value)) for key, value in facts.items() if key == CHECKSUM}
    text = f"{current_run().program} (sfdl {__version__}) {_words({**facts, **short})}"
    # Two columns are spared, where some writers end a line.
    plain = "".join(c if " " <= c <= "~" else "?" for c in text)
    lines = textwrap.wrap(plain, _CARD - _LABEL - 2, break_on_hyphens=False)
    after = [number for number in free if number > last_used]
    places = after if len(after) >= len(lines) else free
    if len(places) < len(lines):
        room = f"{len(places)} of the stamp's {len(lines)} lines"
        logger.warning("the text header has room for only %s; summary= keeps it all", room)
    for number, line in zip(places, lines, strict=False):
        label = cards[number][:_LABEL] if cards[number][0] in "Cc" else f"C{number + 1:2} "
        card = (label.replace("\0", " ") + line).ljust(_CARD - 2).encode(encoding)
        raw[number * _CARD : number * _CARD + len(card)] = card
    return bytes(raw)


def _words(facts: Mapping[str, object]) -> str:
    return " ".join(f"{key}={shlex.quote(str(value))}" for key, value in facts.items())
