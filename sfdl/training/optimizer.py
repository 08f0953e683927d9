"""Muon (Jordan et al. 2024) for convolution kernels, beside Adam for everything else.

torch's own Muon takes only matrices and always works in bfloat16, which most processors emulate
slowly.
"""

from collections import defaultdict
from collections.abc import Iterable

import torch
from torch import nn

_MOMENTUM = 0.9
_SMALLEST_SIDE = 8


class KernelMuon(torch.optim.Optimizer):
    """Steps each kernel along its momentum with the singular values evened out."""

    def __init__(
        self, kernels: Iterable[nn.Parameter], lr: float, dtype: torch.dtype, weight_decay: float
    ) -> None:
        by_shape = defaultdict(list)
        for kernel in kernels:
            by_shape[kernel.shape].append(kernel)
        super().__init__([{"params": same} for same in by_shape.values()], {"lr": lr})
        self.dtype, self.weight_decay = dtype, weight_decay

    @torch.no_grad()
    def step(self) -> None:  # type: ignore[override]
        for group in self.param_groups:
            kernels = [kernel for kernel in group["params"] if kernel.grad is not None]
            if not kernels:
                continue
            directions = torch.stack([self._look_ahead(kernel).flatten(1) for kernel in kernels])
            # This length gives the step the RMS of a typical Adam step, so one rate serves both.
            length = 0.2 * group["lr"] * max(directions.shape[1:]) ** 0.5
            steps = _orthogonalise(directions, self.dtype)
            for kernel, step in zip(kernels, steps, strict=True):
                if self.weight_decay:
                    kernel.mul_(1 - group["lr"] * self.weight_decay)
                kernel.sub_(step.reshape(kernel.shape), alpha=length)

    def _look_ahead(self, kernel: nn.Parameter) -> torch.Tensor:
        assert kernel.grad is not None
        state = self.state[kernel]
        if not state:
            state["momentum"] = torch.zeros_like(kernel)
        state["momentum"].lerp_(kernel.grad, 1 - _MOMENTUM)
        return kernel.grad.lerp(state["momentum"], _MOMENTUM)


def _orthogonalise(matrices: torch.Tensor, dtype: torch.dtype) -> torch.Tensor:
    """Five quintic Newton-Schulz steps towards the nearest orthogonal matrices."""
    tall = matrices.shape[1] > matrices.shape[2]
    wide = matrices.mT if tall else matrices
    wide = (wide / (wide.norm(dim=(1, 2), keepdim=True) + 1e-12)).to(dtype)
    for _ in range(5):
        gram = wide @ wide.mT
        polynomial = torch.baddbmm(gram, gram, gram, beta=-4.775, alpha=2.0315)
        wide = torch.baddbmm(wide, polynomial, wide, beta=3.4445)
    return wide.mT if tall else wide


def make_optimizers(
    module: nn.Module, name: str, learning_rate: float, dtype: torch.dtype, weight_decay: float = 0
) -> list[torch.optim.Optimizer]:
    """The optimizers that between them step every trainable parameter.

    `name` is `muon` or `adam`, or as the papers have them, `adam-plain` or `sgd`. Only the kernels
    that Muon steps are decayed.
    """
    kernels: list[nn.Parameter] = []
    others: list[nn.Parameter] = []
    for parameter in module.parameters():
        if parameter.requires_grad:
            suits = parameter.ndim == 4 and min(parameter.shape[:2]) >= _SMALLEST_SIDE
            (kernels if suits and name == "muon" else others).append(parameter)
    optimizers: list[torch.optim.Optimizer] = []
    if kernels:
        optimizers.append(KernelMuon(kernels, learning_rate, dtype, weight_decay))
    if name == "sgd":
        optimizers.append(torch.optim.SGD(others, learning_rate, _MOMENTUM))
    elif name == "adam-plain":
        optimizers.append(torch.optim.Adam(others, learning_rate, eps=1e-7))
    elif others:
        optimizers.append(torch.optim.Adam(others, learning_rate, betas=(0.9, 0.99)))
    return optimizers
