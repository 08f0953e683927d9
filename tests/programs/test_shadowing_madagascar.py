"""Shadowing Madagascar is safe: sfpatch and sfmerge give the arrays and axes that its own do.

The expected arrays are worked out here from Madagascar's rules. Where output recorded from the
real programs is at hand, the last test holds both those rules and our programs to it.
"""

import io
from itertools import product

import numpy as np
import pytest

from sfdl.io.header import Axis
from sfdl.io.rsf.reader import read_array, write_array

CUBE = np.random.default_rng(0).normal(size=(2, 23, 50)).astype(np.float32)
AXES = [Axis(50, 0.004), Axis(23, 0.025, 0.1), Axis(2, 0.5, 3)]

# Window i of p, each w long on an axis of n, starts at floor(i (n − w) / (p − 1)).
# Without p=, there are floor(1 + 1.5 n / w) of them: four along both 50 samples and 23 traces.
FOUR_TIMES, THREE_TIMES = [0, 10, 20, 30], [0, 15, 30]
FOUR_TRACES, THREE_TRACES = [0, 4, 8, 13], [0, 6, 13]
WEIGHT = np.outer(np.sin(np.pi * np.arange(1, 11) / 11), np.sin(np.pi * np.arange(1, 21) / 21)) ** 2


def windows(plane, traces, times):
    return np.array([[plane[x : x + 10, t : t + 20] for t in times] for x in traces])


def fold():
    """How many of the default windows cover each sample."""
    count = np.zeros((23, 50))
    for x, t in product(FOUR_TRACES, FOUR_TIMES):
        count[x : x + 10, t : t + 20] += 1
    return count


# Each case has its input, its command, and its result given the cube, whose first plane is `plane`.
CASES = {
    "patch_w20_10": (
        "plane",
        "sfpatch w=20,10",
        lambda cube: windows(cube[0], FOUR_TRACES, FOUR_TIMES),
    ),
    "patch_w20_10_p3_4_weight": (
        "plane",
        "sfpatch w=20,10 p=3,4 weight=y",
        lambda cube: WEIGHT * windows(cube[0], FOUR_TRACES, THREE_TIMES),
    ),
    "patch_cube_w20_10_1_p4_3_2": (
        "cube",
        "sfpatch w=20,10,1 p=4,3,2",
        lambda cube: np.array([windows(p, THREE_TRACES, FOUR_TIMES)[:, :, None] for p in cube]),
    ),
    "unpatch": ("patch_w20_10", "sfpatch inv=y", lambda cube: fold() * cube[0]),
    "unpatch_weight": ("patch_w20_10", "sfpatch inv=y weight=y", lambda cube: cube[0]),
    # Without nspace=, the gap is a twentieth of the mean length, rounded down, plus one.
    "merge_default": (
        "cube",
        "sfmerge cube.rsf",
        lambda cube: np.concatenate([cube, np.zeros((1, 23, 50)), cube]),
    ),
    "merge_axis2_nspace3": (
        "plane",
        "sfmerge plane.rsf axis=2 nspace=3",
        lambda cube: np.vstack([cube[0], np.zeros((3, 50)), cube[0]]),
    ),
    "merge_axis1_nospace": (
        "plane",
        "sfmerge plane.rsf axis=1 space=n",
        lambda cube: np.hstack([cube[0], cube[0]]),
    ),
}


def output_of(run, name):
    source, command, _ = CASES[name]
    done = run(command, stdin=f"{source}.rsf")
    assert done.stderr == ""
    return read_array(io.BytesIO(done.stdout))


@pytest.mark.parametrize("name", CASES)
def test_madagascars_rules_are_followed(run, name):
    write_array("cube.rsf", CUBE, axes=AXES)
    write_array("plane.rsf", CUBE[0], axes=AXES[:2])
    run("sfpatch w=20,10", stdin="plane.rsf", stdout="patch_w20_10.rsf")
    ours, header = output_of(run, name)
    source, command, expected = CASES[name]
    assert ours.shape == expected(CUBE).shape
    np.testing.assert_allclose(ours, expected(CUBE), rtol=0, atol=1e-5)
    # Only the lengths of the input's axes change, and sfpatch records the old ones.
    before = AXES if source == "cube" else AXES[:2]
    assert [(a.o, a.d) for a in header.axes[: len(before)]] == [(a.o, a.d) for a in before]
    lengths = ",".join(str(axis.n) for axis in before)
    assert header.get("n0") == (lengths if command.startswith("sfpatch") else "")


@pytest.mark.parametrize("name", CASES)
def test_madagascars_own_output_is_reproduced(run, shared, monkeypatch, name):
    monkeypatch.chdir(shared / "data/madagascar")
    (ours, header), (theirs, wanted) = output_of(run, name), read_array(f"{name}.rsf")
    worked_out = CASES[name][2](read_array("cube.rsf")[0])
    np.testing.assert_allclose(worked_out, theirs, rtol=0, atol=1e-5)
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-5)
    assert (header.axes, header.get("n0")) == (wanted.axes, wanted.get("n0"))
