"""Search the layer weights by distances between embeddings (Busson 2022, section 4.2.2)."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import torch

from sfdl.gathers.lazy import spread_indices
from sfdl.methods.transfer.backbone import unit_patches
from sfdl.methods.transfer.sources import NoiseSources
from sfdl.methods.transfer.synthesis import NoiseTransfer, TransferSettings
from sfdl.numerics import rms

_PAIRS = 4
_FACTOR = 4


@dataclass(frozen=True)
class Trial:
    """Layer weights, and the mean L2 distances from the synthetic patches' embeddings."""

    weights: tuple[float, ...]
    to_clean: float
    to_noisy: float

    @property
    def cost(self) -> float:
        """Least for a patch that goes straight from the clean embedding to the noisy one.

        A move towards the noisy patch gains twice what it loses, and any other move only loses.
        """
        return self.to_noisy + self.to_clean / 2

    def __str__(self) -> str:
        weights = ",".join(f"{weight:g}" for weight in self.weights)
        distances = f"{self.to_clean:.3f} to clean, {self.to_noisy:.3f} to noisy"
        return f"weights={weights}: distance {distances}"


def try_weights(
    transfer: NoiseTransfer,
    clean: Sequence[np.ndarray],
    sources: NoiseSources,
    settings: TransferSettings,
    seed: int = 0,
) -> Iterator[Trial]:
    """Trials on a few pairs; the best has the least `cost`.

    The weights in `settings` come first, then each layer alone and all alike. Last, each weight of
    the best so far is raised and lowered in turn.
    """
    candidates = [clean[at] for at in spread_indices(len(clean), 2 * _PAIRS)]
    pairs = sources.pair(sorted(candidates, key=rms)[-_PAIRS:], seed)

    def embed(patches: np.ndarray) -> torch.Tensor:
        batch = torch.from_numpy(unit_patches(list(patches)))
        return transfer.backbone.embed(batch.to(transfer.device))

    ends = embed(pairs.clean), embed(pairs.noisy)
    trials: dict[tuple[float, ...], Trial] = {}

    def attempt(choices: Sequence[Iterable[float]]) -> Iterator[Trial]:
        for choice in choices:
            if (weights := tuple(map(float, choice))) not in trials:
                noise = transfer.noise(pairs, replace(settings, weights=weights), seed)
                made = embed(pairs.clean + noise)
                distances = (float((made - end).norm(dim=1).mean()) for end in ends)
                trials[weights] = Trial(weights, *distances)
                yield trials[weights]

    alone = np.eye(len(settings.weights))
    yield from attempt([settings.weights, *alone, alone.sum(axis=0)])
    for layer in alone:
        best = min(trials.values(), key=lambda trial: trial.cost).weights
        yield from attempt([best * float(_FACTOR) ** (sign * layer) for sign in (1, -1)])
