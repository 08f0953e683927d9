"""The patch grid, patch files and merging, through the library."""

import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sfdl.errors import SfdlError
from sfdl.gathers.reader import GatherReader
from sfdl.gathers.store import GatherStore
from sfdl.gathers.writer import GatherWriter
from sfdl.io.header import Axis
from sfdl.io.rsf.reader import RsfReader, read_array, write_array
from sfdl.io.traces import ReadOptions
from sfdl.patches.boxes import Box
from sfdl.patches.files import Patches, write_patches
from sfdl.patches.grid import Grid
from sfdl.patches.merging import merge_patches

RAMP = np.arange(1, 16, dtype=np.float32).reshape(3, 5)

# Version 1 of the format, as the first release wrote it. Later releases must read it.
VERSION_1 = b"""n1=2 n2=1 n3=3 d1=0.004 o3=1 d3=1 label3="Patch"
patch_version=1 patch_size="2,1" patch_overlap="0,0" patch_samples=3 patch_gathers="2*1"
patch_kept="1-2,4" patch_source="3,1,2" patch_o3="7" patch_d3="2" patch_label3="Shot"
patch_unit3="" patch_checksum="0358f632" data_format="xdr_float" esize=4 in="stdin"
\x0c\x0c\x04""" + np.array([1, 2, 3, 0, 6, 0], ">f4").tobytes()


def rsf(data, header=None, **settings):
    write_array(stream := io.BytesIO(), data, header, **settings)
    return stream.getvalue()


def cut(content, *grid, **options):
    store = GatherStore(io.BytesIO(content), ReadOptions(**options))
    return Patches(store, Grid(*grid) if grid else None)


def saved(patches, samples=None):
    samples = map(patches.unrepaired, range(len(patches))) if samples is None else samples
    write_patches(stream := io.BytesIO(), patches, samples)
    return stream.getvalue()


def merged(content, like=None):
    original = like and GatherReader(io.BytesIO(like))
    merge_patches(RsfReader(io.BytesIO(content)), stream := io.BytesIO(), original)
    return stream.getvalue() if like else read_array(io.BytesIO(stream.getvalue()))


def test_patches_run_down_then_across_and_edges_are_padded():
    patches = cut(rsf(RAMP), (2, 3))
    assert [patch.tolist() for patch in patches] == [
        [[1, 2, 3], [6, 7, 8]],
        [[4, 5, 0], [9, 10, 0]],
        [[11, 12, 13], [0, 0, 0]],
        [[14, 15, 0], [0, 0, 0]],
    ]
    assert patches.restricted.tolist() == [False, True, True, True]
    assert list(patches.origins())[3] == Box(0, 2, 3, 3, 5)
    assert len(patches.unrestricted()) == 1


@pytest.mark.parametrize(
    ("box", "noisy"),
    [
        (Box(0, 0, 2, 0, 3), [Box(0, 0, 2, 0, 3)]),
        (Box(0, 1, 2, 2, 4), [Box(0, 0, 2, 0, 3), Box(0, 0, 2, 3, 5)]),
        (Box(1, 2, 99, 4), [Box(1, 2, 3, 3, 5)]),
    ],
)
def test_a_patch_is_noisy_if_it_shares_a_sample_with_a_box(box, noisy):
    patches = cut(rsf(np.stack([RAMP, RAMP])), (2, 3))
    assert list(patches.of_class([box], noisy=True).origins()) == noisy
    clean = set(patches.of_class([box], noisy=False).origins())
    assert clean == set(patches.origins()) - set(noisy)


def test_an_empty_choice_says_what_to_do():
    patches = cut(rsf(RAMP), (2, 3))
    with pytest.raises(SfdlError, match="no patch is clean"):
        patches.of_class([Box(0)], noisy=False)
    with pytest.raises(SfdlError, match="no patch is noisy"):
        patches.of_class([], noisy=True)
    with pytest.raises(SfdlError, match="smaller size=, such as 2,2"):
        patches.select(patches.restricted).unrestricted()


def test_a_narrow_gather_gets_a_smaller_patch(caplog):
    patches = cut(rsf(RAMP), (48, 4), (24, 2))
    assert (patches.shape, patches.restricted.tolist()) == ((3, 4), [False, True])
    assert "using size=4,3" in caplog.text


