"""The RSF header: a history of `key=value` text in which the last value wins."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sfdl import __version__
from sfdl.errors import SfdlError
from sfdl.io.limits import MAX_AXES
from sfdl.io.run import current_run

Value = str | int | float

_WORD = re.compile(r'(?:[^\s"]+|"[^"\n]*"?)+', re.ASCII)
_KEY = re.compile(r'[^\s"=\x00-\x1f]+')
# RSF has no escapes, so the few characters that would end a value are written as in a URL.
_CODE = "[01][0-9A-F]|22|25"
_UNSAFE = re.compile(rf'["\x00-\x1f]|%(?={_CODE}|\+)')
_ESCAPED = re.compile(f"%({_CODE})")
# Madagascar's shortest line buffer is 1024 bytes, so a longer value continues in key__2, ...
_LINE_BYTES = 900
_CONTINUED = "%+"


@dataclass(frozen=True)
class Axis:
    """One RSF axis: length, spacing, origin, label and unit."""

    n: int
    d: float = 1.0
    o: float = 0.0
    label: str = ""
    unit: str = ""


@dataclass(frozen=True)
class Header:
    """An immutable header. `text` is its whole history."""

    text: str = ""

    @cached_property
    def _words(self) -> dict[str, str]:
        pairs = (word.partition("=") for word in _WORD.findall(self.text))
        return {key: value for key, equals, value in pairs if equals}

    def __contains__(self, key: str) -> bool:
        return key in self._words

    def get(self, key: str, default: str = "") -> str:
        """The last value of a key, unquoted."""
        if key not in self:
            return default
        parts = [_unquote(self._words[key])]
        while parts[-1].endswith(_CONTINUED) and (more := f"{key}__{len(parts) + 1}") in self:
            parts[-1] = parts[-1].removesuffix(_CONTINUED)
            parts.append(_unquote(self._words[more]))
        return "".join(_ESCAPED.sub(lambda code: chr(int(code[1], 16)), part) for part in parts)

    def real(self, key: str, default: float | None = None) -> float:
        """A key's finite number. Without a default the key must be there."""
        text = self.get(key)
        if not text and default is not None:
            return default
        try:
            if math.isfinite(number := float(text)):
                return number
        except ValueError:
            pass
        found = f"has {key}={text[:40]!r}, which is not a number" if text else f"has no {key}="
        raise SfdlError(f"the RSF header {found}; set it with sfput, or make the file again")

    def integer(self, key: str, default: int | None = None) -> int:
        """A key's whole number. Without a default the key must be there."""
        number = self.real(key, default)
        if number != int(number):
            raise SfdlError(f"the RSF header has {key}={number}; set a whole number with sfput")
        return int(number)

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """The numpy shape, slowest axis first, without trailing RSF axes of length one."""
        lengths = [self.integer("n1")]
        lengths += [self.integer(f"n{number}", 1) for number in range(2, MAX_AXES + 1)]
        for number, length in enumerate(lengths, 1):
            if length < 1:
                raise SfdlError(f"the RSF header has n{number}={length}; set at least 1 with sfput")
        if self.integer(f"n{MAX_AXES + 1}", 1) != 1:
            raise SfdlError(f"the RSF header has more than {MAX_AXES} axes; merge some with sfput")
        while len(lengths) > 1 and lengths[-1] == 1:
            lengths.pop()
        return tuple(reversed(lengths))

    def axis(self, number: int) -> Axis:
        """Axis 1 (time), 2, ..., with Madagascar's defaults for what is missing."""
        return Axis(
            self.integer(f"n{number}", 1),
            self.real(f"d{number}", 1.0),
            self.real(f"o{number}", 0.0),
            self.get(f"label{number}"),
            self.get(f"unit{number}"),
        )

    @property
    def axes(self) -> tuple[Axis, ...]:
        """The axes of `shape` in RSF's order, time first."""
        return tuple(self.axis(number + 1) for number in range(len(self.shape)))

    def with_keys(self, keys: Mapping[str, Value]) -> "Header":
        """A copy with these keys appended to this program's block of the history."""
        text = self.text if self.text.endswith("\n") or not self.text else self.text + "\n"
        title = f"sfdl-{__version__}\t{current_run().program}\n\n"
        _, found, block = text.rpartition(title)
        if not found or "\tin=" in block:
            text += ("\n" if text else "") + title
        return Header(text + "".join(_lines(key, value) for key, value in keys.items()))

    def with_shape(self, shape: Sequence[int]) -> "Header":
        """A copy for an array of this numpy shape; spacings and labels stay."""
        if len(shape) > MAX_AXES:
            raise SfdlError(f"RSF holds at most {MAX_AXES} axes, not {len(shape)}; merge some")
        keys = {f"n{number}": 1 for number in range(1, MAX_AXES + 1) if f"n{number}" in self}
        keys |= {f"n{number}": n for number, n in enumerate(reversed(shape or (1,)), 1)}
        return self.with_keys(keys)

    def with_axes(self, axes: Sequence[Axis]) -> "Header":
        """A copy with exactly these axes, time first."""
        keys: dict[str, Value] = {}
        for number, axis in enumerate(axes, 1):
            keys |= {f"d{number}": axis.d, f"o{number}": axis.o}
            names = {f"label{number}": axis.label, f"unit{number}": axis.unit}
            keys |= {key: name for key, name in names.items() if name or key in self}
        return self.with_shape([axis.n for axis in reversed(axes)]).with_keys(keys)


def _unquote(word: str) -> str:
    if '"' not in word:
        return word
    rest = word.partition('"')[2]
    return rest.rpartition('"')[0] if '"' in rest else rest


def _lines(key: str, value: Value) -> str:
    if not _KEY.fullmatch(key):
        raise SfdlError(f"{key!r} cannot be an RSF key; leave out spaces, quotes and =")
    if isinstance(value, bool | np.bool_):
        return f"\t{key}={'y' if value else 'n'}\n"
    if isinstance(value, int | float | np.number):
        return f"\t{key}={value!s}\n"
    value = str(value)
    whole = key == "in" or len(_escape(value).encode(errors="replace")) <= _LINE_BYTES
    step = max(len(value), 1) if whole else _LINE_BYTES // 4
    parts = [_escape(value[start : start + step]) for start in range(0, len(value) or 1, step)]
    names = [key, *(f"{key}__{number}" for number in range(2, len(parts) + 1))]
    endings = [_CONTINUED] * (len(parts) - 1) + [""]
    return "".join(map('\t{}="{}{}"\n'.format, names, parts, endings))


def _escape(text: str) -> str:
    return _UNSAFE.sub(lambda character: f"%{ord(character[0]):02X}", text)
