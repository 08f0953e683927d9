"""Losses on a denoiser's estimate of the noise. Each takes `(module, noisy, noise)`."""

import torch
from torch import nn

from sfdl.training.loop import Loss

_BLOCK = (8, 32)


def mse_loss(module: nn.Module, noisy: torch.Tensor, noise: torch.Tensor) -> torch.Tensor:
    """Mean squared error."""
    return nn.functional.mse_loss(module(noisy), noise)


def l1_loss(module: nn.Module, noisy: torch.Tensor, noise: torch.Tensor) -> torch.Tensor:
    """Mean absolute error."""
    return nn.functional.l1_loss(module(noisy), noise)


def rms_loss(module: nn.Module, noisy: torch.Tensor, noise: torch.Tensor) -> torch.Tensor:
    """Each patch's RMS error, which unlike MSE keeps pressing on patches that are nearly right."""
    return _root(_patch_mean((module(noisy) - noise).square())).mean()


def balanced_loss(module: nn.Module, noisy: torch.Tensor, noise: torch.Tensor) -> torch.Tensor:
    """RMS error that counts more where there is little noise, and where the data are weak.

    The first term is nearer to an error in decibels than `rms_loss`, without a logarithm's pull
    towards doing nothing. The second judges small blocks against their own level, so that weak
    events count beside the first arrivals.
    """
    return cautious_loss(module, noisy, noise, caution=0)


def cautious_loss(
    module: nn.Module, noisy: torch.Tensor, noise: torch.Tensor, caution: float
) -> torch.Tensor:
    """`balanced_loss`, plus `caution` times the signal that each block loses.

    Lost signal then costs more than as much leftover noise, so what is in doubt stays in the data.
    """
    return balanced_error(module(noisy), noisy, noise, caution)


def balanced_error(
    estimate: torch.Tensor, noisy: torch.Tensor, noise: torch.Tensor, caution: float = 0
) -> torch.Tensor:
    """`cautious_loss` of an estimate that is already made."""
    error, power = (estimate - noise).square(), noisy.square()
    level, noise_level = _root(_patch_mean(power)), _root(_patch_mean(noise.square()))
    overall = _root(_patch_mean(error)) / (level * (noise_level + 0.1 * level)).sqrt()
    total = overall.mean() + 0.5 * (_root(_block_mean(error)) / _block_level(power)).mean()
    return total + caution * lost_signal(estimate, noisy, noise) if caution else total


def lost_signal(estimate: torch.Tensor, noisy: torch.Tensor, noise: torch.Tensor) -> torch.Tensor:
    """The amplitude of the signal that is taken for noise, as a share of each block's level."""
    signal = noisy - noise
    lost = _block_mean((estimate - noise) * signal).relu() / _root(_block_mean(signal.square()))
    return (lost / _block_level(noisy.square())).mean()


LOSSES: dict[str, Loss] = {
    "balanced": balanced_loss,
    "rms": rms_loss,
    "mse": mse_loss,
    "l1": l1_loss,
}


def _patch_mean(values: torch.Tensor) -> torch.Tensor:
    return values.mean((1, 2, 3), keepdim=True)


def _block_mean(values: torch.Tensor) -> torch.Tensor:
    return nn.functional.avg_pool2d(values, _BLOCK, ceil_mode=True)


def _block_level(power: torch.Tensor) -> torch.Tensor:
    return _root(_block_mean(power)) + 0.02 * _root(_patch_mean(power))


def _root(power: torch.Tensor) -> torch.Tensor:
    return (power + 1e-10).sqrt()
