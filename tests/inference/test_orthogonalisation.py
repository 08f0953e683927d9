import numpy as np

from sfdl.inference.orthogonalisation import orthogonalise
from sfdl.qc.metrics import snr_db

SIGNAL, NOISE = np.random.default_rng(0).standard_normal((2, 60, 300)).astype(np.float32)


def test_leaked_signal_is_taken_out_of_the_noise():
    leaked = SIGNAL * np.linspace(0, 0.5, 300, dtype=np.float32)
    assert snr_db(NOISE, NOISE + leaked) < 11
    assert snr_db(NOISE, orthogonalise(SIGNAL - leaked, NOISE + leaked)) > 28


def test_noise_is_kept_when_there_is_no_signal():
    np.testing.assert_array_equal(orthogonalise(0 * SIGNAL, NOISE), NOISE)
