"""The brute stack, against the zero-offset section of shots with known velocities."""

import json

import numpy as np
import pytest
from seismic_files import open_gathers, rsf, segy
from simulated_line import LAYERS, VELOCITY, land_line, su_line, zero_offset_section

from sfdl.qc.stack import brute
from sfdl.qc.stack.brute import BruteStack
from sfdl.qc.stack.geometry import NoStackError
from sfdl.qc.stack.velocity import Velocity

DATA, FIELDS, SIGNAL = land_line(noise=0.3)
TRUE = Velocity(tuple(LAYERS), tuple(LAYERS.values()))
SX, GX, OFFSETS = (FIELDS[name] for name in ("sx", "gx", "offset"))
FEET = 1 / 0.3048


def stacked(content, velocity=TRUE):
    with open_gathers(content) as reader:
        stacker = BruteStack(reader, velocity)
        for gather in reader:
            stacker.add(gather, [gather.cleaned()])
        return stacker.finish(), stacker.plan


def likeness(stack):
    """With the zero-offset section where the fold is high, layer by layer, as the gain varies."""
    section, truth = stack.section(0), zero_offset_section()
    assert section.shape == truth.shape
    windows = [np.s_[10:-14, round(t / 0.004) - 10 : round(t / 0.004) + 11] for t in LAYERS]
    return min(np.corrcoef(section[at].ravel(), truth[at].ravel())[0, 1] for at in windows)


QUIET = SIGNAL + 0.3 * (DATA - SIGNAL)
HEADERS = {
    "all": {},
    "no coordinates": {"sx": 0, "gx": 0},
    "no cdp": {"cdp": 0},
    "cdp counts channels": {"cdp": FIELDS["tracf"]},
    "cdp counts traces": {"cdp": 1 + np.arange(len(SX))},
    "zero offsets": {"offset": 0},
    "no shot numbers": {"fldr": 0},
    "scalar that divides": {"cdp": 0, "offset": 0, "sx": 100 * SX, "gx": 100 * GX, "scalco": -100},
    "scalar that multiplies": {"cdp": 0, "offset": 0, "sx": SX / 10, "gx": GX / 10, "scalco": 10},
    "slanting line": {"cdp": 0, "sx": 0.6 * SX, "gx": 0.6 * GX, "sy": -0.8 * SX, "gy": -0.8 * GX},
    "negative offsets": {"offset": -OFFSETS},
}


@pytest.mark.parametrize("changed", HEADERS.values(), ids=HEADERS)
def test_the_stack_is_the_zero_offset_section(changed):
    # Moveout stretches the shallowest layer's wavelet, which alone costs 0.04.
    assert likeness(stacked(su_line(QUIET, FIELDS, **changed))[0]) > 0.95


def test_wrong_velocities_do_not_give_it():
    assert likeness(stacked(su_line(QUIET, FIELDS), Velocity((0,), (1500,)))[0]) < 0.8


def test_start_times_bias_and_order_make_no_difference():
    late = np.where((FIELDS["fldr"] % 2 == 0)[:, None], np.roll(QUIET, -25, axis=1), QUIET) + 5
    fields = FIELDS | {"delrt": 100 * (FIELDS["fldr"] % 2 == 0)}
    order = np.argsort(FIELDS["cdp"], kind="stable")
    content = su_line(late[order], {name: values[order] for name, values in fields.items()})
    assert likeness(stacked(content)[0]) > 0.93


@pytest.mark.parametrize(("scale", "code", "unit"), [(1, 1, "m/s"), (FEET, 2, "ft/s")])
def test_the_scan_finds_the_velocities_in_the_files_own_unit(scale, code, unit):
    lengths = {name: np.rint(scale * FIELDS[name]) for name in ("sx", "gx", "offset")}
    content = segy(QUIET, binary=[(3255, "h", code)], **FIELDS | lengths | {"cdp": 0})
    stack, plan = stacked(content, None)
    assert plan.unit == unit
    assert plan.velocity.at(TRUE.times) == pytest.approx(scale * np.array(TRUE.values), rel=0.025)
    assert likeness(stack) > 0.9  # half a step of the scan is 3 ms at the edge of the mute


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (su_line(DATA, FIELDS, cdp=0, sx=0, gx=0), "neither cdp nor sx"),
        (su_line(DATA, FIELDS, cdp=0, counit=3), "in metres or feet"),
        (su_line(DATA, FIELDS, offset=0, sx=0, gx=0), "offsets are all the same"),
        (su_line(DATA, FIELDS, offset=0, gx=SX), "offsets are all the same"),
        (su_line(DATA[:24], {name: values[:24] for name, values in FIELDS.items()}), "one shot"),
        (su_line(DATA, FIELDS, offset=1000 * OFFSETS), "stretch mute"),
        (rsf(np.float32(DATA).reshape(12, 24, -1)), "head="),
    ],
    ids=["no places", "degrees", "no offsets", "stacked", "one shot", "wrong unit", "plain rsf"],
)
def test_no_stack_has_a_reason(content, reason):
    with pytest.raises(NoStackError, match=reason):
        stacked(content)


