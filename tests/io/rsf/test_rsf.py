import io
import os
import shlex
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from seismic_files import open_gathers, ramp, rsf, samples_of

from sfdl.errors import SfdlError
from sfdl.filtering.driver import filter_gathers
from sfdl.io.header import Axis, Header
from sfdl.io.limits import MAX_HEADER_BYTES
from sfdl.io.rsf.reader import read_array, write_array
from sfdl.io.rsf.writer import RsfWriter
from sfdl.io.run import program_run

DATA = ramp()
TYPES = {"float": "f4", "double": "f8", "int": "i4", "short": "i2", "long": "i8", "uchar": "u1"}


def written(data, **settings):
    output = io.BytesIO()
    write_array(output, data, **settings)
    return output.getvalue()


@pytest.mark.parametrize("name", TYPES)
@pytest.mark.parametrize("form", ["native", "xdr", "ascii"])
def test_real_types_read_as_float_and_filter_in_their_own_form(form, name, deliver):
    stored = DATA.astype((">" if form == "xdr" else "=") + TYPES[name])
    text = " ".join(f"{value:g}" for value in DATA.flat).encode() if form == "ascii" else None
    source = deliver(rsf(stored, 'mine="a b"', f"{form}_{name}", text))
    assert samples_of(source).dtype == np.float32
    output = io.BytesIO()
    filter_gathers(open_gathers(source), output, lambda data, dt: np.ones_like(data))
    data, header = read_array(io.BytesIO(output.getvalue()))
    np.testing.assert_array_equal(data, DATA - 1)
    assert (header.get("data_format"), header.get("mine")) == (f"{form}_{name}", "a b")


@given(
    arrays.arrays(
        st.sampled_from(["f4", "f8", "i2", "i4", "c8"]), arrays.array_shapes(max_dims=9, max_side=2)
    ),
    st.sampled_from(["native", "xdr", "ascii"]),
)
def test_write_then_read(data, form):
    output = io.BytesIO()
    with RsfWriter(output, None, data.dtype, form) as writer:
        writer.write(data)
        writer.header = Header().with_shape(data.shape)
    again, _ = read_array(io.BytesIO(output.getvalue()), keep_type=True)
    np.testing.assert_array_equal(again.squeeze(), data.squeeze(), strict=True)


@given(st.lists(st.sampled_from([*'"%+2 =\n\\é\f\4\0', "n1=7", "x" * 500, "%22", "%+"])))
def test_no_text_can_corrupt_a_header(pieces):
    label = "".join(pieces)
    content = written(DATA, axes=[Axis(10, label=label), Axis(6)], keys={"note": label})
    data, header = read_array(io.BytesIO(content))
    assert (data.shape, header.axis(1).label, header.get("note")) == (DATA.shape, label, label)
    # Madagascar stops at a line that is too long for it, or has an odd number of quotes.
    lines = header.text.encode().split(b"\n")
    assert all(len(line) < 1024 and line.count(b'"') in (0, 2) for line in lines)


def test_history_is_kept_and_the_last_value_wins():
    old = Header('sfspike\tdir:\tme@here\n\tn1=3 n2=9 n3=4 label1="Two words" unit1="" odd=1 odd=2')
    _, header = read_array(io.BytesIO(written(DATA, header=old)))
    assert header.text.startswith(old.text)
    assert (header.shape, header.integer("odd")) == ((6, 10), 2)
    assert (header.axis(1).label, header.get("unit1", "absent")) == ("Two words", "")


