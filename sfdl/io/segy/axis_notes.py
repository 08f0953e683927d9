"""RSF axes in the places that SEG-Y and SU have for them, so that a round trip keeps them."""

import math
import struct
from collections.abc import Sequence

import numpy as np

from sfdl.errors import SfdlError
from sfdl.io.header import Axis, Header
from sfdl.io.segy.file_header import SIGNATURE, FileHeader

_CARD = 80
_NOTE = 76
_SU_D2_F2 = slice(188, 196)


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
    text = header.text
    cards = [text[start + _CARD - _NOTE : start + _CARD] for start in range(0, len(text), _CARD)]
    try:
        axes = Header("\n".join(cards)).axes if cards[0].startswith(SIGNATURE) else ()
    except SfdlError:
        return ()
    fits = axes and axes[0].n == samples and math.prod(axis.n for axis in axes[1:]) == traces
    return axes if fits else ()


def set_su_axis(headers: np.ndarray, order: str, axis: Axis) -> None:
    """Fill SU's d2 and f2."""
    with np.errstate(over="ignore"):
        headers[:, _SU_D2_F2] = np.array([axis.d, axis.o]).astype(order + "f4").view(np.uint8)


def su_axis(header: bytes, order: str) -> tuple[float, float]:
    """SU's d2 and f2, or 1 and 0 where those bytes hold something else, such as line numbers."""
    spacing, origin = struct.unpack(order + "ff", header[_SU_D2_F2])
    if 1e-9 < abs(spacing) < 1e9 and (origin == 0 or 1e-9 < abs(origin) < 1e9):
        return float(str(np.float32(spacing))), float(str(np.float32(origin)))
    return 1.0, 0.0


def _line(key: str, text: str) -> str:
    return Header().with_keys({key: text}).text.split("\n")[-2].strip()
