"""A three-point filter across traces, with its own weights at every place and frequency."""

from typing import Any

import torch

from sfdl.nets.steered.spectra import Spectra, in_phase, in_quadrature


def filter_across(
    spectra: Spectra, own: torch.Tensor, real: torch.Tensor, imaginary: torch.Tensor, lag: int
) -> Spectra:
    """`own` times each trace, plus a complex weight times the trace `lag` before it, plus the
    conjugate weight times the trace `lag` after it.

    Such a filter scales a plane wave of any dip, and cannot shift it in time.
    """
    return Spectra(*_Filter.apply(*spectra, own, real, imaginary, lag))


class _Filter(torch.autograd.Function):
    """Autograd would fill a whole tensor with zeros for each of the eight slices."""

    @staticmethod
    def forward(context: Any, *arguments: Any) -> tuple[torch.Tensor, ...]:
        *tensors, context.lag = arguments
        context.save_for_backward(*tensors)
        spectra, (own, real, imaginary) = Spectra(*tensors[:2]), tensors[2:]
        result = spectra.times(own)
        for here, there, sign in _sides(context.lag):
            weight = real[:, here], imaginary[:, here]
            _add_product(result.traces(here), spectra.traces(there), *weight, sign)
        return tuple(result)

    @staticmethod
    def backward(context: Any, *gradients: torch.Tensor) -> tuple[torch.Tensor | None, ...]:
        *parts, own, real, imaginary = context.saved_tensors
        spectra, gradient = Spectra(*parts), Spectra(*gradients)
        of_spectra = gradient.times(own)
        of_real, of_imaginary = torch.zeros_like(real), torch.zeros_like(imaginary)
        for here, there, sign in _sides(context.lag):
            weight, pair = (real[:, here], imaginary[:, here]), gradient.traces(here)
            _add_product(of_spectra.traces(there), pair, *weight, -sign)
            of_real[:, here].add_(in_phase(pair, spectra.traces(there)))
            of_imaginary[:, here].add_(in_quadrature(pair, spectra.traces(there)), alpha=sign)
        return *of_spectra, in_phase(gradient, spectra), of_real, of_imaginary, None


def _sides(lag: int) -> list[tuple[slice, slice, int]]:
    """The traces that have a neighbour on one side, those neighbours, and the weight's sign."""
    later, earlier = slice(lag, None), slice(None, -lag)
    return [(later, earlier, 1), (earlier, later, -1)]


def _add_product(
    total: Spectra, spectra: Spectra, real: torch.Tensor, imaginary: torch.Tensor, sign: int
) -> None:
    total.real.addcmul_(spectra.real, real).addcmul_(spectra.imaginary, imaginary, value=-sign)
    total.imaginary.addcmul_(spectra.imaginary, real).addcmul_(spectra.real, imaginary, value=sign)
