"""Run a denoiser over a gather of any size, amplitude and sample interval."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np
import torch
from torch import nn

from sfdl.errors import SfdlError
from sfdl.filtering.estimators import Estimated
from sfdl.inference.choices import Choices
from sfdl.inference.devices import Placed, choose_dtype, to_device
from sfdl.inference.noise_floor import spare_faint_noise
from sfdl.inference.orthogonalisation import orthogonalise
from sfdl.inference.quiet import adding_nothing
from sfdl.inference.resampling import Resampler, interval_ratio
from sfdl.inference.spectral.neighbours import (
    refined_alone,
    safe_with_neighbours,
    strong_with_neighbours,
)
from sfdl.inference.tiles import TiledNetwork
from sfdl.inference.upper_band import has_highs, without_lows
from sfdl.nets.base import Denoiser, every_mode
from sfdl.nets.model import Model
from sfdl.numerics import peak_exponent

_WINDOW = 64  # samples at the network's interval, for local spectra
_SECOND_LOOK = (2, 0, 1, 0)  # padding that moves the data off the network's grid


class NoiseEstimator:
    """A model made ready to run: call it with `(data, dt)` for noise (component, trace, time).

    The noise is estimated at the model's sample interval and then resampled, so the signal is never
    resampled. A model with modes looks at the frequencies above its Nyquist in a second pass; with
    any other they pass unchanged. `Choices` explains `mode`, `neighbours` and `netdt`.
    """

    def __init__(
        self,
        model: Model,
        device: str = "auto",
        precision: str = "auto",
        *,
        ortho: bool = False,
        mode: str | None = None,
        neighbours: int | None = None,
        netdt: float | None = None,
    ) -> None:
        components = len(model.denoiser.components)
        if ortho and components > 1:
            raise SfdlError("ortho=y needs a model with one noise component; leave it out")
        self.choices = Choices(mode, neighbours, netdt).for_model(model.denoiser.modes, components)
        self.ortho = ortho
        self.dt = model.dt
        network = copy.deepcopy(model.denoiser)
        network.mode = self.choices.mode
        self._placed = Placed(
            device, lambda place: TiledNetwork(network, place, choose_dtype(place, precision))
        )

    @property
    def network(self) -> Denoiser:
        """The copy of the model's network that is run."""
        return self._placed.built.network

    @property
    def device(self) -> torch.device:
        """Where it runs."""
        return self._placed.device

    @property
    def dtype(self) -> torch.dtype:
        """Its arithmetic."""
        return self._placed.built.dtype

    def __call__(self, data: np.ndarray, dt: float) -> np.ndarray:
        """The noise in finite (trace, time) data."""
        noise = self.network_noise(data, dt)
        # One with no other mode was adapted for this one, and knows the survey better than that.
        if self.choices.mode == "strong" and len(self.network.modes) > 1:
            noise = refined_alone(data, noise, self._window(dt))
        return self._finished(data, noise)

    def _finished(self, data: np.ndarray, noise: np.ndarray) -> np.ndarray:
        if self.network.modes:
            noise = adding_nothing(data, noise)
        return orthogonalise(data - noise[0], noise[0])[None] if self.ortho else noise

    @property
    def reach(self) -> int:
        """How many gathers on each side `with_neighbours` should be given."""
        return self.choices.neighbours or 0

    def with_neighbours(
        self, panel: Estimated, neighbours: Sequence[Estimated], dt: float
    ) -> np.ndarray:
        """The noise in `panel`, better for those of the `neighbours` that resemble it."""
        if self.choices.mode == "safe":
            return safe_with_neighbours(panel, neighbours, self._window(dt))
        again = partial(self.network_noise, dt=dt)
        noise = strong_with_neighbours(panel, neighbours, self._window(dt), again)
        return noise if noise is panel.noise else self._finished(panel.data, noise)

    def settled(self, panels: Sequence[np.ndarray], dt: float, in_depth: bool) -> "NoiseEstimator":
        """With the time scale that suits a file that starts with these panels."""
        return self.taking(self.choices.for_data(panels, dt, in_depth, self.dt).netdt)

    def taking(self, netdt: float | None) -> "NoiseEstimator":
        """The same network, taking the samples to be `netdt` apart whatever their interval."""
        other = copy.copy(self)
        other.choices = replace(self.choices, netdt=netdt)
        return other

    def facts(self) -> dict[str, object]:
        """The choices that were made, for the record of a run."""
        return self.choices.facts()

    def network_noise(self, data: np.ndarray, dt: float) -> np.ndarray:
        """The noise as the network alone finds it."""
        return self._placed.run(partial(self._in_all_bands, data, dt))

    def in_every_mode(self, data: np.ndarray) -> np.ndarray:
        """The network's noise (mode, trace, time), in data of unit RMS at its own interval."""

        @torch.inference_mode()
        def look() -> np.ndarray:
            with every_mode(self.network):
                gather = to_device(torch.from_numpy(data), self.device)
                return self._placed.built(gather).cpu().numpy()

        return self._placed.run(look)

    @torch.inference_mode()
    def _in_all_bands(self, data: np.ndarray, dt: float) -> np.ndarray:
        # A power of two scales exactly, so amplitude cannot change how anything rounds.
        exponent = peak_exponent(data)
        scaled = np.ldexp(data, -exponent, dtype=np.float32)
        gather = to_device(torch.from_numpy(scaled), self.device)
        resampler = Resampler(data.shape[1], self._ratio(dt))
        estimate = resampler.back(self._look_at(resampler.forward(gather)))
        if self.network.modes and resampler.ratio < 1 and has_highs(scaled, resampler.ratio):
            upper = self._look_at(without_lows(gather, resampler.ratio))
            estimate += upper - resampler.back(resampler.forward(upper))
        noise = estimate.cpu().numpy()
        return np.ldexp(noise, exponent, out=noise)

    def _look_at(self, gather: torch.Tensor) -> torch.Tensor:
        noise = self._placed.built(gather)
        if self.choices.mode == "strong":  # Two looks err differently, so their mean errs less.
            late, _, aside, _ = _SECOND_LOOK
            noise -= self._placed.built(nn.functional.pad(-gather, _SECOND_LOOK))[:, aside:, late:]
            noise /= 2
        return spare_faint_noise(gather, noise, self.network.floor) if self.network.floor else noise

    def _ratio(self, dt: float) -> Fraction:
        return interval_ratio(self.choices.netdt or dt, self.dt)

    def _window(self, dt: float) -> int:
        return 4 * round(_WINDOW / self._ratio(dt) / 4)
