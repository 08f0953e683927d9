"""Make synthetic noisy patches by minimising equation 3-4."""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import torch
from tqdm import tqdm

from sfdl.errors import SfdlError
from sfdl.inference.devices import Placed, choose_dtype, mixed_precision, move_network
from sfdl.methods.transfer import losses
from sfdl.methods.transfer.sources import NoiseSources, Pairs
from sfdl.methods.transfer.unknowns import ExcessGains, FreeSamples, GrownNoise
from sfdl.nets.model import Model
from sfdl.nets.vgg import Vgg16
from sfdl.numerics import rms
from sfdl.training.mixing import random_sign

_STARTS = ("excess", "clean", "random")
_LEAST_SIGNAL = 0.5
_QUICK_BETAS = (0.8, 0.99)


@dataclass(frozen=True)
class TransferSettings:
    """`weights` are those of equation 3-3, and `balance` weighs the signal and noise losses.

    With `start="clean"`, new noise is grown on the clean patch. With "excess" the unknowns are
    gains on what the noisy patch has and no clean one does. "random" is the thesis's way: the whole
    patch is rebuilt from random values. `layer` is that of the signal loss: by default the
    thesis's with its start, and the first with the others.
    """

    weights: tuple[float, ...] = (0.1, 0.1, 2, 1, 1)
    balance: tuple[float, float] = (10, 80)
    start: str = "clean"
    steps: int = 40
    layer: str | None = None

    @property
    def signal_layer(self) -> str:
        """The layer whose features are to stay those of the clean patch."""
        usual = losses.SIGNAL_LAYER if self.start == "random" else losses.SHALLOW_SIGNAL_LAYER
        return self.layer or usual

    def __post_init__(self) -> None:
        if self.start not in _STARTS:
            raise SfdlError(f"no start {self.start!r}; choose from {', '.join(_STARTS)}")
        if len(self.weights) != len(losses.NOISE_LAYERS) or not any(self.weights):
            raise SfdlError("weights= needs five values, not all 0, such as 0.1,0.1,2,1,1")


class NoiseTransfer:
    """Transfers noise through the features of a frozen backbone."""

    def __init__(self, model: Model, device: str = "auto", precision: str = "auto") -> None:
        if not isinstance(model.module, Vgg16):
            raise SfdlError(f"the model is a {model.net}, not a backbone; give one from sfsntrain")
        self._placed = Placed(device, partial(self._move, model.module, precision))

    def _move(self, backbone: Vgg16, precision: str, device: torch.device) -> None:
        self.device, self.dtype = device, choose_dtype(device, precision)
        self.backbone = move_network(copy.deepcopy(backbone).eval().requires_grad_(False), device)

    def noise(self, pairs: Pairs, settings: TransferSettings, seed: int = 0) -> np.ndarray:
        """Synthetic minus clean for a batch of pairs, each of which is solved by itself."""
        return self._placed.run(partial(self._solve, pairs, settings, seed))

    def _solve(self, pairs: Pairs, settings: TransferSettings, seed: int) -> np.ndarray:
        signal, noisy, excess, scales = self._scaled(pairs, settings.start)
        draws = torch.randn(signal.shape, generator=torch.Generator().manual_seed(seed))
        draws = draws.to(self.device)
        # Noise suits a signal of either polarity. Made to suit just one, it becomes a filtered
        # copy of that signal, which the denoiser would learn to take out of real data.
        layer, signals = settings.signal_layer, [signal, -signal]
        unknowns: FreeSamples | ExcessGains
        if settings.start == "excess":
            unknowns = ExcessGains(excess)
        elif settings.start == "clean":
            unknowns = GrownNoise(noisy, draws)
        else:
            unknowns, signals = FreeSamples(0.3 * draws - signal), [signal]
        clean_maps = [self._describe(each, layer)[0] for each in signals]
        noisy_matrices = self._describe(noisy, layer)[1]
        betas = (0.9, 0.999) if settings.start == "random" else _QUICK_BETAS
        optimizer = torch.optim.Adam(unknowns.parameters(), unknowns.learning_rate, betas)
        for step in range(settings.steps):
            turn = step % len(signals)
            maps, matrices = self._describe(signals[turn] + unknowns(), layer)
            # Taken per feature, so that the balance holds for any width and patch size.
            lost_signal = losses.signal_loss(maps, clean_maps[turn]) / maps[0].numel()
            missing_noise = losses.noise_loss(matrices, noisy_matrices, settings.weights)
            optimizer.zero_grad()
            losses.total_loss(lost_signal, missing_noise, settings.balance).sum().backward()
            optimizer.step()
        change = unknowns().detach()[:, 0].cpu().numpy()
        if not np.isfinite(change).all():
            raise SfdlError("the transfer diverged; lower weights= or balance=")
        return change * scales

    def _describe(
        self, patches: torch.Tensor, layer: str
    ) -> tuple[torch.Tensor, list[torch.Tensor]]:
        """The signal `layer`'s feature maps, and the noise layers' Gram matrices."""
        with mixed_precision(self.device, self.dtype):
            maps, *others = self.backbone.features(patches, (layer, *losses.NOISE_LAYERS))
        return maps, [losses.gram(other) for other in others]

    def _scaled(
        self, pairs: Pairs, start: str
    ) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor, np.ndarray]:
        """The pairs at the unit RMS that the backbone knows, and the factors that undo it.

        The two signals are made equally strong, or matching them would change the signal's level.
        """
        clean_levels, noisy_levels = _levels(pairs.clean), _levels(pairs.noisy)
        signal_shares = _levels(pairs.noisy - pairs.excess) / noisy_levels
        if start != "random":  # the change owes nothing to the clean patch: it keeps its own level
            scales = noisy_levels
        else:
            signal_shares = np.maximum(signal_shares, _LEAST_SIGNAL)
            scales = clean_levels / signal_shares
        clean = pairs.clean / clean_levels * signal_shares
        signal, noisy, excess = (
            torch.from_numpy(patches[:, None]).to(self.device)
            for patches in (clean, pairs.noisy / noisy_levels, pairs.excess / noisy_levels)
        )
        return signal, noisy, excess, scales


def synthetic_patches(
    transfer: NoiseTransfer,
    clean: Sequence[np.ndarray],
    sources: NoiseSources,
    settings: TransferSettings,
    *,
    transfers: int = 96,
    batch: int = 8,
    seed: int = 0,
) -> Iterator[np.ndarray]:
    """Each clean patch in turn, with noise.

    At most `transfers` patches, evenly spread, are solved for; 0 means all. Each of the others
    takes the noise of the last one before it, with random polarity and trace order.
    """
    rng, count = np.random.default_rng(seed), min(transfers or len(clean), len(clean))
    bounds = np.arange(count + 1) * len(clean) // count
    with tqdm(total=count, desc="transfer", unit=" patches", disable=None, leave=False) as bar:
        for first in range(0, count, batch):
            edges = bounds[first : first + batch + 1]
            pairs = sources.pair([clean[at] for at in edges[:-1]], seed + first)
            noises = transfer.noise(pairs, settings, seed + first)
            for noise, start, stop in zip(noises, edges[:-1], edges[1:], strict=True):
                yield clean[start] + noise
                for at in range(start + 1, stop):
                    yield clean[at] + random_sign(rng) * noise[:: random_sign(rng)]
            bar.update(len(noises))


def _levels(patches: np.ndarray) -> np.ndarray:
    levels = np.array([rms(patch) for patch in patches], np.float32)
    return np.maximum(levels, np.finfo(np.float32).tiny)[:, None, None]