def test_a_patch_file_reads_back_with_its_flags_and_without_nan():
    data = np.where(RAMP == 7, np.nan, RAMP)
    patches = cut(saved(cut(rsf(data, keys={"d1": 0.002}), (2, 3))), (1, 1))
    assert (patches.shape, patches.dt) == ((2, 3), 0.002)
    assert patches.restricted.tolist() == [False, True, True, True]
    assert patches[0].tolist() == [[1, 2, 3], [6, 0, 8]]
    doubled, _ = merged(saved(patches, [2 * np.stack(patches)]))
    np.testing.assert_array_equal(doubled, 2 * np.nan_to_num(data))


def test_a_windowed_patch_file_can_train_but_not_merge():
    cube, header = read_array(io.BytesIO(saved(cut(rsf(RAMP), (2, 3)))))
    windowed = rsf(cube[:2], header)
    assert cut(windowed).restricted.tolist() == [False, True]
    for changed in (windowed, rsf(cube[::-1], header, keys={"o3": 4, "d3": -1})):
        with pytest.raises(SfdlError, match="have changed since sfpatch"):
            merged(changed)


def test_overlapping_patches_blend_without_a_seam():
    patches = cut(rsf(np.ones((1, 13))), (1, 8), (0, 3))
    blend, _ = merged(saved(patches, [np.zeros(8), np.ones(8)]))
    np.testing.assert_allclose(blend, [0] * 5 + [0.146447, 0.5, 0.853553] + [1] * 5, atol=1e-6)


def test_merging_restores_the_axes():
    axes = [Axis(5, 0.002, 1, "Time", "s"), Axis(3, 25), Axis(2, 50, 7, "Shot", "m"), Axis(2, 3)]
    _, header = merged(saved(cut(rsf(np.ones((2, 2, 3, 5)), axes=axes), (2, 2))))
    assert list(header.axes) == axes
    assert len(cut(rsf(np.ones((2, 2, 3, 5)), header), (3, 5))) == 4


def test_format_version_1_still_opens():
    data, header = merged(VERSION_1)
    assert data.tolist() == [[[1, 2, 3]], [[0, 0, 6]]]
    assert header.axis(3) == Axis(2, 2, 7, "Shot")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [(b"version=1", b"version=3", "upgrade sfdl"), (b"1-2,4", b"1-3", "is damaged")],
)
def test_a_newer_or_damaged_layout_is_refused(old, new, message):
    with pytest.raises(SfdlError, match=message):
        merged(VERSION_1.replace(old, new))


@st.composite
def grids(draw):
    shape = draw(st.integers(1, 9)), draw(st.integers(1, 20))
    return shape, tuple(draw(st.integers(0, size - 1)) for size in shape)


@given(st.lists(st.integers(1, 12), min_size=1, max_size=3), grids(), st.integers(0, 99))
def test_merging_undoes_patching_bit_for_bit(shape, grid, seed):
    bits = np.random.default_rng(seed).integers(0, 2**32, shape, np.uint32)
    data = bits.view(np.float32)
    data[np.isnan(data)] = np.nan
    data.flat[:3] = [-0.0, np.inf, 0.0][: data.size]
    assert merged(saved(cut(rsf(data), *grid, format=5)))[0].tobytes() == data.tobytes()


@given(st.lists(st.integers(1, 14), min_size=1, max_size=4), grids(), st.integers(0, 99))
def test_merging_changes_only_what_the_kept_patches_cover(widths, grid, seed):
    random = np.random.default_rng(seed)
    gathers = [random.normal(size=(width, 17)).astype(np.float32) for width in widths]

    def segy():
        with GatherWriter(stream := io.BytesIO(), "segy", 0.004) as writer:
            for gather in gathers:
                writer.write(gather)
        return stream.getvalue()

    original = segy()
    store = GatherStore(io.BytesIO(original), ReadOptions(key="fldr"))
    patches = Patches(store, Grid(*grid))
    patches = patches.select(np.r_[True, random.random(len(patches) - 1) < 0.5])
    result = merged(saved(patches, (2 * patch for patch in patches)), like=original)
    doubled = [2 * gather for gather in gathers]
    for box in patches.origins():
        gathers[box.gather][box.region] = doubled[box.gather][box.region]
    assert result == segy()


@given(st.integers(0, len(VERSION_1) - 1), st.sampled_from(b'0179-,*" \n\xff'), st.booleans())
def test_a_cut_or_altered_patch_file_gives_a_result_or_a_message(at, byte, is_cut):
    content = VERSION_1[:at] + (b"" if is_cut else bytes([byte]) + VERSION_1[at + 1 :])
    try:
        assert merged(content)[0].shape == (2, 1, 3)
    except SfdlError as error:
        assert "\n" not in str(error)
