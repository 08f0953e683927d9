"""sfpatch and sfmerge standing in for Madagascar's programs of the same names."""

import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sfdl.io.rsf.reader import read_array, write_array
from sfdl.patches import concatenation


def rsf(values, dtype=np.float32):
    write_array(stream := io.BytesIO(), np.array(values, dtype), keep_type=True)
    return stream.getvalue()


def array(done):
    return read_array(io.BytesIO(done.stdout), keep_type=True)[0]


def test_windows_are_spread_evenly_and_sum_back(run):
    windows = run("sfpatch w=3", stdin=rsf([1, 2, 3, 4, 5, 6]))
    assert array(windows).tolist() == [[1, 2, 3], [2, 3, 4], [3, 4, 5], [4, 5, 6]]
    assert array(run("sfpatch inv=y", stdin=windows.stdout)).tolist() == [1, 4, 9, 12, 10, 6]


def test_weights_are_a_hann_window(run):
    assert array(run("sfpatch weight=y", stdin=rsf([2, 2, 2]))).tolist() == [1, 2, 1]


def test_what_no_window_covers_is_zero(run):
    windows = run("sfpatch w=2,1 p=1,2", stdin=rsf([[1, 2], [3, 4], [5, 6]])).stdout
    assert array(run("sfpatch inv=y weight=y", stdin=windows)).tolist() == [[1, 2], [0, 0], [5, 6]]


@given(st.lists(st.tuples(st.integers(2, 7), st.integers(2, 8)), min_size=1, max_size=3))
def test_weighted_joining_undoes_cutting(run, axes):
    data = np.random.default_rng(0).normal(size=[length for length, _ in axes[::-1]])
    windows = run("sfpatch", "w=" + ",".join(str(size) for _, size in axes), stdin=rsf(data))
    joined = array(run("sfpatch inv=y weight=y", stdin=windows.stdout))
    np.testing.assert_allclose(joined, data, atol=1e-5)


def test_joining_needs_the_original_size(run):
    run("sfpatch inv=y", stdin=rsf([[1, 2], [3, 4]]), fails="give that as n0=")
    run("sfpatch inv=y n0=1", stdin=rsf([[1, 2], [3, 4]]), fails="do not fit in n0=")
    assert array(run("sfpatch inv=y n0=3", stdin=rsf([[1, 2], [3, 4]]))).tolist() == [1, 5, 4]


def test_a_stray_parameter_only_warns(run, folder):
    (folder / "b.rsf").write_bytes(rsf([3, 4]))
    done = run("sfpatch w=2x2 color=j format=native stray", stdin=rsf([1, 2]))
    assert (array(done).tolist(), done.stderr.count("warning: ignored")) == ([1, 2], 3)
    done = run("sfmerge b.rsf axis=1 space=n spce=y", stdin=rsf([1, 2]))
    assert array(done).tolist() == [1, 2, 3, 4]
    assert "did you mean space=?" in done.stderr


@pytest.mark.parametrize("dtype", [np.float32, np.int32, np.uint8, np.complex64])
@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("", [[[1, 2], [3, 4]], [[0, 0], [0, 0]], [[5, 6], [7, 8]]]),
        ("axis=1 nspace=2", [[1, 2, 0, 0, 5, 6], [3, 4, 0, 0, 7, 8]]),
        ("axis=0 space=n order=1,0", [[5, 6], [7, 8], [1, 2], [3, 4]]),
    ],
)
@pytest.mark.parametrize("block", [1, 2**20])
def test_files_of_any_type_are_joined(run, folder, monkeypatch, dtype, words, expected, block):
    monkeypatch.setattr(concatenation, "CHUNK_BYTES", block)
    (folder / "b.rsf").write_bytes(rsf([[5, 6], [7, 8]], dtype))
    joined = array(run(f"sfmerge b.rsf {words}", stdin=rsf([[1, 2], [3, 4]], dtype)))
    assert (joined.tolist(), joined.dtype) == (expected, dtype)


def test_files_alone_are_joined_on_a_new_axis(run, folder):
    (folder / "a.rsf").write_bytes(rsf([1, 2]))
    done = run("sfmerge a.rsf a.rsf axis=2 space=n o=5 d=0.5", stdin="/dev/null")
    axis = read_array(io.BytesIO(done.stdout))[1].axis(2)
    assert (axis.n, axis.o, axis.d, done.stderr) == (2, 5, 0.5, "")
    assert "stdin is empty" in run("sfmerge a.rsf a.rsf", stdin=b"").stderr


def test_unlike_files_are_refused(run, folder):
    (folder / "a.rsf").write_bytes(rsf([1, 2]))
    run("sfmerge a.rsf", stdin=rsf([1, 2, 3]), fails="a.rsf has n1=2 and stdin n1=3")
    run("sfmerge a.rsf", stdin=rsf([1, 2], np.int32), fails="convert one with sfdd")
    run("sfmerge absent.rsf", stdin=rsf([1, 2]), fails="cannot read absent.rsf")
