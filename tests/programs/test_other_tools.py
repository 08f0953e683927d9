"""Files and calls as Madagascar, Seismic Unix, segyio and Windows make them."""

import io
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import segyio
from field_layouts import Record, across, filtered, shot, wavefield
from seismic_files import open_gathers, rsf, samples_of, segy, su

from sfdl.io.rsf.reader import read_array
from sfdl.io.segy import fields

DATA = wavefield()
SHOTS = {"fldr": np.repeat([1, 2], 12), "offset": np.arange(24) % 12 * 25}


def after(content, *programs):
    """RSF with the blocks that these programs of Madagascar add to its history."""
    blocks = "".join(f"4.3-git\t{name}\twork:\tme@pc\tMon Jun  1 2026\n\n" for name in programs)
    return content.replace(b'in="stdin"', blocks.encode() + b'\tin="stdin"', 1)


def test_headers_are_not_trusted_after_a_sort(run, folder, caplog):
    content = Record(DATA, SHOTS).rsf(folder)
    assert len(list(open_gathers(after(content, "sfbandpass", "sftransp", "sftransp")))) == 2
    assert not caplog.text
    [section] = open_gathers(content := after(content, "sfheadersort", "sfbandpass"))
    assert section.field("offset") is None
    assert "went through sfheadersort" in caplog.text
    run("sfdlinfo key=fldr", stdin=content, fails="sort that file alike")
    run("sfdlconvert to=su tfile=tfile.rsf", stdin=content, fails="sort that file alike")
    named_again = content.replace(b'in="stdin"', b'head=tfile.rsf in="stdin"', 1)
    assert len(list(open_gathers(named_again))) == 2


def test_a_program_that_may_have_moved_traces_is_named(folder, caplog):
    assert len(list(open_gathers(after(Record(DATA, SHOTS).rsf(folder), "sfreverse")))) == 2
    assert "went through sfreverse" in caplog.text


@pytest.mark.parametrize("command", ["sfbaseline method=lowcut", "sfdenoise"])
def test_a_dry_run_writes_only_the_header(run, command):
    """sfomp and sfmpi call a program so, and then remove the file of samples that it names."""
    cube = rsf(DATA.reshape(2, 12, -1))
    run(f"{command} removed=r.rsf --dryrun=y", stdin=cube, stdout="probe.rsf")
    assert "n1=160 n2=12 n3=2" in Path("probe.rsf").read_text()
    assert Path("probe.rsf@").read_bytes() == b""
    assert not list(Path().glob("r.rsf*"))
    whole = run(f"{command} --dryrun=n", stdin=cube).stdout
    assert read_array(io.BytesIO(whole))[0].shape == (2, 12, 160)


@pytest.mark.parametrize("code", [1, 12])
def test_an_interpolated_trace_is_filtered_with_its_sensor(code):
    plain = shot(sensors=(code,))
    marked = plain.but(trid=code + 16384 * (np.arange(24) % 3 == 1))
    expected = samples_of(filtered(plain.segy(), across))
    np.testing.assert_array_equal(samples_of(filtered(marked.segy(), across)), expected)


@pytest.mark.parametrize("field", ["221", "221:4", "223:2"])
def test_select_takes_the_byte_positions_that_key_takes(run, field):
    content = segy(DATA, byte221=100 + np.arange(24) // 4)
    kept = run(
        f"sfbaseline method=lowcut strength=0 select={field}:101-103 rest=drop", stdin=content
    )
    np.testing.assert_array_equal(samples_of(kept.stdout), DATA[4:16])


@pytest.mark.parametrize(("endian", "order"), [("big", ">"), ("little", "<")])
@pytest.mark.parametrize(
    "source", [segy(DATA, **SHOTS), su(DATA, "<", **SHOTS), su(DATA, ">", **SHOTS)], ids=range(3)
)
def test_su_is_written_in_either_byte_order(run, source, endian, order):
    output = run(f"sfdlconvert to=su outendian={endian}", stdin=source).stdout
    assert output == su(DATA, order, **SHOTS)


@pytest.mark.parametrize("revision", [1, 2])
def test_segy_changes_its_byte_order_field_by_field(run, revision):
    binary = [(3205, "i", 77), (3255, "h", 2), (3503, "h", 1)]
    binary += [(3273, "d", 4000.0), (3297, "I", 0x01020304), (3513, "Q", 24)] * (revision == 2)
    whole = np.rint(DATA * 100)
    big, little = (segy(whole, 3, each, revision=revision, binary=binary, **SHOTS) for each in "><")
    assert run("sfdlconvert to=segy outendian=little", stdin=big).stdout == little
    sides = "tfile=t.rsf hfile=text bfile=binary"
    cube = run(f"sfdlconvert to=rsf {sides}", stdin=little).stdout
    assert run(f"sfdlconvert to=segy outendian=big {sides}", stdin=cube).stdout == big


@pytest.mark.parametrize("endian", ["big", "little"])
@pytest.mark.parametrize("command", ["sfdlconvert", "sfsynthshots n1=160 n2=24 n3=1"])
def test_segyio_reads_new_files_in_the_order_asked_for(run, command, endian):
    expected = samples_of(run(f"{command} to=rsf", stdin=rsf(DATA)).stdout)
    for name, opener in (("new.sgy", segyio.open), ("new.su", segyio.su.open)):
        run(f"{command} out={name} outendian={endian}", stdin=rsf(DATA))
        with opener(name, endian=endian, ignore_geometry=True) as file:
            np.testing.assert_array_equal(file.trace.raw[:], expected)
    run(f"{command} to=rsf outendian={endian}", stdin=rsf(DATA), fails="the output is RSF")


def test_tables_keep_91_columns_when_segyio_has_92_fields(monkeypatch):
    starts = {name: byte for name, byte in segyio.tracefield.keys.items() if not 219 <= byte < 225}
    split = {f"SourceEnergyDirection{name}": 219 + 2 * at for at, name in enumerate("VXI")}
    monkeypatch.setattr(segyio.tracefield, "keys", starts | split)
    fresh = type(fields)("fields")
    exec(Path(fields.__file__).read_text(), vars(fresh))
    assert list(fresh.field_widths()) == sorted([*starts.values(), 219, 223])
    assert fresh.headers_to_table(np.zeros((1, 240), np.uint8), ">").shape == (1, 91)
    assert (fresh.first_byte("sedm"), fresh.first_byte("FieldRecord")) == (219, 9)


def test_windows_is_told_to_use_wsl():
    script = "import sys; sys.modules['fcntl'] = None; import sfdl.programs.denoise"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True)
    assert b"install it in WSL" in done.stderr.splitlines()[-1]


def test_a_par_file_that_an_export_left_empty_is_named(run):
    Path("empty.par").touch()
    assert "par=empty.par is empty" in run("sfdlinfo par=empty.par", stdin=su(DATA)).stderr
