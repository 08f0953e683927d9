"""The example of `filter_gathers` in the first release's manual does what that page says."""

import numpy as np
from seismic_files import noise, samples_of, saved, segy

from sfdl.gathers.reader import GatherReader


def test_a_function_centres_the_traces_and_the_call_returns_nothing(tmp_path):
    from sfdl.gathers.filtering import filter_gathers

    def trace_means(data, dt):
        return data.mean(axis=1, keepdims=True).repeat(data.shape[1], axis=1)

    with GatherReader(saved(segy(noise(24, 200) + 50), tmp_path)) as reader:
        assert filter_gathers(reader, tmp_path / "centred.sgy", trace_means) is None
        assert reader.conventions.arrange
    np.testing.assert_allclose(samples_of(tmp_path / "centred.sgy").mean(axis=1), 0, atol=1e-4)
