"""One output for each kind of noise, and injected random noise (Sun and Hou 2022).

A separating model's last component is the rest: the input less the signal and the named noises.
It is removed with them, so the components always add up to what was removed.
"""

from dataclasses import dataclass

import numpy as np
import torch
from torch import nn

from sfdl.errors import SfdlError
from sfdl.numerics import rms
from sfdl.training.loop import Loss

REST = "rest"
_PLACES = ("none", "input", "both")


@dataclass(frozen=True)
class Injection:
    """Uniform random noise, `level` times a patch's RMS, added to the `input` or to `both`.

    With `both`, the signal's target holds it too: what the network cannot place, it leaves in.
    """

    place: str = "none"
    level: float = 0.3

    def __post_init__(self) -> None:
        if self.place not in _PLACES:
            raise SfdlError(f"cannot inject into {self.place!r}; use one of {', '.join(_PLACES)}")

    def apply(self, rng: np.random.Generator, layers: np.ndarray) -> np.ndarray:
        """Layers (signal, noises…) that add up to the input, with the random noise put in one."""
        if self.place == "none":
            return layers
        reach = 3**0.5 * self.level * rms(layers.sum(0))
        layers = layers.copy()
        layers[0 if self.place == "both" else -1] += rng.uniform(-reach, reach, layers.shape[1:])
        return layers


def separation_loss(
    loss: Loss, module: nn.Module, noisy: torch.Tensor, noise: torch.Tensor
) -> torch.Tensor:
    """`loss` on the paper's outputs, the signal and each named noise, and not on the rest."""
    return loss(lambda patches: _judged(module(patches)), noisy, _judged(noise))


def _judged(components: torch.Tensor) -> torch.Tensor:
    # An error in all that is removed is the same error in the signal.
    return torch.cat([components.sum(1, keepdim=True), components[:, :-1]], 1)
