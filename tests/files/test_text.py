"""One table in many encodings, separators and spellings."""

import csv
import gzip
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from disttest.files import read_table
from disttest.files.formats.text import delimited
from tests.files.helpers import contents, near, noted

TEXT = "name,count\nZoë,1200.5\nNew York,30\n007,0.25\n"
TABLE = {"Zoë": 1200.5, "New York": 30, "007": 0.25}
FORMS = {
    "mark": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.encode("utf-16"),
    "utf-16 unmarked": TEXT.encode("utf-16-be"),
    "utf-32": TEXT.encode("utf-32"),
    "gzip": gzip.compress(TEXT.encode()),
    "crlf": TEXT.replace("\n", "\r\n"),
    "cr": TEXT.replace("\n", "\r"),
    "blank lines": TEXT.replace("\n", "\n \n\n"),
    "blank rows": TEXT.replace("\n", "\n,\n"),
    "comments": "# made in 2020, by us\n" + TEXT.replace("\n", "\n# checked, twice\n"),
    "tabs": TEXT.replace(",", "\t"),
    "bars": TEXT.replace(",", " | "),
    "spaces after": TEXT.replace(",", ", "),
    "trailing separator": TEXT.replace("\n", ",\n"),
    "declared": "sep=:\n" + TEXT.replace(",", ":"),
    "decimal comma": TEXT.replace(",", ";").replace(".", ","),
    "quoted": '"name","count"\n"Zoë" ,"1,200.5"\n"New York", "30"\n"007","0.25"\n',
    "aligned": 'name        count\nZoë        1200.5\n"New York"\t30\n007          0.25\n',
}


@pytest.mark.parametrize("form", FORMS)
def test_same_table(write, form):
    source, notes = noted(read_table, write(FORMS[form]))
    assert contents(source) == near(TABLE)
    assert notes == ""


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("cp1252", "Doña São Zürich Besançon"),
        ("cp1251", "это что когда человек время работа сегодня хорошо спасибо"),
        ("gb18030", "我们 中国 时间 工作 今天 可以 没有 一个 他们 问题"),
        ("cp932", "こんにちは ありがとう 日本語 東京 さようなら これは です"),
    ],
)
def test_legacy_encodings(write, encoding, words):
    path = write("".join(f"{word},1\n" for word in words.split()).encode(encoding))
    source, notes = noted(read_table, path)
    assert source.items.tolist() == words.split()
    assert "encoding= (--encoding)" in notes
    assert noted(read_table, path, encoding=encoding)[1] == ""


def test_a_stray_byte_does_not_spoil_utf8(write):
    source, notes = noted(read_table, write("Zoë,1\nмир,5\n".encode() + b"caf\xe9,2\n"))
    assert source.items.tolist() == ["Zoë", "мир", "café"]
    assert "line 3: not UTF-8" in notes


def test_a_wrong_encoding_names_the_line(write):
    with pytest.raises(ValueError, match=r"line 2: b'\\xeb' is not utf-8"):
        read_table(write(TEXT.encode("cp1252")), encoding="utf-8")


@pytest.mark.parametrize(
    ("cells", "decimal", "expected"),
    [
        (["360,311", "2,5"], None, [360.311, 2.5]),
        (["1,234", "0,125"], None, [1.234, 0.125]),
        (["1,234", "1,000,000"], None, [1234, 1e6]),
        (["1.234", "2.124,30"], None, [1234, 2124.3]),
        (["1.234", "2.5"], None, [1.234, 2.5]),
        (["1 234,5", "1\u00a0000"], None, [1234.5, 1000]),
        (["1'234.5", "12,34,567"], None, [1234.5, 1234567]),
        (["1,5E+03", "+2"], None, [1500, 2]),
        (["１２．５", "3"], None, [12.5, 3]),
        (["1,234", "5"], ",", [1.234, 5]),
        (["1,234", "5"], ".", [1234, 5]),
        (["1.234", "5"], ",", [1234, 5]),
    ],
)
def test_numbers(write, cells, decimal, expected):
    source = read_table(write(f"a;{cells[0]}\nb;{cells[1]}\n"), decimal=decimal)
    assert list(contents(source).values()) == near(expected)


