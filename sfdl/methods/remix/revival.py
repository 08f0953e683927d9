"""Give a second life to channels that training has switched off."""

from functools import partial

import numpy as np
import torch
from torch import nn

from sfdl.nets.fast import Residual

_RARELY = 0.02


@torch.no_grad()
def revive_dead_channels(network: nn.Module, patches: np.ndarray, seed: int = 0) -> int:
    """Redraw the hidden channels that hardly ever fire on `patches`, and count them.

    Large early steps leave the coarse levels' ReLUs off for good, and with them the network's view
    of long wavelengths. A redrawn channel starts with no weight on the output.
    """
    generator, revived = torch.Generator().manual_seed(seed), []

    def redraw(block: Residual, first: nn.Module, inputs: object, hidden: torch.Tensor) -> None:
        dead = (hidden > 0).float().mean((0, 2, 3)) < _RARELY
        fresh = torch.randn(block.first.weight.shape, generator=generator).to(hidden.device)
        block.first.weight[dead] = fresh[dead] / fresh[0].numel() ** 0.5
        block.second.weight[:, dead] = 0
        revived.append(int(dead.sum()))

    blocks = [module for module in network.modules() if isinstance(module, Residual)]
    if not blocks:
        return 0
    hooks = [block.first.register_forward_hook(partial(redraw, block)) for block in blocks]
    network(torch.from_numpy(patches).to(blocks[0].first.weight.device))
    for hook in hooks:
        hook.remove()
    return sum(revived)
