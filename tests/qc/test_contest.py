"""sfdenoisecheck with several filters, invented signal and a stack."""

import json
import sys

import numpy as np
import pytest
from seismic_files import noise, open_gathers, rsf, segy
from simulated_line import VELOCITY, land_line, su_line

DATA, FIELDS, _ = land_line(shots=8, noise=0.3)
LINE = su_line(DATA, FIELDS)


def su_filter(expression):
    """A command that sets `x`, the samples of SU, to an expression."""
    return (
        f"{sys.executable} -c 'import sys, numpy as np; "
        "r = np.frombuffer(sys.stdin.buffer.read(), np.float32).reshape(-1, 460).copy(); "
        f"x = r[:, 60:]; x[:] = {expression}; sys.stdout.buffer.write(r.tobytes())'"
    )


SMEAR = su_filter("sum(np.roll(x, (n, 2 * n), (0, 1)) for n in range(-2, 3)) / 5")


def test_a_filter_that_smears_along_a_dip_fails_the_gate_after_reporting(run):
    outcome = run(
        "sfdenoisecheck report=json maxinvented=1 stack=n gathers=3 label2=smear filter=cat",
        f"filter2={SMEAR}",
        stdin=LINE,
        fails="smear invents events in",
    )
    report = json.loads(outcome.text)
    assert [each["label"] for each in report["filters"]] == ["cat", "smear"]
    assert report["invented"] == report["filters"][0]["invented"] == 0
    assert report["filters"][1]["invented"] > 90
    assert "cat " not in outcome.stderr


def test_the_table_ranks_filters_and_keeps_the_halves_apart(run):
    # This takes each trace's midpoint from the next shot, which is in the other half.
    mix = su_filter("(x + np.roll(x, -22, 0)) / 2")
    filters = f"filter={su_filter('x / 2')}", f"filter3={mix}"
    report = run(f"sfdenoisecheck report=json gathers=2 {VELOCITY}", *filters, stdin=LINE).text
    half, mixed = json.loads(report)["filters"]
    assert (half["kept"], half["noise_left"], half["removed_balanced"]) == pytest.approx(
        (0.5, 0.25, 0.25), abs=1e-3
    )
    assert half["stack"]["kept"] == pytest.approx(0.5)
    assert (half["stack"]["uses_other_shots"], mixed["stack"]["uses_other_shots"]) == (False, True)
    assert mixed["stack"]["snr_db_mixed"] > mixed["stack"]["snr_db"] + 2


def test_a_filter_that_refuses_half_the_shots_is_marked(run):
    fussy = f"filter=cat > all; test $(wc -c < all) = {len(LINE)} && cat all"
    assert (
        "failed on half of the shots" in run(f"sfdenoisecheck {VELOCITY}", fussy, stdin=LINE).text
    )


def test_integers_and_dead_traces_invent_nothing(run):
    dead = np.arange(len(DATA)) % 24 == 5
    content = segy(np.rint(20 * DATA + 100), 16, trid=1 + dead, **FIELDS)
    words = f"sfdenoisecheck report=json filter=cat maxinvented=0 gathers=2 {VELOCITY}"
    report = json.loads(run(words, stdin=content).text)
    assert (report["noise_left"], report["stack"]["kept"]) == pytest.approx((1, 1))


def test_with_a_sort_the_filters_get_those_gathers(run, folder):
    data, fields, _ = land_line(shots=12, noise=0.3)
    words = f"sfdenoisecheck report=json sort=offset gathers=3 {VELOCITY}"
    command = f"filter=tee seen.su | {su_filter('x / 2')}"
    report = json.loads(run(words, command, stdin=su_line(data, fields)).text)
    assert (report["kept"], report["stack"]["kept"]) == pytest.approx((0.5, 0.5))
    with open_gathers(folder / "seen.su") as seen:
        assert [gather.field("offset").tolist() for gather in seen] == [
            [offset] * 12 for offset in (440, 480, 520)
        ]


def test_a_sort_of_plain_rsf_swaps_its_axes_once(run, folder):
    cube, words = noise(10, 8, 100), "sfdenoisecheck report=json stack=n"
    run(f"{words} sort=receiver", "filter=test -e seen && cat || tee seen", stdin=rsf(cube))
    with open_gathers(folder / "seen") as seen:
        np.testing.assert_array_equal([gather.data for gather in seen], cube.swapaxes(0, 1))
    sorting = "filter=cat # sort=receiver"
    run(f"{words} sort=receiver", sorting, stdin=rsf(cube), fails="swap the axes back")
    assert "give the check that sort= too" in run(words, sorting, stdin=rsf(cube)).stderr


def test_slips_get_one_line(run):
    run("sfdenoisecheck filter=cat label3=x", stdin=LINE, fails="give filter3= too")
    run("sfdenoisecheck filter=cat filter2=false stack=n", stdin=LINE, fails="false: the filter")
    narrow = rsf(noise(2, 5, 200))
    run("sfdenoisecheck filter=cat maxinvented=1 report=json", stdin=narrow, fails="8 traces")
