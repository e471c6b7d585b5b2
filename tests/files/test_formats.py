"""Workbooks, Parquet, and files that are damaged or expand too far."""

import bz2
import datetime
import gzip
import io
import pickle
import sys
import zipfile

import numpy as np
import pyarrow as pa
import pytest

import disttest as dt
from disttest.files import read_table
from disttest.files.formats import limits
from tests.files.helpers import contents, near, noted, parquet, workbook, written
from tests.files.stress import EXPANDING
from tests.optional import openpyxl, pd

ROWS = [("name", "count"), ("a", 5), ("b", 7)]


def test_sheet_with_titles_a_merged_header_a_total_and_footnotes(write):
    rows = [
        ["Residents"],
        ["Area", "Census", "Estimate"],
        [None, None, 2018, 2019],
        ["Nation", 10, 11, 12],
        [".North", 4, 5, 5],
        [".South", 6, 6, 7],
        ["Note: rounded."],
    ]
    path = write(workbook(data=rows))
    assert "row 4, column 4 ('2019'): the weight of 'Nation'" in noted(read_table, path, weight="D")[1]
    for options in ({"item": "a", "weight": "D"}, {"item": "Area", "weight": 2019}):
        source, notes = noted(read_table, path, where="A!=Nation", **options)
        assert contents(source) == near({".North": 5, ".South": 7})
        assert "sum of the others" not in notes


def test_letters_count_from_the_edge_of_the_sheet(write):
    path = write(workbook(data=[[], [None, 10, 1.234], [None, 20, "2,5"]]))
    assert contents(read_table(path, item="B", weight="C")) == near({"10": 1.234, "20": 2.5})


def test_choosing_a_sheet(write):
    path = write(workbook(About=[["Read me"]], First=ROWS, Second=[("c", 1)], Empty=[]))
    source, notes = noted(read_table, path)
    assert contents(source) == near({"a": 5, "b": 7})
    assert "read the sheet 'First'" in notes
    assert contents(read_table(path, sheet="second")) == contents(read_table(path, sheet=3)) == {"c": 1}
    with pytest.raises(ValueError, match="the sheets are 'About', 'First'"):
        read_table(path, sheet="Third")
    with pytest.raises(ValueError, match="no rows of data"):
        read_table(path, sheet="Empty")


def test_parquet(write):
    path = write(parquet(id=["007", "b", "c", "d"], weight=[1.234, None, 2.0, 1e-300]))
    source, notes = noted(read_table, path, decimal=",")
    assert contents(source) == near({"007": 1.234, "c": 2, "d": 1e-300})
    assert "row 2, column 2 ('weight'): skipped 1 row" in notes


def test_a_parquet_column_named_like_a_comment(write):
    path = write(parquet(**{"# of rooms": [5, 7], "name": ["a", "b"]}))
    assert contents(read_table(path, weight="# of rooms")) == near({"a": 5, "b": 7})


def test_parquet_ids_of_other_types(write):
    path = write(parquet(id=[2**62 + 1, 2], tokens=[[1, 2], [3]], count=[5, 7]))
    assert contents(read_table(path, item="id")) == near({str(2**62 + 1): 5, "2": 7})
    assert contents(read_table(path, item="tokens")) == near({(1, 2): 5, (3,): 7})