def test_milliseconds_become_seconds():
    assert open_gathers(rsf(DATA, 'd1=2 unit1="ms"')).dt == 0.002


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (rsf(DATA.astype("c8"), data_format="native_complex"), "complex"),
        (rsf(DATA)[:-41], r"ends at byte \d+, in trace 5 of 6"),
        (rsf(DATA, "n2=4000000000000"), "truncated"),
        (rsf(DATA, "n1=4000000000"), "truncated|limit"),
        (rsf(DATA, "n2=-1"), "n2=-1"),
        (rsf(DATA, "n2=six"), "not a number"),
        (rsf(DATA, "n10=2"), "more than 9 axes"),
        (rsf(DATA, data_format="native_quad"), "data_format"),
        (rsf(DATA, data_format="ascii_float", samples=b"1 2 x " * 20), "not a number"),
        (b'n1=3 data_format="native_float" in="stdout"\n', "upstream"),
        (b'n1=3 data_format="native_float" in="gone@"\n', "gone@.*missing"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_failure_has_its_own_message(content, words, deliver):
    with pytest.raises(SfdlError, match=words):
        samples_of(deliver(content))


def test_an_endless_header_is_refused():
    with pytest.raises(SfdlError, match="limit of 16 MiB"):
        samples_of(b"n1=3\n" + b" " * MAX_HEADER_BYTES)


def test_salvage_corrects_the_axes(deliver):
    with open_gathers(deliver(rsf(DATA.reshape(2, 3, 10))[:-41]), salvage=True) as reader:
        assert reader.header.shape == (4, 10)
        assert [len(gather) for gather in reader] == [3, 1]


def test_samples_must_fill_the_axes(tmp_path):
    with pytest.raises(SfdlError, match="60 samples"):
        write_array(tmp_path / "a.rsf", DATA, axes=[Axis(7)])
    assert not list(tmp_path.iterdir())


def binary_of(name="a.rsf", **settings):
    with program_run("sftest", **settings), Path(name).open("wb") as stdout:
        write_array(stdout, DATA)
    data, header = read_array(name)
    np.testing.assert_array_equal(data, DATA)
    return header.get("in")


def test_the_data_path_in_order_of_precedence(folder, monkeypatch):
    monkeypatch.delenv("DATAPATH")
    monkeypatch.setenv("HOME", str(folder / "home"))
    assert binary_of() == "./a.rsf@"
    Path("home").mkdir()
    Path("home/.datapath").write_text("datapath=home_\n")
    assert binary_of() == "home_a.rsf@"
    monkeypatch.setenv("DATAPATH", "variable_")
    assert binary_of() == "variable_a.rsf@"
    Path(".datapath").write_text("datapath=local_\n")
    assert binary_of() == "local_a.rsf@"
    Path(".datapath").write_text(f"datapath=local_\n{os.uname().nodename} datapath=host_\n")
    assert binary_of() == "host_a.rsf@"
    assert binary_of(datapath="given_") == "given_a.rsf@"
    assert binary_of(out="samples") == "samples"
    assert binary_of(out="stdout") == "stdin"


def test_one_name_in_two_folders_gets_two_binaries(folder):
    Path("other").mkdir()
    assert binary_of("other/a.rsf") != binary_of("a.rsf")


@pytest.mark.parametrize("name", ["a b.rsf", "n1=2.rsf", 'a"b.rsf', "a\nb.rsf", "50%22.rsf"])
def test_awkward_file_names(name, folder):
    assert binary_of(name) in ("stdin", f"{folder}/{name}@")


def test_a_moved_header_finds_its_binary_beside_it(folder):
    assert binary_of(datapath="./") == "./a.rsf@"
    Path("moved").mkdir()
    for name in ("a.rsf", "a.rsf@"):
        Path(name).rename(f"moved/{name}")
    Path("a.rsf@").write_bytes(bytes(DATA.nbytes))
    with Path("moved/a.rsf").open("rb") as stdin:
        np.testing.assert_array_equal(read_array(stdin)[0], DATA)


@pytest.mark.skipif("RSFROOT" not in os.environ, reason="RSFROOT is not set: no Madagascar")
def test_madagascar_reads_what_we_write(shell):
    with program_run("sftest"):
        write_array("a.rsf", DATA, keys={"label1": 'a "b"\nn1=2', "long": "x y" * 5000})
    scale = shlex.quote(f"{os.environ['RSFROOT']}/bin/sfscale")
    data, header = read_array(io.BytesIO(shell(f"{scale} dscale=2 < a.rsf").stdout))
    np.testing.assert_array_equal(data, 2 * DATA)
    assert header.get("long") == "x y" * 5000
