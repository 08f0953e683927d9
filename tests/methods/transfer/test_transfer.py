import logging
from dataclasses import replace

import numpy as np
import pytest
import torch

from sfdl.errors import SfdlError
from sfdl.methods.transfer import losses
from sfdl.methods.transfer.excess import ExcessFilter
from sfdl.methods.transfer.sources import NoiseSources, Pairs
from sfdl.methods.transfer.synthesis import NoiseTransfer, TransferSettings, synthetic_patches
from sfdl.methods.transfer.unknowns import ExcessGains
from sfdl.nets.model import new_model
from sfdl.numerics import rms


def maps(*filters):
    """One patch's feature maps, each one trace long."""
    return torch.tensor(filters, dtype=torch.float32)[None, :, None]


OURS, THEIRS = maps([1, 2, 0], [0, 1, 3]), maps([1, 0, 0], [2, 1, 1])


def test_signal_loss_is_equation_3_1():
    # The differences are 0, 2, 0, -2, 0, 2.
    assert losses.signal_loss(OURS, THEIRS).tolist() == [12 / 2]


def test_layer_loss_is_equation_3_2():
    # G = [[5, 2], [2, 10]] and A = [[1, 2], [2, 6]], with N = 2 maps of M = 3 values.
    assert (3 * losses.gram(OURS))[0].numpy() == pytest.approx(np.array([[5, 2], [2, 10]]))
    loss = losses.layer_loss(losses.gram(OURS), losses.gram(THEIRS))
    assert loss.item() == pytest.approx((4**2 + 4**2) / (4 * 2**2 * 3**2))


def test_noise_and_total_losses_are_equations_3_3_and_3_4():
    # The second layer has G = 10, A = 2, N = 1 and M = 2, so its loss is 64 / 16.
    ours = [losses.gram(OURS), losses.gram(maps([1, 3]))]
    theirs = [losses.gram(THEIRS), losses.gram(maps([1, 1]))]
    noise = losses.noise_loss(ours, theirs, (9, 0.5))
    assert noise.item() == pytest.approx(9 * 32 / 144 + 0.5 * 4)
    signal = losses.signal_loss(OURS, THEIRS)
    assert losses.total_loss(signal, noise).item() == pytest.approx(6 + 4)
    assert losses.total_loss(signal, noise, (10, 80)).item() == pytest.approx(60 + 320)


def test_full_width_has_the_kernels_of_vgg_16():
    with torch.device("meta"):
        module = type(new_model("vgg16", 0.004, width=1).module)(64)
    kernels = [weights.numel() for weights in module.parameters() if weights.ndim == 4]
    # The published 14,714,688, less 4,224 biases and two of the three colours.
    assert (len(kernels), sum(kernels)) == (13, 14_714_688 - 4224 - 2 * 9 * 64)


def events(seed):
    rng, (trace, time) = np.random.default_rng(seed), np.mgrid[:16, :64]
    phases = (time - rng.uniform(0.4, 0.6) * trace - rng.uniform(0, 56, (5, 1, 1))) / 1.5
    return ((1 - 2 * phases**2) * np.exp(-(phases**2))).sum(0).astype(np.float32)


def streak(seed):
    rng, noise = np.random.default_rng([seed, 1]), np.zeros((16, 64), np.float32)
    noise[rng.integers(2, 14)] = 2 * np.sin(np.arange(64) / 7 + rng.uniform(0, 6))
    return noise


CLEAN = [events(seed) for seed in range(8)]
NOISY = [events(seed) + streak(seed) for seed in range(10, 16)]


@pytest.fixture(scope="module")
def transfer():
    model = new_model("vgg16", 0.004, width=4)
    with torch.no_grad():
        for _ in range(30):  # settles batch normalisation
            model.module.train()(torch.tensor(np.stack(CLEAN + NOISY))[:, None])
    return NoiseTransfer(model, "cpu", "float32")


def test_the_excess_is_the_noise_and_not_the_signal():
    excess = ExcessFilter(CLEAN)
    assert rms(excess(NOISY[0]) - streak(10)) < 0.4 * rms(streak(10))
    assert rms(excess(events(10))) < 0.05 * rms(events(10))


def test_the_gains_start_at_the_excess_itself():
    excess = torch.tensor(np.stack(NOISY))[:, None]
    assert torch.allclose(ExcessGains(excess)(), excess, atol=1e-5)


