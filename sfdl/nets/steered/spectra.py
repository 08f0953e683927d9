"""Short-time spectra of traces, laid out so that each operation on them is one plain loop.

Time is cut into cells, and each cell has two overlapping frames, which share their weights. Spectra
are a real and an imaginary tensor, each (frame, batch, trace, cell, frequency). A weight lacks the
first axis. Complex tensors, or these axes in another order, take twice the time.
"""

from typing import NamedTuple

import torch
from torch import nn

from sfdl.nets.fused import convolve_fused
from sfdl.nets.steered.layer import channels_first, channels_last

HOP = FREQUENCIES = 16
"""A frame is two hops long. Frames twice as long blur first breaks, and remove less noise."""
CELL = 2 * HOP
_POINTWISE = (0, 0), (1, 1), (1, 1)


class Spectra(NamedTuple):
    """Complex values as two tensors."""

    real: torch.Tensor
    imaginary: torch.Tensor

    def plus(self, other: "Spectra") -> "Spectra":
        return Spectra(self.real + other.real, self.imaginary + other.imaginary)

    def detached(self) -> "Spectra":
        return Spectra(self.real.detach(), self.imaginary.detach())

    def minus(self, other: "Spectra") -> "Spectra":
        return Spectra(self.real - other.real, self.imaginary - other.imaginary)

    def times(self, weight: torch.Tensor) -> "Spectra":
        return Spectra(self.real * weight, self.imaginary * weight)

    def traces(self, rows: slice) -> "Spectra":
        return Spectra(self.real[:, :, rows], self.imaginary[:, :, rows])


def summed_products(*pairs: tuple[torch.Tensor, torch.Tensor], sign: int = 1) -> torch.Tensor:
    """The first pair's product plus `sign` times the second's, summed over a cell's frames."""
    (a, b), (c, d) = pairs
    total = (a[0] * b[0]).addcmul_(a[1], b[1])
    return total.addcmul_(c[0], d[0], value=sign).addcmul_(c[1], d[1], value=sign)


def in_phase(first: Spectra, second: Spectra) -> torch.Tensor:
    """The real part of the cross-spectrum in each cell. Of spectra with themselves, their power."""
    return summed_products((first.real, second.real), (first.imaginary, second.imaginary))


def in_quadrature(first: Spectra, second: Spectra) -> torch.Tensor:
    """The imaginary part of `first` times the conjugate of `second`, in each cell."""
    return summed_products((first.imaginary, second.real), (first.real, second.imaginary), sign=-1)


class Transform(nn.Module):
    """A sine-windowed Fourier transform that its own transpose undoes exactly.

    The frequencies lie half a step off zero, so that none is purely real.
    """

    basis: torch.Tensor

    def __init__(self) -> None:
        super().__init__()
        times = torch.arange(CELL, dtype=torch.float64, device="cpu") + 0.5
        phases = torch.pi / HOP * torch.outer(times[:FREQUENCIES], times)
        window = torch.sin(torch.pi / CELL * times) / HOP**0.5
        basis = torch.stack([phases.cos(), -phases.sin()]) * window
        self.register_buffer("basis", basis.float(), persistent=False)
        self.is_fused = False

    def forward(self, traces: torch.Tensor) -> Spectra:
        """From (batch, trace, time), which is one hop longer than a whole number of cells."""
        frames = torch.stack([traces[..., :-HOP], traces[..., HOP:]]).unflatten(-1, (-1, CELL))
        return Spectra(*(self._product(frames, matrix) for matrix in self.basis))

    def inverse(self, spectra: Spectra) -> torch.Tensor:
        """The traces again, without their last hop. The first hop lacks one of its two frames."""
        frames = self._product(spectra.real, self.basis[0].T)
        early, late = self._product(spectra.imaginary, self.basis[1].T, frames).flatten(-2)
        if torch.is_grad_enabled():
            return early + nn.functional.pad(late, (HOP, -HOP))
        early[..., HOP:] += late[..., :-HOP]
        return early

    def _product(
        self, values: torch.Tensor, matrix: torch.Tensor, onto: torch.Tensor | None = None
    ) -> torch.Tensor:
        """Always in float32: taking out a trace 50 dB too loud needs more than bfloat16's bits."""
        if self.is_fused:
            image, kernel = channels_first(values.flatten(0, 1)), matrix[..., None, None]
            onto = None if onto is None else channels_first(onto.flatten(0, 1))
            result = convolve_fused(image, kernel, None, _POINTWISE, onto)
            return channels_last(result).unflatten(0, values.shape[:2])
        if torch.amp.is_autocast_available(values.device.type):
            with torch.autocast(values.device.type, enabled=False):
                result = values @ matrix.T
        else:
            result = values @ matrix.T
        return result if onto is None else result + onto
