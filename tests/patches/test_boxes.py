import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sfdl.errors import SfdlError
from sfdl.patches.boxes import Box, read_boxes, write_boxes

HEADER = "gather,first_trace,last_trace,first_sample,last_sample,score\n"
PLAIN = HEADER + "1,3,12,101,1400,0.9500\n2,1,,1,,\n"
BOXES = [Box(0, 2, 12, 100, 1400, 0.95), Box(1)]


@pytest.fixture
def read(tmp_path):
    def read_text(text, encoding="utf-8", shapes=None):
        (tmp_path / "boxes.csv").write_bytes(text.encode(encoding))
        return read_boxes(tmp_path / "boxes.csv", shapes)

    return read_text


def test_the_file_counts_from_one_and_includes_both_ends():
    stream = io.StringIO()
    write_boxes(stream, BOXES)
    assert stream.getvalue() == PLAIN


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]
)
def test_any_encoding(read, encoding):
    assert read("Ligne côtière\n" + PLAIN, encoding) == BOXES


SPREADSHEETS = {
    "semicolons and decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "tabs": PLAIN.replace(",", "\t"),
    "capitals and spaces": PLAIN.title().replace("_", " ").replace(",", " , "),
    "old line ends": PLAIN.replace("\n", "\r"),
    "blank rows": PLAIN.replace("\n", "\r\n,,,,,\r\n\r\n"),
    "a title": "sep=,\nNoise by gather, line 12,,,\n\n" + PLAIN,
    "joined files": PLAIN.replace("\n2", f"\n\ufeff{HEADER}2"),
    "formatted numbers": HEADER + '1.0,"3,00",12,101,1 400,95%\n2\n',
    "a note of two lines": HEADER[:-1] + ',note\n1,3,12,101,1400,.95,"swell,\nlate"\n2\n',
}


@pytest.mark.parametrize("saved", SPREADSHEETS)
def test_however_a_spreadsheet_saved_it(read, saved):
    assert read(SPREADSHEETS[saved]) == BOXES


def test_whole_gathers_can_be_listed_or_classed(read):
    assert read("gather\n2\n5\n") == [Box(1), Box(4)]
    assert read("gather,class,score\n1,clean,0.1\n2,Noisy,0.9\n") == [Box(1, score=0.9)]


def test_columns_that_bound_nothing_are_named(read, caplog):
    assert read("gather,tmin,tmax\n1,0.5,2\n") == [Box(0)]
    assert "ignored 'tmin', 'tmax'" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no header row"),
        ("1,3,12,1,50\n", "no header row"),
        (
            "title\ngather,frist_trace\n",
            "line 2: unknown column 'frist_trace'; did you mean first_",
        ),
        ("gather,last_trace,Last Trace\n", "line 1: two columns"),
        (HEADER + "\n0,1,2,1,2\n", "line 3: gather is '0'"),
        (HEADER + ",1,2,1,2\n", "line 2: gather is empty"),
        (HEADER + "1,5,2,1,2\n", "line 2: last_trace 2 comes before"),
        (HEADER + "1,1,2,0.5,2\n", "line 2: first_sample is '0.5'"),
        (HEADER + "1,1,2,1,1.000\n", "line 2: last_sample is '1.000'"),
        (HEADER + "1,1,2,1,2,0,95\n", "line 2: more values"),
        (HEADER + "1,1,2,1,2,high\n", "line 2: score is 'high'"),
        ('gather,note\n1,"open\n2,lost\n', "line 2: a quote"),
        ("gather,class\n1,bad\n", "line 2: class is 'bad'"),
        (HEADER + "1\n1003\n", "line 3: there is no gather 1003, as the input has 2"),
        (HEADER + "2,13\n", "line 2: first_trace is 13, but gather 2 has 12 traces"),
        (HEADER + "1,,,2000\n", "line 2: first_sample is 2000, but gather 1 has 600 samples"),
    ],
)
def test_a_mistake_names_its_line(read, text, message):
    with pytest.raises(SfdlError, match=message):
        read(text, shapes=[(20, 600), (12, 600)])


spans = st.tuples(st.integers(0, 5000), st.none() | st.integers(5001, 10**6))


@given(st.lists(st.builds(lambda g, x, t: Box(g, *x, *t), st.integers(0, 10**6), spans, spans)))
def test_reading_undoes_writing(read, boxes):
    stream = io.StringIO()
    write_boxes(stream, boxes)
    assert read(stream.getvalue()) == boxes


@given(st.integers(0, len(PLAIN)), st.binary(max_size=4), st.integers(0, 4))
def test_altered_bytes_give_boxes_or_a_message(read, at, new, removed):
    try:
        boxes = read(PLAIN[:at] + new.decode("latin-1") + PLAIN[at + removed :], "latin-1")
    except SfdlError as error:
        assert "boxes.csv" in str(error)
    else:
        assert all(min(b.gather, b.trace_start, b.sample_start) >= 0 for b in boxes)


@pytest.mark.parametrize("word", ["n/a", "NA", "#N/A", "#DIV/0!", "-", "nan"])
def test_a_score_may_be_missing_in_words(read, word):
    assert read(HEADER + f"1,1,2,1,2,{word}\n") == [Box(0, 0, 2, 0, 2)]


@pytest.mark.parametrize(
    ("column", "meant"),
    [
        ("start_trace", "first_trace"),
        ("Start_Trace", "first_trace"),
        ("start_sample", "first_sample"),
    ],
)
def test_the_hint_for_a_column_points_to_the_same_end(read, column, meant):
    with pytest.raises(SfdlError, match=f"did you mean {meant}"):
        read(f"gather,{column}\n1,2\n")


def test_field_records_stand_in_for_gathers_but_never_overrule_them(tmp_path):
    def gathers(text):
        (tmp_path / "b.csv").write_text(text)
        return [box.gather for box in read_boxes(tmp_path / "b.csv", None, lambda: [101, 2, 101])]

    assert gathers("FFID,first_trace\n2,1\n101,1\n") == [1, 0, 2]
    assert gathers("gather,fldr\n2,101\n,2\n") == [1, 1]
    with pytest.raises(SfdlError, match=r"line 2: there is no field record 7.* 2 to 101"):
        gathers("fldr\n7\n")


def test_a_spreadsheets_error_is_no_comment(tmp_path):
    (path := tmp_path / "boxes.csv").write_text("gather,score\n#a remark\n2,1\n#REF!,1\n")
    with pytest.raises(SfdlError, match="line 4: gather is '#REF!'"):
        read_boxes(path)


def test_an_exponent_is_taken_only_with_all_its_digits(tmp_path):
    (path := tmp_path / "boxes.csv").write_text("gather\n1.101E+03\n3.000000e+00\n")
    assert [box.gather for box in read_boxes(path)] == [1100, 2]
    path.write_text("gather\n1.23E+05\n")
    with pytest.raises(SfdlError, match="in digits only"):
        read_boxes(path)
