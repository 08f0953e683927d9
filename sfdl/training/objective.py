"""What a network with modes is charged for: error, signal taken, streaks, and likeness added.

A network trained for the least error shrinks whatever it cannot make out, and no later stack can
undo that. And where noise hid everything it draws its best guess, which under AGC is a reflector.
"""

from dataclasses import dataclass

import torch
from torch import nn

_BLOCK = 16  # samples: about two periods, the least over which a level means anything
_PLANTED_BLOCK = (16, 128)
_LIKENESS_TRACES, _LIKENESS_SAMPLES = 4, 88  # three such groups of traces make a window
_STREAK_REACH, _STREAK_POWER = 7, 2  # traces each way, and times the power of their median
# Of safe's charge. It keeps strong from smoothing away a tenth of the signal; more leaves noise.
_STRONG_SHRINKAGE = 0.03
_STEEPEST = 5  # samples a trace


@dataclass(frozen=True)
class ModeObjective:
    """A loss for batches from `ModeBatches`, whose last `scrambled` distinct patches hold no event.

    `taken` weighs the share of the planted events that safe removes, and `likeness` the correlation
    between neighbouring traces that a mode adds beyond its `margins`. `local` weighs each mode's
    error against the level round it, so that weak late events count beside the first arrivals.
    `shrinkage` weighs the share of the gather's own signal that safe takes, and `streaks` how
    far noisy traces still stand above those round them in safe's output.
    """

    taken: float = 2
    likeness: float = 2
    scrambled: int = 0
    local: tuple[float, float] = (2, 0.6)
    shrinkage: float = 5
    streaks: float = 25
    # Removing background noise makes traces a little alike. An eye sees an event from about 0.4.
    margins: tuple[float, float] = (0.15, 0.3)
    # Losses below this share are charged by their square, so a few percent everywhere are cheap.
    small_loss: float = 0.06
    # Under noise this many times louder, no stack would bring the planted events out.
    out_of_reach: float = 30

    def __call__(
        self,
        module: nn.Module,
        noisy: torch.Tensor,
        noises: torch.Tensor,
        planted: torch.Tensor,
        level: torch.Tensor,
    ) -> torch.Tensor:
        estimates, distinct = module(noisy), len(noisy) - len(planted)
        errors = self._errors(estimates, noisy, noises)
        # Scrambled signal is as good as noise, so the least error has no right answer there.
        counted = torch.ones_like(errors)
        counted[distinct - self.scrambled : distinct, 1:] = 0
        with_events = slice(distinct - self.scrambled)
        watched = slice(with_events.stop - 1, distinct)
        shrunk = _shrinkage(estimates[with_events], noisy[with_events], noises[with_events])
        return (
            (errors * counted).mean(0).sum()
            + self.taken * self._share_taken(estimates, noisy, planted, level)
            + self.likeness
            * self._likeness_added(estimates[watched], noisy[watched], noises[watched])
            + self.shrinkage * (shrunk[0] + _STRONG_SHRINKAGE * shrunk[1])
            + self.streaks * _streaks_left(estimates[:, :1], noisy, noises[:, :1])
        )

    def _errors(
        self, estimates: torch.Tensor, noisy: torch.Tensor, noises: torch.Tensor
    ) -> torch.Tensor:
        """For each patch and mode. Each is an RMS when small, and a logarithm when large.

        They are measured against the wanted output: a hundredth of a very loud trace still shows.
        """
        error, wanted, noise = (
            _block_power(each) for each in (estimates - noises, noisy - noises, noises)
        )
        size, noise_size = (_root(each.mean((2, 3), keepdim=True)) for each in (wanted, noise))
        floored = size + 0.02
        scale = (floored * (noise_size.minimum(2 * floored) + 0.1 * floored)).sqrt()
        overall = (_root(error.mean((2, 3), keepdim=True)) / scale).log1p()
        around = _mean_around(wanted.sqrt() + 0.003 * _block_power(noisy).sqrt(), (9, 5))
        relative = error / (around + 0.03 * size + 1e-4).square()
        local = (3 * _root(nn.functional.avg_pool2d(relative, (2, 3), ceil_mode=True))).log1p() / 3
        return overall.mean((2, 3)) + local.new_tensor(self.local) * local.mean((2, 3))

    def _share_taken(
        self,
        estimates: torch.Tensor,
        noisy: torch.Tensor,
        planted: torch.Tensor,
        level: torch.Tensor,
    ) -> torch.Tensor:
        """What safe's estimate of the noise does in answer to the planted events is signal."""

        def mean(values: torch.Tensor) -> torch.Tensor:
            return nn.functional.avg_pool2d(values, _PLANTED_BLOCK, ceil_mode=True)

        twins = len(planted)
        answer = (estimates[:twins, :1] - estimates[-twins:, :1]) / (2 * level)
        power, loudness = mean(planted.square()) + 0.1, mean((noisy[:twins] / level).square())
        charge = _root((mean(answer * planted) / power).square() + self.small_loss**2)
        return (
            (charge - self.small_loss) * power / (power + loudness / self.out_of_reach**2)
        ).mean()

    def _likeness_added(
        self, estimates: torch.Tensor, noisy: torch.Tensor, noises: torch.Tensor
    ) -> torch.Tensor:
        """At the worst dip, beyond what the input or the true signal has at that dip."""
        allowed = torch.maximum(likeness(noisy), likeness(noisy - noises)).relu()
        added = (likeness(noisy - estimates) - allowed).amax(-1)
        return (added - added.new_tensor(self.margins)[:, None, None]).relu().mean((0, 2, 3)).sum()


