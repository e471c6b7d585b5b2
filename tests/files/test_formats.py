"""Workbooks, Parquet, and files that are damaged or expand too far."""

import bz2
import gzip
import io
import sys
import zipfile

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from disttest.files import read_table
from disttest.files.formats import limits
from tests.files.helpers import contents, near, noted

ROWS = [("name", "count"), ("a", 5), ("b", 7)]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def parquet(**columns):
    file = io.BytesIO()
    pq.write_table(pa.table(columns), file, row_group_size=2)
    return file.getvalue()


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
    assert contents(read_table(path, item="tokens")) == near({"[1, 2]": 5, "[3]": 7})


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
    "bzip2": bz2.compress(b"a,5\n"),
    "not text": bytes(range(256)) * 4,
    "line 2: the line is longer": b"a,5\n" + b"x" * (limits.MAX_LINE + 1) + b"\nb,7\n",
    "line 1: the line is longer": gzip.compress(b"x" * 2**20) * 5000,
    "cells in a sheet": workbook(data=[{"XFD": 1}, *[[]] * 9999, [1]]),
}


@pytest.mark.parametrize("message", UNREADABLE)
def test_unreadable_files(write, message):
    with pytest.raises(ValueError, match=message):
        read_table(write(UNREADABLE[message]))


@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_ROWS"])
@pytest.mark.parametrize(
    "content",
    [gzip.compress(b"1\n" * 9), workbook(data=ROWS), parquet(w=[1] * 9)],
    ids=["gzip", "xlsx", "parquet"],
)
def test_limits_on_expansion(write, monkeypatch, limit, content):
    monkeypatch.setattr(limits, limit, 5)
    with pytest.raises(ValueError, match="expands past the limit of 5 "):
        read_table(write(content))
    assert read_table(write("1\n" * 9), weight=1).size == 9
