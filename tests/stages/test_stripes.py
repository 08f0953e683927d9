import numpy as np

from sfdl.stages import Panel
from sfdl.stages.stripes import Stripes

CHANNELS, TIMES = np.arange(200)[:, None], np.arange(600)


def arrival():
    """Flat at its top, which lies in one half of the fibre."""
    square = ((TIMES - np.hypot(200, 2.5 * (CHANNELS - 50))) / 8) ** 2
    return np.float32(10 * (1 - 2 * square) * np.exp(-square))


def test_stripes_go_in_spite_of_their_gain_a_strong_arrival_and_bad_channels():
    rng = np.random.default_rng(0)
    stripes = np.float32(rng.normal(size=600) * (1 + 0.4 * np.sin(CHANNELS / 40)))
    background = 0.3 * rng.normal(size=stripes.shape) * np.where(CHANNELS % 17, 1, 50)
    found = Stripes().noise(Panel.of(stripes + arrival() + np.float32(background), 0.0005))
    assert (found - stripes).std() < 0.15 * stripes.std()


def test_the_flat_top_of_an_arrival_stays():
    background = np.float32(0.3 * np.random.default_rng(0).normal(size=(200, 600)))
    found = Stripes().noise(Panel.of(arrival() + background, 0.0005))
    assert np.abs(found).max() < 0.03 * arrival().max()


def test_a_few_channels_cannot_tell_stripes_from_waves():
    assert Stripes().noise(Panel.of(arrival()[:20], 0.0005)) is None
