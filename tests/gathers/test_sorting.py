"""Which traces `sort=` puts together."""

import numpy as np
import pytest
from seismic_files import noise, open_gathers, rsf, saved, segy

from sfdl.errors import SfdlError
from sfdl.gathers.sorting.plan import plan_gathers
from sfdl.gathers.sorting.sorts import parse_sorts

SHOT, CHANNEL = (each.ravel() for each in np.mgrid[:20, :12])
SOURCES, STATIONS = 9000 + 250 * SHOT, SHOT - CHANNEL
RECEIVERS = SOURCES - 1000 - 250 * CHANNEL
JITTER = np.random.default_rng(0).integers(-40, 41, len(SHOT))


@pytest.fixture
def gathers(tmp_path):
    def find(sort, **fields):
        fields = {"fldr": 1 + SHOT, "tracf": 1 + CHANNEL} | fields
        with open_gathers(saved(segy(noise(len(fields["fldr"]), 4), **fields), tmp_path)) as reader:
            plan = plan_gathers(reader, parse_sorts(sort)[0])
        return plan and [plan.rows(at).tolist() for at in range(len(plan))]

    return find


def by(keys):
    return [np.flatnonzero(keys == key).tolist() for key in np.unique(keys)]


@pytest.mark.parametrize(
    "fields",
    [
        {"gx": RECEIVERS},
        {"gx": 0 * SHOT + 7, "gy": RECEIVERS},
        {"gx": RECEIVERS * 10 ** (SHOT % 2), "scalco": -(10 ** (SHOT % 2))},
        {"gx": RECEIVERS + JITTER, "gy": 20 * CHANNEL * np.sin(SHOT / 5)},
        {"sx": SOURCES, "offset": RECEIVERS - SOURCES},
        {"sx": SOURCES, "offset": SOURCES - RECEIVERS, "cdp": (SOURCES + RECEIVERS) // 250},
    ],
    ids=["x", "y", "scalars", "feathered", "source and offset", "positive offsets behind a boat"],
)
def test_receivers_are_found(gathers, fields):
    assert gathers("receiver", **fields) == by(STATIONS)


def test_two_streamers_stay_apart(gathers):
    shot, cable, channel = (each.ravel() for each in np.mgrid[:30, :2, :30])
    along = 250 * (shot - channel) + np.random.default_rng(0).integers(-40, 41, len(shot))
    found = gathers("receiver", fldr=1 + shot, tracf=1, gx=along, gy=500 * cable)
    assert found == by(1000 * cable + shot - channel)


def test_offsets_take_a_bin_width_and_the_refusal_offers_one(gathers):
    offsets = 1125 + 250 * CHANNEL + JITTER
    assert gathers("offset:250", offset=offsets) == by(CHANNEL)
    with pytest.raises(SfdlError, match=r"only 1 trace, .* as in sort=offset:2[45]\d"):
        gathers("offset", offset=offsets)


def test_midpoints_go_by_their_number_or_else_by_coordinates(gathers):
    assert gathers("cmp", cdp=50 + 2 * SHOT - CHANNEL) == by(2 * SHOT - CHANNEL)
    assert gathers("cmp", sx=SOURCES, gx=RECEIVERS) == by(2 * SHOT - CHANNEL)


def test_any_fields_will_do_and_dead_traces_go_last(gathers):
    dead = np.arange(len(SHOT)) == 17
    found = gathers("iline,221", iline=CHANNEL // 4, byte221=CHANNEL % 4, trid=1 + dead)
    assert found == by(np.where(dead, 99, CHANNEL))


def test_shots_are_the_files_own_gathers_unless_it_is_sorted_otherwise(gathers):
    assert gathers("shot") is None
    order = np.argsort(CHANNEL, kind="stable")
    fixed = {"fldr": 1 + SHOT[order], "tracf": 1 + CHANNEL[order], "gx": 9 + 25 * CHANNEL[order]}
    assert gathers("shot", offset=(CHANNEL - SHOT)[order], **fixed) == by(SHOT[order])


@pytest.mark.parametrize(
    ("sort", "fields", "words"),
    [
        ("receiver", {}, "sort=tracf if the spread is fixed"),
        ("offset", {}, "every offset is zero"),
        ("cmp", {}, "where the midpoints are"),
        ("ep", {}, "zero on every trace"),
        ("fldr,tracf", {}, "only 1 trace, too few to tell signal from noise; name only"),
        ("tracf", {"fldr": 1 + SHOT[:48], "tracf": 1 + CHANNEL[:48]}, "more than its 4 gathers"),
    ],
)
def test_a_sort_that_cannot_work_says_why(gathers, sort, fields, words):
    with pytest.raises(SfdlError, match=words):
        gathers(sort, **fields)


def test_bare_rsf_has_no_midpoints():
    with pytest.raises(SfdlError, match="no trace headers"):
        plan_gathers(open_gathers(rsf(noise(6, 6, 4))), parse_sorts("cmp")[0])


@pytest.mark.parametrize(
    ("text", "passes", "sorts"),
    [
        ("shot,receiver", 2, ["shot", "receiver"]),
        ("Offset:12.5", 2, ["offset:12.5"] * 2),
        ("gx,gy", 2, ["gx+gy"] * 2),
        ("shot,gx,gy", 2, ["shot", "gx+gy"]),
        ("fldr,tracf", 2, ["fldr", "tracf"]),
        ("ep,221:2", 1, ["ep+221:2"]),
        (["shot", "ep,cdp"], 2, ["shot", "ep+cdp"]),
    ],
)
def test_sorts_are_shared_out_among_the_passes(text, passes, sorts):
    assert [str(each) for each in parse_sorts(text, passes)] == sorts


@pytest.mark.parametrize(
    "text", ["shot,receiver", "offset:0", "offset:nan", "shot:5", "reciever", ""]
)
def test_a_bad_sort_is_refused(text):
    with pytest.raises(SfdlError, match="sort="):
        parse_sorts(text)