def test_a_long_line_streams_and_keeps_every_few_midpoints(monkeypatch):
    content = su_line(DATA, FIELDS)
    whole, _ = stacked(content)
    monkeypatch.setattr(brute, "PLANNING_SAMPLES", 3 * 24 * 400)
    monkeypatch.setattr(brute, "MOST_SAMPLES", 15 * 400)
    with open_gathers(content) as reader:
        stacker, held = BruteStack(reader, TRUE), []
        for gather in reader:
            stacker.add(gather, [gather.data])
            held.append(len(stacker._held))
    assert max(held) == 2
    np.testing.assert_array_equal(stacker.finish().sums, whole.sums[:, :, ::4])


@pytest.fixture
def report(run, folder):
    def stack_report(output, words=VELOCITY, noisy=DATA, fails=None):
        (folder / "noisy.su").write_bytes(su_line(noisy, FIELDS))
        output = output if isinstance(output, bytes) else su_line(output, FIELDS)
        outcome = run(f"sfdenoiseqc noisy=noisy.su report=json {words}", stdin=output, fails=fails)
        return outcome.text and json.loads(outcome.text)["stack"], outcome.stderr

    return stack_report


def test_the_figures_tell_lost_signal_from_removed_noise(report):
    weaker, cleaner = (report(each)[0] for each in (0.7 * DATA, (DATA + SIGNAL) / 2))
    assert (weaker["kept"], weaker["snr_db"]) == pytest.approx((0.7, weaker["snr_db_before"]))
    assert cleaner["kept"] == pytest.approx(1, abs=0.03)
    assert cleaner["snr_db"] - cleaner["snr_db_before"] == pytest.approx(6, abs=0.5)


def test_noise_alone_gives_no_figures(report):
    figures, _ = report(DATA - SIGNAL, "", noisy=DATA - SIGNAL)
    assert (figures["kept"], figures["snr_db"]) == (None, None)


def test_the_printed_velocities_repeat_the_stack(report):
    picked, said = report(SIGNAL, "")
    assert f"velocity={picked['velocity']} " in said
    assert report(SIGNAL, f"velocity={picked['velocity']}") == (picked, "")


@pytest.mark.parametrize(
    ("record", "mixed"),
    [
        ("", None),
        ("neighbours=0", False),
        ("neighbours=0,2", True),
        ("neighbours=0 sort=cmp", True),
    ],
)
def test_the_report_says_whether_the_run_mixed_the_halves(report, record, mixed):
    assert report(rsf(np.float32(SIGNAL), f'sfdl_run="{record}"'))[0]["mixed"] is mixed


def test_a_sorted_report_has_those_gathers_and_the_same_stack(run, report):
    output = 0.7 * DATA * (OFFSETS != 200)[:, None]
    plain, by_offset = (report(output, f"{VELOCITY} {sort}")[0] for sort in ("", "sort=offset"))
    assert by_offset["kept"] == pytest.approx(plain["kept"], abs=0.01)
    assert (plain["mixed"], by_offset["mixed"]) == (None, True)
    words = "sfdenoiseqc noisy=noisy.su report=json sort=offset stack=n"
    run(f"{words} maxremoved=0.9", stdin=su_line(output, FIELDS), fails="1.000 in offset gather 5")
    run(words, stdin=su_line(output[:-1], FIELDS), fails="has 287 traces")


def test_bad_velocities_get_one_line(report):
    report(SIGNAL, "velocity=1500", fails="time:velocity pairs")
    report(SIGNAL, "velocity=1:1500,1:2000", fails="later than")
    assert "use seconds" in report(SIGNAL, "velocity=500:1800,900:2200")[1]
    assert "there is no stack" in report(SIGNAL, "velocity=1:1.8")[1]
