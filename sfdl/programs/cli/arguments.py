"""Madagascar's command line: key=value words, par= files, and the last value wins."""

import difflib
import logging
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from sfdl.errors import SfdlError
from sfdl.io.typed_text import read_lines

_KEY = r"(?:--)?(?P<key>[A-Za-z_][\w-]*)"
_ASSIGNMENT = re.compile(_KEY + "=(?P<value>.*)", re.DOTALL)
_PAR_WORD = re.compile(rf"""\#.*|{_KEY}(?P<gap>\s*)=(?!=)(?P<value>"[^"]*"|'[^']*'|\S*)|\S+""")
_FOREIGN_COMMENTS = (";", "//", "%", "!")
_log = logging.getLogger(__name__)


def split_arguments(words: Iterable[str]) -> tuple[dict[str, str], list[str]]:
    """Return the key=value words as a dictionary, and the other words, each in order."""
    values: dict[str, str] = {}
    operands = []
    for word in words:
        if match := _ASSIGNMENT.fullmatch(word):
            for key, value in _expand(match["key"], match["value"], ()):
                values.pop(key, None)  # Of two names for one parameter, too, the last must win.
                values[key] = value
        else:
            operands.append(word)
    return values, operands


def nearest(name: str, known: Iterable[str]) -> str | None:
    """The known name that the user most likely meant, if any is close."""
    matches = difflib.get_close_matches(name.lower(), list(known), n=1)
    return matches[0] if matches else None


def _expand(key: str, value: str, parents: tuple[Path, ...]) -> Iterator[tuple[str, str]]:
    if key != "par":
        yield key, value
        return
    path = Path(value)
    if path.resolve() in parents:
        raise SfdlError(f"par={path} includes itself; remove that par= line")
    if not "".join(lines := read_lines(path)).strip():
        _log.warning("par=%s is empty, so it sets nothing; check the file", path)
    for number, line in enumerate(lines, 1):
        for key, value in _assignments(line, f"par={path}, line {number}"):
            yield from _expand(key, value, (*parents, path.resolve()))


def _assignments(line: str, where: str) -> Iterator[tuple[str, str]]:
    """As in Madagascar, whatever is not key=value is a remark. Each may be a slip, so is named."""
    remarks = []
    for word in _PAR_WORD.finditer(line):
        if not word["key"]:
            if word[0].startswith(_FOREIGN_COMMENTS):
                remarks.append(line[word.start() :].strip())
                break
            if not word[0].startswith("#") and word[0].strip("=-*_\\"):
                remarks.append(word[0])
            continue
        value = word["value"]
        if word["gap"]:
            raise SfdlError(f"{where}: write {word['key']}=value with no spaces round the =")
        if value.startswith(("'", '"')):
            if len(value) < 2 or value[-1] != value[0]:
                raise SfdlError(f"{where}: the quote after {word['key']}= is not closed; close it")
            value = value[1:-1]
        yield word["key"], value
    if remarks:
        ignored = " ".join(remarks)[:60]
        _log.warning("%s: ignored %r; write key=value, and start a comment with #", where, ignored)
