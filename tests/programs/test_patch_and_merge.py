"""sfpatch size= and sfmerge, as programs."""

import io
from pathlib import Path

import numpy as np
import pytest
import segyio

from sfdl.gathers.writer import GatherWriter
from sfdl.io.rsf.reader import read_array, write_array

SHOTS = np.random.default_rng(0).normal(size=(3, 20, 50)).astype(np.float32)
AUXILIARY = np.arange(20) == 4


def write_shots(name, shots=SHOTS, trid=1):
    with GatherWriter(name, "segy", 0.004) as writer:
        for shot in shots:
            writer.write(shot, {"trid": trid, "offset": np.arange(len(shot))})
    return Path(name)


@pytest.fixture
def shots(folder):
    Path("noise.csv").write_text("gather,first_trace,last_trace\n2,9,9\n3\n")
    return write_shots("shots.sgy")


def test_a_real_pipe_gives_the_file_back(shots, shell):
    script = "cat shots.sgy | sfpatch size=16,8 overlap=0.5 | sfdl merge like=<(cat shots.sgy)"
    done = shell(script)
    assert (done.stdout, done.stderr) == (shots.read_bytes(), "")


def test_the_viking_shots_come_back_byte_for_byte(run, shared):
    viking = shared / "data/field/viking_small.segy"
    patches = run("sfpatch size=192,48", stdin=viking).stdout
    assert run("sfmerge", f"like={viking}", stdin=patches).stdout == viking.read_bytes()


def test_patches_survive_a_filter(run, shots):
    patches = run("sfpatch size=16,8", stdin=shots).stdout
    filtered = run("sfbaseline method=lowcut", stdin=patches).stdout
    run("sfmerge like=shots.sgy", stdin=filtered, stdout="out.sgy")
    with segyio.open("out.sgy", ignore_geometry=True) as out:
        first = read_array(io.BytesIO(filtered))[0][0]
        np.testing.assert_array_equal(out.trace.raw[:8][:, :16], first)
    assert not np.array_equal(first, SHOTS[0, :8, :16])


def test_boxes_choose_patches_and_the_table_lists_them(run, shots):
    choose = "sfpatch size=50,8 boxes=noise.csv table=table.csv restricted=n"
    cube, _ = read_array(io.BytesIO(run(choose, "class=noisy", stdin=shots).stdout))
    np.testing.assert_array_equal(cube, [SHOTS[1, 8:16], SHOTS[2, :8], SHOTS[2, 8:16]])
    rows = Path("table.csv").read_text().split()[1:]
    assert rows == ["2,9,16,1,50,", "3,1,8,1,50,", "3,9,16,1,50,"]


def test_auto_boxes_are_those_of_sfnoisedetect(run):
    clean = run("sfsynthshots n1=500 n2=48 n3=4").stdout
    mixed = run("sfaddnoise type=swell snr=1 share=0.5", stdin=clean).stdout
    run("sfnoisedetect", stdin=mixed, stdout="found.csv")
    choose = "sfpatch size=100,12 class=noisy"
    automatic, by_file = (run(choose, f"boxes={b}", stdin=mixed) for b in ("auto", "found.csv"))
    assert automatic.stdout == by_file.stdout
    run(choose, "boxes=auto", stdin=clean, fails="no patch is noisy")


def test_what_is_left_out_is_zero_with_a_warning(run, shots):
    patches = run("sfpatch size=16,8 boxes=noise.csv class=clean", stdin=shots).stdout
    done = run("sfmerge", stdin=patches)
    expected = SHOTS.copy()
    expected[1, 8:16] = expected[2] = 0
    np.testing.assert_array_equal(read_array(io.BytesIO(done.stdout))[0], expected)
    assert "16 patches were left out" in done.stderr


