"""Tell seismic samples from the garbage that a wrong guess at their encoding gives."""

from dataclasses import replace

import numpy as np

from sfdl.io.samples import SampleFormat
from sfdl.io.source import Source
from sfdl.io.traces import Layout

_PROBE_BYTES = 2**17
_SEARCH_BYTES = 2**23
_FEWEST = 64


def first_samples(source: Source, layout: Layout, most_traces: int | None = None) -> np.ndarray:
    """The sample bytes of the first traces that are not all zero, without consuming them."""
    count = min(max(1, _PROBE_BYTES // layout.size), most_traces or _PROBE_BYTES)
    step = count * layout.size
    for skip in range(0, _SEARCH_BYTES, step):
        raw = np.frombuffer(source.peek(step, skip), np.uint8)
        records = raw[: len(raw) // layout.size * layout.size].reshape(-1, layout.size)
        samples = records[:, layout.header_bytes :]
        if samples.any() or len(records) < count or most_traces:
            break
    return samples[samples.any(axis=1)]


def is_garbage(raw: np.ndarray, sample_format: SampleFormat) -> bool:
    """Whether (trace, bytes) cannot be seismic samples in this format."""
    if sample_format.size == 1 or raw.size < _FEWEST * sample_format.size:
        return False
    if sample_format.is_integer:
        # Swapped, the low byte leads, which turns any waveform into white noise.
        present = _roughness(raw, sample_format)
        return present > 1.1 and _roughness(raw, other_order(sample_format)) < 0.6 * present
    words = raw.view(f"u{sample_format.size}")
    with np.errstate(invalid="ignore"):
        sizes = np.abs(sample_format.decode(raw, None))[words != 0]
        # Null values and NaN padding repeat one pattern of bits, where garbage has many.
        huge = len(set(words[words != 0][~(sizes < 1e18)][:4096].tolist()))
        tiny = np.count_nonzero((sizes < 1e-18) & (sizes > 0))
        subnormal = np.count_nonzero((sizes < np.finfo(sizes.dtype).tiny) & (sizes > 0))
    if len(sizes) < _FEWEST:
        return False
    enough = min(len(sizes) / 32, 256)
    return bool((huge > max(enough, 4) and tiny > enough) or subnormal > 0.9 * len(sizes))


def other_order(sample_format: SampleFormat) -> SampleFormat:
    """The same samples in the other byte order, under headers in the same one."""
    return replace(sample_format, swapped=not sample_format.swapped)


def likelier_format(raw: np.ndarray, stated: SampleFormat) -> SampleFormat | None:
    """Another reading of the same bytes that could be seismic, if there is one."""
    if stated.size == 4 and not stated.is_integer:
        whole = replace(stated, name="int32")
        # Floats of any usual size are integers of 2^29 or more.
        values = np.abs(whole.decode(raw, np.float64))
        if np.quantile(values, 0.99) < 2**27 and (whole.values(raw) < 0).any():
            return whole
    return None if is_garbage(raw, other_order(stated)) else other_order(stated)


def float_doubt(raw: np.ndarray, stated: SampleFormat) -> str:
    """Evidence that IBM floats are IEEE, or the reverse, both of which look like data.

    IBM floats are nearly always normalised, and one IEEE float in 16, read as IBM, is not.
    """
    if stated.name not in ("ibm32", "float32"):
        return ""
    words = raw.view(stated.sample_order + "u4")
    words = words[(words & 0x7FFFFFFF) != 0]
    odd = np.count_nonzero((words & 0x00F00000) == 0)
    if stated.name == "ibm32" and odd >= 4 and 0.03 < odd / len(words) < 0.25:
        if np.isfinite(replace(stated, name="float32").decode(raw)).all():
            return (
                f"is labelled IBM, but {odd / len(words):.0%} of its samples are "
                "unnormalised, as IEEE floats would be; if they are IEEE, give format=5"
            )
    elif stated.name == "float32" and not odd:
        exponents = set((words >> 24 & 0x7F).tolist())
        if len(set(words.tolist())) > 1000 and len(exponents) >= 3:
            return (
                "is labelled IEEE, but every sample is a normalised IBM float, which is no "
                "chance; if they are IBM, give format=1"
            )
    return ""


def _roughness(raw: np.ndarray, sample_format: SampleFormat) -> float:
    """The steps between samples over their spread: 1.4 in white noise, and less in a waveform."""
    values = sample_format.decode(raw, np.float64)
    spread = np.abs(values - values.mean(axis=1, keepdims=True)).sum()
    return float(np.abs(np.diff(values)).sum() / spread) if spread else 0.0
