"""Cut or altered bytes give a result or an SfdlError, and never any other exception."""

import io
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from seismic_files import noise, ramp, rsf, saved, segy, stanza, su

from sfdl.errors import SfdlError
from sfdl.filtering.driver import filter_gathers
from sfdl.gathers.conversion import convert
from sfdl.gathers.reader import GatherReader
from sfdl.gathers.summary import summarise
from sfdl.io.detect import open_any, open_traces
from sfdl.io.traces import ReadOptions

FILES = {
    "segy": segy(noise(6, 10), 1, fldr=[1, 1, 1, 2, 2, 2]),
    "revision 2": segy(ramp(), 3, "<", revision=2, binary=[(3529, "i", 1)]) + stanza("((A: b))"),
    "su": su(noise(6, 10)),
    "rsf": rsf(noise(2, 3, 10), 'o1=0 d2=1 label2="Offset"'),
    "ascii": rsf(ramp(2, 3), data_format="ascii_int", samples=b"1 2 3 4 5 6\n"),
}
BYTES = st.one_of(st.integers(0, 255), st.sampled_from(b'\0\1\xff9e-="\n '))


@st.composite
def damaged(draw, content):
    content = bytearray(content)
    start = 3200 if len(content) > 3600 else 0
    places = st.integers(start, min(start + 700, len(content) - 1))
    for place, value in draw(st.lists(st.tuples(places, BYTES), max_size=12)):
        content[place] = value
    return bytes(content[: draw(st.none() | st.integers(0, len(content)))])


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", FILES)
@settings(max_examples=60)
@given(data=st.data(), salvage=st.booleans(), to=st.sampled_from(["rsf", "segy", "su"]))
def test_damage_gives_a_result_or_a_clear_error(name, tmp_path, data, salvage, to):
    content, options = data.draw(damaged(FILES[name])), ReadOptions(salvage=salvage)
    for source in (lambda: io.BytesIO(content), lambda: saved(content, tmp_path)):
        with suppress(SfdlError):
            assert summarise(open_any(source(), options))["traces"] > 0
        with suppress(SfdlError):
            convert(open_any(source(), options), io.BytesIO(), to)
        with suppress(SfdlError):
            reader, output = GatherReader(open_traces(source(), options)), io.BytesIO()
            filter_gathers(reader, output, lambda data, dt: 0 * data)
            assert salvage or reader.format == "rsf" or output.getvalue() == content
