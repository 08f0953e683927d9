"""RSF axes in the places that SEG-Y and SU have for them, so that a round trip keeps them."""

import math
from collections.abc import Sequence

import numpy as np

from sfdl.errors import SfdlError
from sfdl.io.header import Axis, Header
from sfdl.io.segy.fields import set_su_float, shortest, su_float
from sfdl.io.segy.file_header import SIGNATURE, FileHeader

_CARD = 80
_NOTE = 76


def axis_notes(axes: Sequence[Axis]) -> list[str]:
    """Lines for a SEG-Y text header. A label too long for its line is cut short."""
    notes = []
    for number, axis in enumerate(axes, 1):
        notes.append(f"n{number}={axis.n} d{number}={axis.d!r} o{number}={axis.o!r}")
        for key, text in ((f"label{number}", axis.label), (f"unit{number}", axis.unit)):
            lines = (_line(key, text[:length]) for length in range(_NOTE, -1, -1))
            notes += [next(line for line in lines if len(line) <= _NOTE)] if text else []
    return notes


def noted_axes(header: FileHeader, samples: int, traces: int) -> tuple[Axis, ...]:
    """The axes that `axis_notes` left, if they still fit the data; otherwise none."""
    axes = _axes_in_text(header)
    fits = axes and axes[0].n == samples and math.prod(axis.n for axis in axes[1:]) == traces
    return axes if fits else ()


def noted_first_axis(header: FileHeader) -> Axis | None:
    """The axis along the traces, if `axis_notes` left one."""
    return next(iter(_axes_in_text(header)), None)


def set_su_axis(headers: np.ndarray, order: str, axis: Axis) -> None:
    """Fill SU's d2 and f2."""
    set_su_float(headers, "d2", order, axis.d)
    set_su_float(headers, "f2", order, axis.o)


def su_axis(header: bytes, order: str) -> tuple[float, float]:
    """SU's d2 and f2, or 1 and 0 where those bytes hold something else, such as line numbers."""
    record = np.frombuffer(header, np.uint8)[None]
    spacing, origin = (shortest(su_float(record, name, order)[0]) for name in ("d2", "f2"))
    return (spacing, origin) if spacing else (1.0, 0.0)


def _axes_in_text(header: FileHeader) -> tuple[Axis, ...]:
    text = header.text
    cards = [text[start + _CARD - _NOTE : start + _CARD] for start in range(0, len(text), _CARD)]
    try:
        return Header("\n".join(cards)).axes if cards[0].startswith(SIGNATURE) else ()
    except SfdlError:
        return ()


def _line(key: str, text: str) -> str:
    return Header().with_keys({key: text}).text.split("\n")[-2].strip()
