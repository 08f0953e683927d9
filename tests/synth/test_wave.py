import numpy as np
import pytest

from sfdl.errors import SfdlError
from sfdl.numerics import rms
from sfdl.synth.wave import SPACING, layered_earth, model_shots

DT, SAMPLES, TRACES = 0.004, 200, 24


@pytest.fixture(scope="module")
def pair():
    pytest.importorskip("deepwave", reason="needs sfdl[wave]")
    return [next(model_shots(1, TRACES, SAMPLES, DT, multiples=m, seed=1)).data for m in (1, 0)]


def sea_bed_samples():
    earth = layered_earth(np.random.default_rng([1, 0]), 60, TRACES)
    depth = SPACING * (np.sum(np.clip((2000 - earth[:, 0]) / 500, 0, 1)) - 0.5)
    return 2 * depth / 1500 / DT


def test_the_pair_agrees_until_the_first_multiple(pair):
    free, absorbing = pair
    early = np.s_[:, : round(2 * sea_bed_samples())]
    assert rms(free[early]) > 0.1
    assert rms((free - absorbing)[early]) < 0.02 * rms(free[early])


def test_the_first_multiple_is_the_sea_bed_again_reversed_by_the_free_surface(pair):
    free, absorbing = (gather[TRACES // 2] for gather in pair)
    delay = round(sea_bed_samples())
    primary, multiple = absorbing[delay + 5 :][:25], (free - absorbing)[2 * delay + 5 :][:25]
    # -1 at the surface, 1/7 at the sea bed, and twice the distance in two dimensions.
    assert primary @ multiple / (primary @ primary) == pytest.approx(-1 / 7 / 2**0.5, rel=0.2)


def test_a_model_too_large_to_finish_is_refused():
    with pytest.raises(SfdlError, match="lower n1="):
        next(model_shots(1, 5000, 60000))
