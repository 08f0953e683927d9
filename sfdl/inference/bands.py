"""Run a network over a gather of any size, amplitude and sample interval."""

import copy
from collections.abc import Callable
from fractions import Fraction

import numpy as np
import torch

from sfdl.inference.devices import Placed, choose_dtype, to_device
from sfdl.inference.resampling import Resampler
from sfdl.inference.tiles import TiledNetwork
from sfdl.inference.upper_band import has_highs, without_lows
from sfdl.nets.base import every_mode
from sfdl.nets.model import Model
from sfdl.numerics import peak_exponent

Look = Callable[[TiledNetwork, torch.Tensor], torch.Tensor]
"""How the network is shown a (trace, time) gather, for its noise (component, trace, time)."""


class PlacedNetwork(Placed[TiledNetwork]):
    """A copy of a model's network, in one mode, on a device."""

    def __init__(self, model: Model, mode: str | None, device: str, precision: str) -> None:
        network = copy.deepcopy(model.denoiser)
        network.mode = mode
        super().__init__(
            device, lambda place: TiledNetwork(network, place, choose_dtype(place, precision))
        )

    def noise(self, data: np.ndarray, ratio: Fraction, look: Look, upper_band: bool) -> np.ndarray:
        """The noise in finite data, of which each sample makes `ratio` of the network's.

        The noise is resampled, and never the signal. With `upper_band`, the frequencies above the
        network's Nyquist get a pass of their own; otherwise they stay as they are.
        """
        exponent = peak_exponent(data)
        scaled, resampler = _times_two_to(data, -exponent), Resampler(data.shape[1], ratio)

        @torch.inference_mode()
        def find() -> np.ndarray:
            gather = to_device(torch.from_numpy(scaled), self.device)
            estimate = resampler.back(look(self.built, resampler.forward(gather)))
            if upper_band and ratio < 1 and has_highs(scaled, ratio):
                upper = look(self.built, without_lows(gather, ratio))
                estimate += upper - resampler.back(resampler.forward(upper))
            return estimate.cpu().numpy()

        noise = self.run(find)
        return _times_two_to(noise, exponent, out=noise)

    def in_every_mode(self, data: np.ndarray) -> np.ndarray:
        """The noise (mode, trace, time), in data of unit RMS at the network's own interval."""

        @torch.inference_mode()
        def find() -> np.ndarray:
            with every_mode(self.built.network):
                return self.built(to_device(torch.from_numpy(data), self.device)).cpu().numpy()

        return self.run(find)


def _times_two_to(values: np.ndarray, power: int, out: np.ndarray | None = None) -> np.ndarray:
    """A power of two scales exactly, so amplitude cannot change how anything rounds."""
    if abs(power) > 126:  # The factor is no float32. This way is several times slower.
        return np.ldexp(values, power, out=out, dtype=np.float32)
    return np.multiply(values, np.float32(2.0**power), out=out, dtype=np.float32)
