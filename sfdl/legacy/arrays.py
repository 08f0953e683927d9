"""`filter_arrays`, as a release offered it."""

from collections.abc import Sequence

import numpy as np

from sfdl.filtering.limits import Limits
from sfdl.filtering.passes.in_memory import as_gathers, filter_in_memory
from sfdl.filtering.passes.one_pass import Pass
from sfdl.filtering.selection import Selection
from sfdl.filtering.tally import Tally
from sfdl.pipeline.functions import EstimateNoise


def filter_arrays(
    gathers: Sequence[np.ndarray],
    dt: float,
    estimate_noise: EstimateNoise,
    *,
    strength: float = 1.0,
    limits: Limits | None = None,
    selection: Selection | None = None,
    offsets: Sequence[np.ndarray] | None = None,
    start_time: float = 0.0,
) -> tuple[list[np.ndarray], Tally]:
    """New float32 gathers, less their noise. They may differ in width and in length."""
    return filter_in_memory(
        as_gathers(gathers, dt, start_time, offsets=offsets),
        [Pass(estimate_noise)],
        strength,
        limits or Limits(),
        selection or Selection(),
    )