@pytest.mark.parametrize("kind", ["i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "f2", "f4", "f8"])
def test_every_type_of_number_in_parquet(write, kind):
    numbers = np.array([-0.5, 1.5, 2] if "f" in kind else [np.iinfo(kind).min, np.iinfo(kind).max, 2], kind)
    path = write(parquet(id=numbers, w=pa.array(np.array([5, 7, 9], kind), mask=np.arange(3) == 2)))
    expected = {str(numbers[0]): 5, str(numbers[1]): 7}
    assert contents(noted(read_table, path)[0]) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("kind", ["M8[ns]", "m8[ns]"])
def test_nanoseconds_inside_nested_values(write, kind):
    times, fine = pa.array(np.array([0, 1, 1], kind)), np.array([1], kind)[0]
    whole = datetime.datetime(1970, 1, 1) if kind == "M8[ns]" else datetime.timedelta(0)
    path = write(
        parquet(
            lists=pa.ListArray.from_arrays([0, 2, 3, 3], times),
            records=pa.StructArray.from_arrays([times, pa.array([1, 2, None])], ["at", "n"]),
            maps=pa.MapArray.from_arrays([0, 2, 3, 3], pa.array(["a", "b", "c"]), times),
            w=[1, 2, 4],
        )
    )
    expected = {
        "lists": [(whole, fine), (fine,), ()],
        "records": [(("at", whole), ("n", 1)), (("at", fine), ("n", 2)), (("at", fine), ("n", None))],
        "maps": [(("a", whole), ("b", fine)), (("c", fine),), ()],
    }
    if kind == "m8[ns]":
        # Parquet stores a duration as an integer, and inside a map pyarrow 16 leaves it as one.
        del expected["maps"]
    for column, items in expected.items():
        assert list(contents(read_table(path, item=column, weight="w"))) == items


def test_nested_text_that_is_not_utf_8(write):
    texts = pa.array([b"a", b"\xff"]).view(pa.string())
    with pytest.raises(ValueError, match="Parquet file is damaged"):
        read_table(write(parquet(id=pa.ListArray.from_arrays([0, 1, 2], texts), w=[1, 2])))


@pytest.mark.parametrize(
    ("index", "name", "ids"),
    [
        (range(1, 4), "id", ["1", "2", "3"]),
        (range(2020, 2005, -5), "year", ["2020", "2015", "2010"]),
        (range(7, 10), None, ["7", "8", "9"]),
        ([9, 2, 4], None, ["9", "2", "4"]),
        (range(3), None, [0, 1, 2]),
    ],
)
@pytest.mark.filterwarnings("error::disttest.DisttestWarning")
def test_the_index_of_a_pandas_frame(write, index, name, ids):
    path = write(pd.DataFrame({"size": [5, 7, 9]}, index=pd.Index(index, name=name)).to_parquet())
    assert contents(read_table(path)) == near(dict(zip(ids, [5, 7, 9], strict=True)))


@pytest.mark.parametrize("use_dictionary", [True, False])
def test_binary_ids_have_one_spelling_in_every_row_group(write, use_dictionary):
    settings = {"row_group_size": 2, "use_dictionary": use_dictionary}
    path = write(parquet(settings, id=[b"a", b"b", b"a", b"\xff"], w=[1, 2, 4, 8]))
    assert contents(noted(read_table, path)[0]) == near({"a": 5, "b": 2, r"b'\xff'": 8})


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize(
    "save", [parquet, lambda **arrays: written(np.savez, **arrays)], ids=["parquet", "npz"]
)
def test_float32_is_not_rejected_against_its_float64_copy(write, save, log):
    ids, weights = np.arange(20), np.random.default_rng(0).uniform(1, 3, 20)
    narrow, wide = (read_table(write(save(id=ids, w=weights.astype(kind))), log=log) for kind in ("f4", "f8"))
    assert narrow.log_weights.tolist() != wide.log_weights.tolist()
    assert dt.identity_test(narrow, wide, 0.3, rng=0).verdict == "accept"


def test_a_number_formatted_as_an_impossible_date(write):
    book = openpyxl.Workbook()
    for row in [*ROWS, (datetime.date(2020, 1, 2), 4, -1e20)]:
        book.active.append(row)
    book.active["C4"].number_format = "yyyy-mm-dd"
    assert contents(read_table(write(written(book.save)))) == near({"a": 5, "b": 7, "2020-01-02": 4})


@pytest.mark.parametrize("kind", EXPANDING)
def test_repeated_text_counts_at_each_use(write, monkeypatch, kind):
    content = EXPANDING[kind](length=2**14, count=100)
    assert noted(read_table, write(content), item=1, weight=2)[0].size == 1
    monkeypatch.setattr(limits, "MAX_BYTES", 2**20)
    with pytest.raises(ValueError, match="expands past the limit"):
        read_table(write(content))


@pytest.mark.parametrize(
    ("module", "content"),
    [("python_calamine", workbook(data=ROWS)), ("pyarrow", parquet(w=[1]))],
    ids=["xlsx", "parquet"],
)
def test_a_missing_extra_is_named(write, monkeypatch, module, content):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=r"\.\[formats\]"):
        read_table(write(content))


def zipped_table():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("table.csv", "a,5\n")
    return file.getvalue()


UNREADABLE = {
    "gzip data is damaged": gzip.compress(b"a,5\n" * 100)[:-9],
    "workbook is damaged": workbook(data=ROWS)[:-99],
    "Parquet file is damaged": parquet(w=[1])[:-9],
    "no xlsx workbook": zipped_table(),
    "a pickle": pickle.dumps({"a": 1}),
    "an HDF5 file": b"\x89HDF\r\n\x1a\n" + bytes(99),
    "XML or HTML": b"<?xml version='1.0'?>\n<a>1</a>",
    "a DIMACS formula": b"c two clauses\np cnf 2 2\n1 2 0\n-1 2 0\n",
    "a Pajek file, which is read as a graph": b"*Vertices 2\n*Edges\n1 2\n",
    "limit of 100 lines": b'a,1\n"' + b"word\n" * 100 + b'",2\n',
    "limit of 131,072 characters": b'a,1\n"' + b"x," * 70_000 + b'",2\n',
    "bzip2": bz2.compress(b"a,5\n"),
    "not text": bytes(range(256)) * 4,
    "line 2: the line is longer": b"a,5\n" + b"x" * (limits.MAX_LINE + 1) + b"\nb,7\n",
    "line 1: the line is longer": gzip.compress(b"x" * 2**20) * 5000,
    "as far out as XFD1 and A3000": workbook(data=[{"XFD": 1}, *[[]] * 2998, [1]]),
}


@pytest.mark.parametrize("message", UNREADABLE)
def test_unreadable_files(write, message):
    with pytest.raises(ValueError, match=message):
        read_table(write(UNREADABLE[message]))


@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_ROWS"])
@pytest.mark.parametrize(
    "content",
    [gzip.compress(b"1\n" * 9), workbook(data=ROWS), parquet(w=[1] * 9), written(np.savez, w=[1] * 9)],
    ids=["gzip", "xlsx", "parquet", "npz"],
)
def test_limits_on_expansion(write, monkeypatch, limit, content):
    monkeypatch.setattr(limits, limit, 5)
    with pytest.raises(ValueError, match="expands past the limit of 5 "):
        read_table(write(content))
    assert read_table(write("1\n" * 9), weight=1).size == 9
