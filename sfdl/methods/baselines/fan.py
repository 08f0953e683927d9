"""The f-k fan filter, which rejects slow apparent velocities such as ground roll's."""

from collections.abc import Mapping

import numpy as np

from sfdl.errors import SfdlError
from sfdl.qc.gains import balancing_weights, local_power

_TAPER = 1.5  # the usual vpass over vreject; a sharper edge rings


def fan(
    gather: np.ndarray,
    dt: float,
    vreject: float = 1000.0,
    vpass: float | None = None,
    dx: float = 25.0,
    window: float = 0.5,
) -> np.ndarray:
    """Reject what is slower than `vreject` either way, and pass what is faster than `vpass`.

    Traces are `dx` apart. An AGC of `window` seconds is applied first and taken off afterwards,
    or else the strongest traces would be smeared over the rest.
    """
    from scipy.fft import irfft2, next_fast_len, rfft2

    vpass = vpass or _TAPER * vreject
    if vpass <= vreject:
        raise SfdlError(f"vpass={vpass:g} must be faster than vreject={vreject:g}; raise it")
    length = int(np.clip(window / dt, 1, 2 * gather.shape[1]))
    gain = np.sqrt(balancing_weights(local_power(gather, length))).astype(np.float32)
    # Padded, so that what is rejected does not wrap round to the other side.
    shape = [next_fast_len(size + size // 2, real=True) for size in gather.shape]
    wavenumbers, frequencies = np.fft.fftfreq(shape[0], dx), np.fft.rfftfreq(shape[1], dt)
    slowness = np.abs(wavenumbers)[:, None] / np.maximum(frequencies, 1e-30)
    across = ((slowness - 1 / vpass) / (1 / vreject - 1 / vpass)).clip(0, 1)
    rejected = np.sin(np.pi / 2 * across).astype(np.float32) ** 2
    noise = irfft2(rfft2(gain * gather, shape) * rejected, shape)
    return gather - noise[: len(gather), : gather.shape[1]] / gain


def trace_spacing(headers: Mapping[str, np.ndarray], channels: np.ndarray) -> float:
    """The usual distance from one channel to the next, by coordinates or else by offsets."""
    if headers:
        scalars = headers["scalco"]
        scale = np.where(scalars < 0, 1 / np.abs(scalars).clip(1), scalars.clip(1))
        scale = scale * np.isin(headers["counit"], (0, 1))  # The other codes are angles.
        source, receiver = ((headers[f"{p}x"] + 1j * headers[f"{p}y"]) * scale for p in "sg")
        for places in (receiver - source, headers["offset"], receiver):
            if step := np.median(np.abs(np.diff(places) / np.diff(channels))):
                return float(step)
    raise SfdlError("no coordinates or offsets give the trace spacing; give it with dx=")
