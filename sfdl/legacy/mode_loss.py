"""The loss that the `fast` network's modes were trained with."""

import torch
from torch import nn

from sfdl.training.losses import balanced_error

_PLANTED_BLOCK = (16, 128)
_BEYOND_REACH = 15  # times the planted events' amplitude


def mode_loss(
    module: nn.Module,
    noisy: torch.Tensor,
    noises: torch.Tensor,
    planted: torch.Tensor,
    level: torch.Tensor,
    *,
    care: float,
    caution: float = 0,
) -> torch.Tensor:
    """The error of both modes, plus `care` times the share of the planted events that safe takes.

    `caution` is that of `cautious_loss`.
    """
    estimates = module(noisy)
    errors = [
        balanced_error(estimates[:, [at]], noisy, noises[:, [at]], caution) for at in range(2)
    ]
    answer = (estimates[: len(planted), :1] - estimates[-len(planted) :, :1]) / (2 * level)
    power = nn.functional.avg_pool2d(planted.square(), _PLANTED_BLOCK, ceil_mode=True)
    taken = nn.functional.avg_pool2d(answer * planted, _PLANTED_BLOCK, ceil_mode=True)
    # Under noise so loud that no stack would bring them out, they are not worth that noise.
    loudness = nn.functional.avg_pool2d(
        (noisy[: len(planted)] / level).square(), _PLANTED_BLOCK, ceil_mode=True
    )
    lost = (taken.abs() / (power + 0.1 + loudness / _BEYOND_REACH**2)).mean()
    return (errors[0] + errors[1] + care * lost) / 2
