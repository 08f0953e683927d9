"""The noisy patches that noise is taken from, brought to the clean patches' amplitude."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sfdl.errors import SfdlError
from sfdl.gathers.lazy import spread_indices
from sfdl.methods.transfer.backbone import require_one_shape
from sfdl.methods.transfer.excess import ExcessFilter
from sfdl.numerics import rms
from sfdl.training.sampling import BUDGET

_MOST_PATCHES = 400
_LEAST_SHARE = 0.02
_SUSPICIOUS_CONTRAST = 10
_GOLDEN_STEP = (5**0.5 - 1) / 2
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Pairs:
    """Clean patches, the noisy patch that each is paired with, and the excess in that one."""

    clean: np.ndarray
    noisy: np.ndarray
    excess: np.ndarray


class NoiseSources:
    """An even sample of the noisy patches. Those with more noise and less signal are used more."""

    def __init__(self, clean: Sequence[np.ndarray], noisy: Sequence[np.ndarray]) -> None:
        require_one_shape(clean, noisy)
        signal, real = _sample(clean, "clean"), _sample(noisy, "noisy")
        excess = np.stack(list(map(ExcessFilter(list(signal)), real)))
        levels = np.array([rms(patch) for patch in excess])
        shares = (levels / [rms(patch) for patch in real]) ** 2
        if shares.max() < _LEAST_SHARE:
            _log.warning(
                "the noisy patches hold little that the clean ones lack, so there is little "
                "noise to transfer; check the boxes"
            )
        if (contrast := rms(real) / rms(signal)) > _SUSPICIOUS_CONTRAST:
            _log.warning(
                "the clean patches are %.3g times weaker than the noisy ones; unless their gain "
                "differs they lack the signal, which will pass for noise: give whole clean gathers",
                contrast,
            )
        # The two sets may come from surveys with different gains.
        gain = np.float64(rms(signal) / rms(real - excess))
        self._noisy, self._excess = ((gain * part).astype(np.float32) for part in (real, excess))
        self._cumulative = np.cumsum(shares * levels / (levels.max() or 1) + 1e-30)

    def pair(self, clean: Sequence[np.ndarray], turn: int = 0) -> Pairs:
        """Give the clean patches noisy ones, from place `turn` in a well-mixed order."""
        places = (0.5 + (turn + np.arange(len(clean))) * _GOLDEN_STEP) % 1
        chosen = np.searchsorted(self._cumulative, places * self._cumulative[-1])
        return Pairs(np.stack(clean), self._noisy[chosen], self._excess[chosen])


def _sample(patches: Sequence[np.ndarray], name: str) -> np.ndarray:
    count = min(_MOST_PATCHES, max(BUDGET // patches[0].size, 8))
    sample = np.stack([patches[at] for at in spread_indices(len(patches), count)])
    if not sample.any():
        raise SfdlError(f"the {name} patches hold only zeros; check the command that made them")
    return sample[sample.any(axis=(1, 2))]
