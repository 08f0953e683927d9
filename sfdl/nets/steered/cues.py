"""What the network is shown: relative levels, and how alike neighbouring traces are.

No cue changes with the scale or the polarity of the data, and none is a sample.
"""

from typing import NamedTuple

import torch
from torch import nn

from sfdl.nets.steered.spectra import CELL, FREQUENCIES, Spectra, in_phase, in_quadrature

GROUP = 4
"""Traces that share one dip. It is measured over three such groups."""
SLICES = 4
"""Parts of a cell whose energies are shown, so that a short burst can be told from a long one."""
TRACE_CUES, GROUP_CUES = 2 * FREQUENCIES + SLICES + 4, 3 * FREQUENCIES

_FAINTEST = 1e-6  # of the local power; below it lies only the window's own leakage
_SILENCE = 1e-24  # a power, for data that peak near 1


class Cues(NamedTuple):
    """Channels last: for each trace and cell, and for each group of traces and cell.

    `step` is the phase step from one trace to the next in each group, of unit size: the local dip.
    """

    of_traces: torch.Tensor
    of_groups: torch.Tensor
    step: Spectra


def slice_energies(traces: torch.Tensor) -> torch.Tensor:
    """(batch, trace, cell, slice) from samples that fill whole cells."""
    return torch.linalg.vector_norm(traces.unflatten(-1, (-1, SLICES, CELL // SLICES)), dim=-1) ** 2


def find_cues(spectra: Spectra, energies: torch.Tensor) -> Cues:
    """`energies` are the `slice_energies` of the data."""
    power = in_phase(spectra, spectra)
    per_level, loudness = _levels(power.sum(-1), energies)
    power = power.mul_(per_level).add_(_FAINTEST)

    # Each pair of traces has one vote on the dip, however loud it is.
    size = power.rsqrt().mul_(per_level.sqrt())
    after, before = spectra.traces(slice(1, None)), spectra.traces(slice(None, -1))
    votes, weight = power.new_zeros(2, *power.shape), size[:, 1:] * size[:, :-1]
    torch.mul(in_phase(after, before), weight, out=votes[0, :, :-1])
    torch.mul(in_quadrature(after, before), weight, out=votes[1, :, :-1])
    votes = grouped(votes)
    mean = _smoothed(_smoothed(votes.sum(-3), -3, 1.5), -1, 2).div_(GROUP)
    coherence = torch.addcmul(mean[0].square(), mean[1], mean[1]).add_(1e-8).sqrt_()
    step = Spectra(*(mean / coherence)[:, :, :, None])
    agreement = votes[0].mul_(step.real).addcmul_(votes[1], step.imaginary).flatten(1, 2)

    # The factors and the offset give each cue a spread of about 1 round zero.
    of_traces = torch.cat([power.log_().mul_(0.25).add_(1), agreement, loudness.mul_(0.4)], -1)
    return Cues(of_traces, torch.cat([*mean, coherence], -1).mul_(2), step)


def grouped(values: torch.Tensor) -> torch.Tensor:
    """(..., trace, cell, channel) as (..., group, trace in it, cell, channel)."""
    return values.unflatten(-3, (-1, GROUP))


def _levels(power: torch.Tensor, energies: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
    """One over the local power, and the logarithms of some other powers in units of it.

    Means are of the fourth root, which neither a dead trace nor a very loud one sways much.
    """
    root = power.sqrt().sqrt_()
    across, along = _smoothed(root, 1), _smoothed(root, 2)
    local, wide = _mean_across(along, 4), _mean_across(root, 16)
    per_level = (local.square().pow_(2) + _SILENCE).reciprocal_()[..., None]
    others = torch.stack([root, wide, across, _smoothed(along, 2)], -1).pow_(2).pow_(2)
    return per_level, torch.cat([energies, others], -1).mul_(per_level).add_(10 * _FAINTEST).log_()


def _mean_across(values: torch.Tensor, reach: int) -> torch.Tensor:
    """The mean of (batch, trace, cell) over the traces within `reach`."""
    # With the cells as channels, the loop over them is vectorised.
    image = values[:, :, None].permute(0, 3, 1, 2)
    means = nn.functional.avg_pool2d(image, (2 * reach + 1, 1), 1, (reach, 0), False, False)
    return means[..., 0].transpose(1, 2)


def _smoothed(values: torch.Tensor, axis: int, centre: float = 1) -> torch.Tensor:
    """The mean of three along an axis, with the middle one counted `centre` times."""
    total, count = values * centre, values.shape[axis] - 1
    total.narrow(axis, 1, count).add_(values.narrow(axis, 0, count))
    total.narrow(axis, 0, count).add_(values.narrow(axis, 1, count))
    return total.div_(centre + 2)