def test_auxiliary_traces_stay_out_of_patches_and_come_back(run):
    shots = write_shots("shots.sgy", trid=np.where(AUXILIARY, 4, 1))
    done = run("sfpatch size=50,20", stdin=shots)
    cube, header = read_array(io.BytesIO(done.stdout))
    np.testing.assert_array_equal(cube, SHOTS * ~AUXILIARY[:, None])
    assert "3 dead or auxiliary traces" in done.stderr
    write_array("ones.rsf", np.ones_like(cube), header)
    run("sfmerge like=shots.sgy", stdin="ones.rsf", stdout="out.sgy")
    with segyio.open("out.sgy", ignore_geometry=True) as out:
        expected = np.where(AUXILIARY[:, None], SHOTS, 1)
        np.testing.assert_array_equal(out.trace.raw[:], expected.reshape(60, 50))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "need a patch size"),
        ("size=16,8 overlap=16,2", "make the overlap smaller"),
        ("size=16,8 overlap=1.5", "as a fraction"),
        ("size=16,8 class=clean", "go together"),
        ("boxes=noise.csv class=clean", "go together"),
        ("size=16,8 w=4", "w= belongs to Madagascar's"),
        ("size=16,8 overlpa=2", "did you mean overlap=?"),
        ("size=16,8 table=shots.sgy", "would overwrite the input"),
    ],
)
def test_sfpatch_refuses(run, shots, words, message):
    assert run(f"sfpatch {words}", stdin=shots, fails=message).stdout == b""


@pytest.mark.parametrize("other", [SHOTS[:2], SHOTS[:, :, :40], np.concatenate([SHOTS, SHOTS])])
def test_the_wrong_original_is_refused(run, shots, other):
    patches = run("sfpatch size=16,8", stdin=shots).stdout
    write_shots("other.sgy", other)
    run("sfmerge like=other.sgy", stdin=patches, stdout="out.sgy", fails="cut from 60 of 50")
    assert Path("out.sgy").read_bytes() == b""


def test_patches_and_gathers_are_not_confused(run, shots):
    patches = run("sfpatch size=16,8", stdin=shots).stdout
    run("sfpatch size=4,4", stdin=patches, fails="patches already")
    run("sfmerge axis=2", stdin=patches, fails="axis= is for joining files")
    gathers = run("sfmerge", stdin=patches).stdout
    run("sfmerge like=shots.sgy", stdin=gathers, fails="not a patch file")
    run("sfmerge", stdin=shots, fails="not a patch file")


def test_cut_patches_are_refused_without_offering_salvage(run, shots):
    patches = run("sfpatch size=16,8", stdin=shots).stdout
    assert "salvage" not in run("sfmerge", stdin=patches[:-999], fails="truncated").stderr


def test_likely_misunderstandings_get_a_warning(run, shots):
    assert "write dt=0.004" in run("sfpatch size=16,8 dt=4", stdin=shots).stderr
    assert "went to stdout" in run("sfpatch size=16,8 out=patches.rsf@", stdin=shots).stderr


@pytest.mark.parametrize(
    ("shape", "dt", "message"),
    [((2, 30, 50), 0.004, "other gathers"), ((3, 20, 50), 0.002, "sampled at 0.002 s")],
)
@pytest.mark.parametrize("form", ["segy", "rsf"])
def test_an_original_with_only_the_right_totals_is_refused(run, shots, shape, dt, message, form):
    with GatherWriter("other", form, dt) as writer:
        for gather in SHOTS.reshape(shape):
            writer.write(gather, {"offset": np.arange(len(gather))})
    patches = run("sfpatch size=16,8", stdin=shots).stdout
    run("sfmerge like=other", stdin=patches, stdout="out", fails=message)
    assert not Path("out").read_bytes()
    older = patches.replace(b"patch_overrides", b"something_other")
    assert message in run("sfmerge like=other", stdin=older).stderr


@pytest.mark.parametrize("override", ["dt=0.002", "key=none", "key=offset"])
def test_the_overrides_of_sfpatch_need_not_be_repeated(run, shots, override):
    patches = run(f"sfpatch size=16,1 {override}", stdin=shots).stdout
    merged = run("sfmerge like=shots.sgy", stdin=patches)
    assert (merged.stdout, merged.stderr) == (shots.read_bytes(), "")


def test_patches_of_one_section_go_back_into_its_gathers_with_a_warning(run, shots):
    write_array("section.rsf", SHOTS.reshape(60, 50), keys={"d1": 0.004})
    patches = run("sfpatch size=16,8", stdin="section.rsf").stdout
    merged = run("sfmerge like=shots.sgy", stdin=patches)
    assert merged.stdout == shots.read_bytes()
    assert "other gathers" in merged.stderr