def _shrinkage(estimates: torch.Tensor, noisy: torch.Tensor, noises: torch.Tensor) -> torch.Tensor:
    """For each mode, the error that follows the signal, as a share of it. A stack keeps that part.

    It is averaged over wide blocks first, in which the noise that is left cancels.
    """
    noise = noises[:, 1:]
    signal = noisy - noise
    # Signal under noise of 30 times its power counts half, as little of it can be had.
    level = _mean_around(_block_power(signal) + _block_power(noise) / 30, (9, 5)) + 1e-6
    lost = _block_mean((estimates - noises) * signal) / level
    blocks = (_PLANTED_BLOCK[0], _PLANTED_BLOCK[1] // _BLOCK)
    return nn.functional.avg_pool2d(lost, blocks, ceil_mode=True).abs().mean((0, 2, 3))


def _streaks_left(
    estimates: torch.Tensor, noisy: torch.Tensor, noises: torch.Tensor
) -> torch.Tensor:
    """How far traces that stood out are still above both those round them and the wanted output.

    Such traces are few and only a little too strong, so they hardly count in the error.
    """
    before, after, wanted = (
        _mean_around(_block_power(each), (1, 5)) + 1e-8
        for each in (noisy, noisy - estimates, noisy - noises)
    )
    reach = min(_STREAK_REACH, noisy.shape[2] - 1)
    mirrored = nn.functional.pad(before, (0, 0, reach, reach), "reflect")
    around = mirrored.unfold(2, 2 * reach + 1, 1).median(-1).values
    excess = (after / torch.maximum(around, wanted)).log().relu()
    return (excess * (before > _STREAK_POWER * around)).mean()


def likeness(data: torch.Tensor) -> torch.Tensor:
    """The correlation of neighbouring traces under AGC: (batch, mode, traces, times, dip)."""
    samples = data.shape[-1]
    level = _mean_around(_block_power(data), (1, 5)) + 1e-7
    gained = data * level.rsqrt().repeat_interleave(_BLOCK, -1)[..., :samples]
    size = max(samples // max(round(samples / _LIKENESS_SAMPLES), 1) // 2 * 2, 2 * _STEEPEST + 2)
    windows = nn.functional.pad(gained, (0, max(size - samples, 0))).unfold(-1, size, size)
    spectra = torch.fft.rfft(windows)
    lags = torch.fft.irfft(spectra.roll(1, 2) * spectra.conj())[:, :, 1:] / size
    lags = torch.cat([lags[..., : _STEEPEST + 1], lags[..., -_STEEPEST:]], -1)
    if not lags.shape[2]:
        return lags.sum(2, keepdim=True)
    window = min(3 * _LIKENESS_TRACES, lags.shape[2])
    return lags.unfold(2, window, _LIKENESS_TRACES).mean(-1)


def _block_power(values: torch.Tensor) -> torch.Tensor:
    return _block_mean(values.square())


def _block_mean(values: torch.Tensor) -> torch.Tensor:
    if spare := -values.shape[-1] % _BLOCK:
        values = nn.functional.pad(values, (0, spare))
    return values.unflatten(-1, (-1, _BLOCK)).mean(-1)


def _mean_around(values: torch.Tensor, size: tuple[int, int]) -> torch.Tensor:
    return nn.functional.avg_pool2d(values, size, 1, (size[0] // 2, size[1] // 2), False, False)


def _root(power: torch.Tensor) -> torch.Tensor:
    return (power + 1e-10).sqrt()
