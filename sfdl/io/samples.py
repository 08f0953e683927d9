"""Sample formats: the bytes of traces to numbers, and back."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

logger = logging.getLogger(__name__)

SEGY_FORMATS = {
    1: "ibm32",
    2: "int32",
    3: "int16",
    5: "float32",
    6: "float64",
    7: "int24",
    8: "int8",
    9: "int64",
    10: "uint32",
    11: "uint16",
    12: "uint64",
    15: "uint24",
    16: "uint8",
}
_CACHE_SAMPLES = 2**15


@dataclass(frozen=True)
class SampleFormat:
    """A numpy type name, `ibm32`, `int24` or `uint24`, in byte order `<` or `>`.

    `order` is also that of the file's headers. In a few files the samples are `swapped` against it.
    """

    name: str
    order: str = "<"
    swapped: bool = False

    def __str__(self) -> str:
        return f"{'big' if self.sample_order == '>' else 'little'}-endian {self.name}"

    @property
    def sample_order(self) -> str:
        """The byte order of the samples themselves."""
        return {"<": ">", ">": "<"}[self.order] if self.swapped else self.order

    @property
    def size(self) -> int:
        """Bytes in one sample."""
        return int(self.name.lstrip("abcdefghijklmnopqrstuvwxyz")) // 8

    @property
    def is_integer(self) -> bool:
        """Whether values are rounded and clipped on writing."""
        return "int" in self.name

    @property
    def bounds(self) -> tuple[int, int]:
        """The least and greatest value of an integer format."""
        span = 2 ** (8 * self.size)
        return (0, span - 1) if self.name.startswith("u") else (-span // 2, span // 2 - 1)

    @property
    def dtype(self) -> np.dtype:
        """The native numpy type that holds these samples."""
        return np.dtype(self.name.replace("ibm", "float").replace("24", "32"))

    @property
    def stored(self) -> np.dtype:
        """`dtype` in this format's byte order."""
        return np.dtype(self.sample_order + self.dtype.str[1:])

    def values(self, raw: np.ndarray) -> np.ndarray:
        """The numbers in (trace, bytes): a view of them, where numpy has their type."""
        if self.name == "ibm32":
            return _ibm_to_float(raw.view(self.sample_order + "u4"))
        if self.size == 3:
            return self._widen(raw)
        return raw.view(self.stored)

    def decode(self, raw: np.ndarray, dtype: np.dtype | type | None = np.float32) -> np.ndarray:
        """A new (trace, time) array from (trace, bytes); `dtype=None` keeps the exact values."""
        values = self.values(raw)
        with np.errstate(over="ignore", invalid="ignore"):
            return values.astype(dtype or self.dtype, copy=np.may_share_memory(values, raw))

    def encode(self, values: np.ndarray, raw: np.ndarray) -> int:
        """Store (trace, time) values in (trace, bytes). Returns how many had to be clipped."""
        clipped = 0
        if self.is_integer and values.dtype != self.dtype:
            values, clipped = self._round(values)
        if self.name == "ibm32":
            _float_to_ibm(values, raw.view(self.sample_order + "u4"))
        elif self.size == 3:
            wide = values.astype(self.sample_order + "i4").view(np.uint8).reshape(*values.shape, 4)
            raw[:] = (wide[..., :3] if self.sample_order == "<" else wide[..., 1:]).reshape(
                raw.shape
            )
        else:
            with np.errstate(over="ignore", invalid="ignore"):
                raw.view(self.stored)[:] = values
        return clipped

    def _round(self, values: np.ndarray) -> tuple[np.ndarray, int]:
        low, high = self.bounds
        # The greatest 64-bit integers round up, out of range, as floats.
        ceiling = float(high) if self.size < 8 else np.nextafter(float(high), 0)
        with np.errstate(invalid="ignore"):
            rounded = np.rint(values, dtype=np.float64)
        inside = np.clip(np.nan_to_num(rounded), float(low), ceiling)
        return inside.astype(self.dtype), int(np.count_nonzero(inside != rounded))

    def _widen(self, raw: np.ndarray) -> np.ndarray:
        """Three-byte integers go in the top of four; shifting down then extends the sign."""
        wide = np.zeros((len(raw), raw.shape[1] // 3, 4), np.uint8)
        top = wide[..., 1:] if self.sample_order == "<" else wide[..., :3]
        top[:] = raw.reshape(top.shape)
        return wide.view(self.stored)[..., 0] >> 8


def warn_clipped(count: int, sample_format: SampleFormat) -> None:
    """Tell the user, once at the end of a run, if integer samples were clipped."""
    if count:
        logger.warning(
            "%d samples were clipped to the range of %s; float=y writes floats instead",
            count,
            sample_format.name,
        )


def cached_rows(array: np.ndarray) -> Iterator[slice]:
    """Row ranges small enough that a chain of operations on one stays in the processor's cache."""
    step = max(1, _CACHE_SAMPLES // max(array.shape[1], 1))
    return (slice(start, start + step) for start in range(0, len(array), step))


def _ibm_to_float(words: np.ndarray) -> np.ndarray:
    """fraction × 16^(exponent − 70), which also holds for unnormalised fractions."""
    values = np.empty(words.shape, np.float32)
    for rows in cached_rows(words):
        bits = words[rows].astype(np.uint32)
        # The scale can lie outside float32's range, so it is applied as its square root, twice.
        root = np.maximum(bits & 0x7F000000, 7 << 24)
        root -= 13 << 23
        out = values[rows]
        out[:] = (bits & 0x00FFFFFF).view(np.int32)
        with np.errstate(over="ignore", under="ignore"):
            out *= root.view(np.float32)
            root |= bits & 0x80000000
            out *= root.view(np.float32)
    return values


def _float_to_ibm(values: np.ndarray, words: np.ndarray) -> None:
    """Round to the nearest normalised IBM float; subnormal values become zero."""
    for rows in cached_rows(words):
        bits = np.ascontiguousarray(values[rows], np.float32).view(np.uint32)
        binary_exponent = (bits >> 23) & 0xFF
        exponent = binary_exponent + 133
        shift = ~exponent & 3
        word = (bits & 0x007FFFFF) << 1
        word |= 0x01000000
        word >>= shift
        word += 1
        word >>= 1
        word |= (exponent >> 2) << 24
        word *= binary_exponent != 0
        word |= bits & 0x80000000
        words[rows] = word