@pytest.mark.parametrize("start", ["excess", "clean", "random"])
def test_solving_brings_the_gram_matrices_nearer_to_the_noisy_patch(transfer, start):
    pairs = NoiseSources(CLEAN, NOISY).pair(CLEAN[:2])
    pairs = replace(pairs, excess=0.6 * pairs.excess)  # too weak, so the gains have work to do
    settings = TransferSettings(start=start, balance=(1, 80))

    def noise_loss(steps):
        made = pairs.clean + transfer.noise(pairs, replace(settings, steps=steps))
        matrices = [
            map(losses.gram, transfer.backbone.features(batch[:, None], losses.NOISE_LAYERS))
            for batch in (torch.tensor(each / rms(pairs.noisy)) for each in (made, pairs.noisy))
        ]
        return losses.noise_loss(*matrices, settings.weights).sum()

    assert noise_loss(25) < 0.7 * noise_loss(0)


def test_noise_grows_on_the_traces_where_the_noisy_patch_has_it(transfer):
    pairs = NoiseSources(CLEAN, NOISY[:1]).pair(CLEAN[:1])
    settings = TransferSettings(balance=(0.1, 80))  # an untrained backbone's noise loss is small
    faint, grown = (transfer.noise(pairs, replace(settings, steps=steps))[0] for steps in (0, 40))
    row = np.abs(streak(10)).max(axis=1).argmax()
    assert rms(grown[row]) > 2 * rms(faint[row])
    assert rms(grown[row]) > 3 * rms(np.delete(grown, row, axis=0))


def test_a_batch_gives_what_its_patches_give_alone(transfer):
    pairs = NoiseSources(CLEAN, NOISY).pair(CLEAN[:3])
    settings = TransferSettings(
        start="excess", steps=5
    )  # the other starts draw by place in a batch
    alone = Pairs(pairs.clean[2:], pairs.noisy[2:], pairs.excess[2:])
    together = transfer.noise(pairs, settings)[2]
    assert rms(transfer.noise(alone, settings)[0] - together) < 1e-3 * rms(together)


@pytest.mark.parametrize("gain", [1e-12, 1e12])
def test_the_noise_follows_the_amplitude_of_the_clean_patches_alone(transfer, gain):
    def made(clean):
        sources = NoiseSources(clean, NOISY)
        return np.stack(
            list(synthetic_patches(transfer, clean, sources, TransferSettings(steps=2)))
        )

    scaled = made([np.float32(gain) * patch for patch in CLEAN])
    assert rms(scaled / gain - made(CLEAN)) < 1e-3


def test_patches_beyond_the_limit_reuse_noise_and_keep_their_order(transfer):
    clean = [*CLEAN[:6], np.zeros_like(CLEAN[0])]
    sources, settings = NoiseSources(clean, NOISY), TransferSettings(steps=1)
    made = list(synthetic_patches(transfer, clean, sources, settings, transfers=3, batch=2))
    levels = [round(rms(noise), 4) for noise in np.subtract(made, clean)]
    assert levels == [levels[0]] * 2 + [levels[2]] * 2 + [levels[4]] * 3
    assert len(set(levels)) == 3


def test_patches_with_no_noise_are_seldom_a_source():
    pairs = NoiseSources(CLEAN, [NOISY[0], *map(events, range(20, 29))]).pair(CLEAN)
    assert all(np.corrcoef(each.flat, NOISY[0].flat)[0, 1] > 0.999 for each in pairs.noisy)


def test_unusable_patches_are_refused():
    with pytest.raises(SfdlError, match="cut both with size=32,16"):
        NoiseSources(CLEAN, [patch[:, :32] for patch in NOISY])
    with pytest.raises(SfdlError, match="noisy patches hold only zeros"):
        NoiseSources(CLEAN, [0 * NOISY[0]])


def test_doubtful_patches_bring_a_warning(caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("sfdl"), "propagate", True)
    NoiseSources(CLEAN, NOISY)
    assert not caplog.text
    NoiseSources([0.01 * patch for patch in CLEAN], NOISY)
    assert "times weaker" in caplog.text
    NoiseSources(CLEAN, CLEAN)
    assert "little noise to transfer" in caplog.text
