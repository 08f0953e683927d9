import numpy as np
import pytest

from sfdl.numerics import rms
from sfdl.synth.field import effects
from sfdl.synth.field.records import Signals, simulate_record

KINDS = ["marine", "land", "stack", "corrected", "modelled", "textbook", "fibre"]


def records(kind, count=8, **shares):
    rng = np.random.default_rng(3)
    return [
        simulate_record(Signals({kind: 1}, **shares), (32, 300), 0.004, rng) for _ in range(count)
    ]


def centre_frequency(data):
    power = np.mean(np.abs(np.fft.rfft(data)) ** 2, axis=0)
    return np.sum(power * np.fft.rfftfreq(data.shape[1], 0.004)) / power.sum()


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_has_unit_rms_and_repeats(kind):
    gathers = records(kind, coarse=0.3)
    assert all(gather.dtype == np.float32 and gather.shape == (32, 300) for gather in gathers)
    assert [rms(gather) for gather in gathers] == pytest.approx([1] * 8, rel=1e-3)
    np.testing.assert_array_equal(gathers[0], records(kind, 1, coarse=0.3)[0])


def test_a_modelled_shot_is_low_and_loud_beside_its_source():
    modelled, marine = records("modelled"), records("marine", near=0)

    def loudest(gathers):
        return np.median([gather.std(axis=1).max() for gather in gathers])

    assert loudest(modelled) > 1.5 * loudest(marine)
    assert (
        np.median([*map(centre_frequency, modelled)])
        < 20
        < np.median([*map(centre_frequency, marine)])
    )


def test_a_rough_surface_moves_a_flat_event_from_trace_to_trace():
    flat = np.tile(np.exp(-(((np.arange(200) - 100) / 3.0) ** 2)), (64, 1)).astype(np.float32)
    rough = effects.with_rough_surface(np.random.default_rng(0), flat, 0.004)
    assert 0.3 < np.std(np.abs(rough).argmax(axis=1)) < 10


def test_clipping_flattens_the_peaks_and_gain_raises_late_times():
    rng = np.random.default_rng(0)
    data = rng.standard_normal((16, 600), dtype=np.float32) * np.geomspace(1, 0.01, 600)
    clipped, gained = effects.clipped(rng, data), effects.gained(rng, data, 0.004)
    assert np.sum(np.abs(clipped) == np.abs(clipped).max()) > 20
    assert rms(gained[:, 400:]) / rms(gained[:, :200]) > 3 * rms(data[:, 400:]) / rms(data[:, :200])
