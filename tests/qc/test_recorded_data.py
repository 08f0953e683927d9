"""Checks against Madagascar's output and the benchmark's recorded gathers."""

import numpy as np
import pytest

from sfdl.io.rsf.reader import read_array
from sfdl.methods.baselines.registry import baseline
from sfdl.qc.leakage import leakage
from sfdl.qc.metrics import snr_db
from sfdl.qc.similarity import local_similarity


def read_all(folder, *names):
    return [read_array(folder / f"{name}.rsf")[0] for name in names]


def test_similarity_matches_madagascars(shared):
    names = "plane", "plane_smooth", "similarity_rect5_5_niter100"
    first, second, expected = read_all(shared / "data/madagascar", *names)
    np.testing.assert_allclose(local_similarity(first, second, (5, 5), 100), expected, atol=1e-3)


def test_leakage_ranks_damaged_outputs_on_every_swell_gather(shared):
    shares = [0, 0.1, 0.3]
    for truth, noisy in zip(*read_all(shared / "bench/swell", "truth", "noisy"), strict=True):
        found = [leakage((1 - share) * truth, noisy - (1 - share) * truth) for share in shares]
        assert found == pytest.approx(shares, abs=0.01)


@pytest.mark.parametrize(
    ("case", "method", "settings", "least"),
    [("swell", "tfd", {"fmin": 5}, 17.5), ("random", "fk", {}, 17)],
)
def test_baselines_are_worth_comparing_with(shared, case, method, settings, least):
    truth, noisy = read_all(shared / "bench" / case, "truth", "noisy")
    assert snr_db(truth, np.array([baseline(g, 0.004, method, **settings) for g in noisy])) > least
