"""Leave alone what is too faint to be worth the risk of removing."""

import torch
from torch import nn

_BLOCK, _BLOCKS_IN_WINDOW = 32, 9
_NEIGHBOURS = 7  # on each side
_STANDING_OUT = 1.5  # times the neighbours' median power
_PLAIN_FLOORS = 7
_REACH, _LONG_REACH = (2, 4), (4, 24)


def spare_faint_noise(gather: torch.Tensor, noise: torch.Tensor, floor: float) -> torch.Tensor:
    """Fade out `noise` (component, trace, time), in place, wherever it is faint.

    A network sees no absolute level, so it takes the recording's own background for noise, and
    nibbles at strong events. Faint is below `floor` times the signal's RMS at that place; or
    below `floor` times the RMS of the whole denoised gather, unless it stands out from the
    neighbouring traces, as a streak at late times does. Noise lasts, so a faint estimate under
    strong signal is believed only if the noise is plain earlier or later on those traces.
    """
    removed = noise.sum(0) if len(noise) > 1 else noise[0]
    level, kept = _local_power(removed), _local_power(gather - removed)
    overall = kept.mean(1).mean()  # by rows, the sum does not depend on the number of threads
    faint = torch.minimum(floor**2 * overall, _STANDING_OUT * _lateral_median(level + kept))
    audible = _near(level, torch.maximum(faint, floor**2 * kept), _REACH)
    plain = _near(level, torch.maximum(faint, (_PLAIN_FLOORS * floor) ** 2 * kept), _LONG_REACH)
    gain = torch.minimum(audible, plain)
    gain = nn.functional.interpolate(gain, scale_factor=_BLOCK, mode="linear")
    return noise.mul_(gain[..., : noise.shape[-1]])


def _near(level: torch.Tensor, threshold: torch.Tensor, reach: tuple[int, int]) -> torch.Tensor:
    """1 within `reach` (traces, blocks) of a level well over the threshold, else down to 0."""
    gain = (level / (threshold + 1e-30) - 1).clamp(0, 1)[None]
    across, along = reach
    gain = nn.functional.max_pool2d(gain, (2 * across + 1, 1), 1, (across, 0))
    return nn.functional.max_pool2d(gain, (1, 2 * along + 1), 1, (0, along))


def _local_power(values: torch.Tensor) -> torch.Tensor:
    """Mean power on each trace, in overlapping windows one block apart."""
    blocks = nn.functional.avg_pool1d(values.square(), _BLOCK, ceil_mode=True)
    return nn.functional.avg_pool1d(
        blocks, _BLOCKS_IN_WINDOW, 1, _BLOCKS_IN_WINDOW // 2, count_include_pad=False
    )


def _lateral_median(power: torch.Tensor) -> torch.Tensor:
    """The median over each trace's neighbours."""
    device = power.device
    if device.type == "mps":  # It has no nanmedian in older releases of torch.
        power = power.cpu()
    across = nn.functional.pad(power.T, (_NEIGHBOURS, _NEIGHBOURS), value=torch.nan)
    return across.unfold(1, 2 * _NEIGHBOURS + 1, 1).nanmedian(2).values.T.to(device)
