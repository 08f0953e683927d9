"""Conversion keeps start time, interval, domain and true amplitude, as other readers see them."""

import io
import struct
from pathlib import Path

import numpy as np
import pytest
from field_layouts import Record, wavefield
from seismic_files import open_gathers, rsf, samples_of, segy, su

from sfdl.io.rsf.reader import read_array

SIDES = "tfile=t.rsf hfile=text bfile=binary"
DATA = wavefield()
SHOTS = {"fldr": np.repeat([1, 2], 12), "offset": np.arange(24) % 12 * 25}


def field(content, to, byte, kind, trace=0):
    """A trace header's value, read without sfdl."""
    start, order = (3600, ">") if to == "segy" else (0, "=")
    return struct.unpack_from(order + kind, content, start + trace * 880 + byte - 1)[0]


def through(run, content, *formats):
    for to in formats:
        content = run(f"sfdlconvert to={to}", stdin=content).stdout
    return content


def first_axis(run, content):
    axis = read_array(io.BytesIO(through(run, content, "rsf")))[1].axis(1)
    return axis.d, axis.o, axis.label


@pytest.mark.parametrize("to", ["segy", "su"])
def test_windowing_moves_every_delay_in_the_table(run, to):
    run(f"sfdlconvert to=rsf {SIDES}", stdin=segy(DATA, delrt=np.repeat([0, 2000], 12), **SHOTS))
    sides = SIDES if to == "segy" else "tfile=t.rsf"
    content = run(f"sfdlconvert to={to} {sides}", stdin=rsf(DATA, "o1=1")).stdout
    assert [field(content, to, 109, "h", trace) for trace in (0, 23)] == [1000, 3000]


def test_a_scaled_delay_from_sfsegyread_is_not_taken_for_windowing(run, folder):
    """sfsegyread takes o1 from the delay without its scalar."""
    content = Record(DATA, {"delrt": 5000, "tscalar": -10}).rsf(folder)
    output = run("sfdlconvert to=segy tfile=tfile.rsf", stdin=content).stdout
    assert open_gathers(output).traces.start_time == 0.5


@pytest.mark.parametrize("formats", [["su"], ["segy"], ["su", "segy"], ["segy", "su"]])
@pytest.mark.parametrize(("step", "start"), [(0.004, 40.0), (0.004, -0.2), (62.5e-6, 0.0105)])
def test_start_and_interval_survive_any_route(run, formats, step, start):
    content = through(run, rsf(DATA, f"d1={step} o1={start}"), *formats)
    reader = open_gathers(content)
    assert reader.dt == pytest.approx(step)
    np.testing.assert_allclose(next(iter(reader)).start_times, start)


def test_a_late_start_is_written_where_other_programs_look(run):
    late = rsf(DATA, "o1=40")
    assert field(through(run, late, "su"), "su", 185, "f") == 40
    tape = through(run, late, "segy")
    assert (field(tape, "segy", 109, "h"), field(tape, "segy", 215, "h")) == (4000, 10)


def test_the_time_scalar_is_applied_for_su(run):
    content = through(run, segy(DATA, delrt=5000, tstat=120, tscalar=-10), "su")
    assert [field(content, "su", byte, "h") for byte in (103, 109, 215)] == [12, 500, 0]


@pytest.mark.parametrize("fields", [{"delrt": np.repeat([0, 2000], 12)}, {"delrt": 2000}])
def test_rsf_warns_of_starts_that_it_cannot_hold(run, fields):
    content = segy(DATA, **SHOTS, **fields)
    outcome = run(f"sfdlconvert to=rsf {SIDES}", stdin=content)
    assert ("up to 2 s" in outcome.stderr) == bool(np.ndim(fields["delrt"]))
    assert run(f"sfdlconvert to=segy {SIDES}", stdin=outcome.stdout).stdout == content


def test_su_depth_is_read(run):
    content = su(DATA, trid=130, d1=5.0, f1=1000.0)
    assert first_axis(run, content) == (5, 1000, "Depth")
    assert first_axis(run, through(run, content, "segy")) == (5, 1000, "Depth")


@pytest.mark.parametrize(("step", "top", "unit"), [(10, 500, "m"), (0.01, 0.5, "km")])
def test_depth_is_written_as_sfsegywrite_and_su_do(run, step, top, unit):
    content = rsf(DATA, f"d1={step} o1={top} label1=Depth unit1={unit}")
    tape, native = through(run, content, "segy"), through(run, content, "su")
    assert struct.unpack_from(">H", tape, 3216)[0] == field(tape, "segy", 117, "H") == 10000
    assert field(tape, "segy", 109, "h") == 500
    assert field(native, "su", 29, "h") == 130
    assert [field(native, "su", byte, "f") for byte in (181, 185)] == pytest.approx([step, top])
    for converted in (tape, native, through(run, tape, "su")):
        assert first_axis(run, converted) == (step, top, "Depth")


def test_su_keeps_a_depth_step_that_no_interval_holds(run):
    content = through(run, rsf(DATA, "d1=100 label1=Depth unit1=m"), "su")
    assert first_axis(run, content) == (100, 0, "Depth")


def test_weights_become_true_amplitudes_and_come_back(run, folder):
    powers = np.arange(24) % 3 + 10
    stored = np.rint(DATA * 2.0 ** powers[:, None])
    content, true = segy(stored, 3, trwf=powers), stored / 2.0 ** powers[:, None]
    native = through(run, content, "su")
    np.testing.assert_array_equal(samples_of(native), true)
    assert field(native, "su", 169, "h") == 0
    run(f"sfdlconvert to=rsf {SIDES}", stdin=content, stdout="a.rsf")
    np.testing.assert_array_equal(read_array("a.rsf")[0], true)
    assert run(f"sfdlconvert to=segy {SIDES}", stdin=Path("a.rsf")).stdout == content
    assert run("sfdlconvert to=su tfile=t.rsf", stdin=Path("a.rsf")).stdout == native
    unweighted = Record(stored, {"trwf": powers}).rsf(folder)
    output = run("sfdlconvert to=su tfile=tfile.rsf", stdin=unweighted).stdout
    np.testing.assert_array_equal(samples_of(output), true)


def test_su_unscale_stays_a_float(run):
    content = su(DATA, "=", unscale=2.5)
    tape = through(run, content, "segy")
    assert field(tape, "segy", 201, "f") == 2.5
    assert through(run, tape, "su") == content
