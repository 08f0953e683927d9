import numpy as np
import pytest

from sfdl.numerics import hann


@pytest.mark.parametrize("expected", [[1], [0.75, 0.75], [0.25, 0.75, 1, 0.75, 0.25]])
def test_the_hann_taper_has_no_zeros(expected):
    np.testing.assert_allclose(hann(len(expected)), expected)