@pytest.mark.parametrize("text", ['a,5\nb,"1,234"\n', "a\t5\nb\t1,234\n", "a;5\nb;1.234\n", "w\n1,234\n5\n"])
def test_an_ambiguous_mark_is_refused(write, text):
    with pytest.raises(ValueError, match=r"line 2.*may be 1.234 or 1234.*decimal= \(--decimal\)"):
        noted(read_table, write(text))


@pytest.mark.parametrize(("separator", "doubt"), [(",", False), ("\t", True)])
def test_three_digits_after_a_point(write, separator, doubt):
    source, notes = noted(read_table, write(f"a{separator}1.234\nb{separator}5\n"))
    assert contents(source) == near({"a": 1.234, "b": 5})
    assert ("--decimal" in notes) == doubt


@pytest.mark.parametrize("text", ["a;1,5\nb;2.5\n", "a;2.5\nb;1,5\n"])
def test_two_decimal_marks_in_a_column(write, text):
    with pytest.raises(ValueError, match=r"line 2.*does not fit this column's decimal"):
        read_table(write(text))


@pytest.mark.parametrize(
    ("text", "options", "expected", "doubt"),
    [
        ("Route 66,5\nRoute 9,7\n", {}, {"Route 66": 5, "Route 9": 7}, True),
        ("a 66,5\nb 9,7\n", {"decimal": ","}, {"a": 66.5, "b": 9.7}, False),
        ("a 66,5\nb 9,7\n", {"separator": "space"}, {"a": 66.5, "b": 9.7}, False),
        ("w\n1,5\n2,25\n", {}, {0: 1.5, 1: 2.25}, True),
        ("1,5\n2,25\n", {"separator": "none"}, {0: 1.5, 1: 2.25}, False),
        ("main;run 5\nmain;stop 7\n", {}, {"main;run": 5, "main;stop": 7}, False),
        ("(1,2) 5\n(3,4) 7\n", {}, {"(1,2)": 5, "(3,4)": 7}, False),
    ],
)
def test_separators_that_compete(write, text, options, expected, doubt):
    source, notes = noted(read_table, write(text), **options)
    assert contents(source) == near(expected)
    assert ("--separator" in notes) == doubt


def test_lines_are_counted_across_blocks(write):
    rows = [f"w{index},1" for index in range(30_000)]
    rows[10_000], rows[15_000], rows[29_000] = "# a comment", '"two\nlines",1', "bad,-1"
    with pytest.raises(ValueError, match="line 29002, column 2"):
        noted(read_table, write("\n".join(rows)))


@settings(max_examples=60)
@given(
    ids=st.lists(
        st.text("ab ,;\t\"'\né", max_size=5).map("x{}x".format), min_size=1, max_size=12, unique=True
    ),
    separator=st.sampled_from(",;\t"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    block=st.integers(1, 60),
)
def test_whatever_csv_writes_is_read_back(tmp_path_factory, ids, separator, quoting, block):
    table = {item: index + 1 for index, item in enumerate(ids)}
    text = io.StringIO()
    csv.writer(text, delimiter=separator, quoting=quoting).writerows([("item", "weight"), *table.items()])
    path = tmp_path_factory.getbasetemp() / "written.csv"
    path.write_bytes(text.getvalue().encode())
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(delimited, "_BLOCK_CHARACTERS", block)
        assert contents(noted(read_table, path, separator=separator)[0]) == near(table)


@pytest.mark.filterwarnings("ignore::disttest.DisttestWarning")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_large_file_with_an_accent_at_its_end(tmp_path, encoding):
    rows = "".join(f"{'x' * 900}{row},2\r\n" for row in range(5000))
    (tmp_path / "large.csv").write_bytes(f"item,weight\r\n{rows}Doña Ana,3\r\n".encode(encoding))
    table = read_table(tmp_path / "large.csv")
    assert (table.size, table.items[-1]) == (5001, "Doña Ana")
