"""The short cut for large tables gives what the general reader gives, or leaves the table to it."""

import pickle
import sys

import numpy as np
import pytest

from disttest.files import read_table
from disttest.files.columns import bulk
from disttest.files.columns.bulk.packed import PackedTable
from tests.files.helpers import contents, near, noted


@pytest.fixture(autouse=True)
def every_table_is_large(monkeypatch):
    monkeypatch.setattr(bulk, "_SMALLEST_TEXT", 0)
    monkeypatch.setattr(bulk, "_BLOCK_CHARACTERS", 900)


def table(row, last=""):
    """More rows than are studied for the layout, and then one more."""
    return "".join(row.format(index, index % 7 + 1) + "\n" for index in range(210)) + last + "\n"


def outcome(path, **options):
    try:
        source, notes = noted(read_table, path, **options)
    except ValueError as error:
        return str(error)
    return source.items.tolist(), source.log_weights.tolist(), notes


REGULAR = [
    "w{0},{1}",
    "w{0} {1}",
    "é{0};{1},5",
    "a long id that ends in {0}\t{1}.25",
    " w{0} , F ,{1}",
    "{1}.5",
]
LAST_ROWS = [
    *[
        f"z,{weight}"
        for weight in ("0", "", "-1", "nan", "inf", "-inf", "1e400", "1e-400", "0x10", "1_0", " 2 ")
    ],
    *[f"z,{weight}" for weight in ("1.234", "+2", "840", "1,2", "1,", "9" * 30)],
    *["w3,5", ",5", '"z",5', "#z,5", " # z,5", "# z", ",", "\nz,5", "Source: us,2020", " z\u00a0,5", "z"],
]


@pytest.mark.parametrize("row", REGULAR)
def test_regular_tables_take_the_short_cut(write, monkeypatch, row):
    path = write(table(row))
    assert isinstance(read_table(path), PackedTable) == ("{0}" in row)
    quick = outcome(path)
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert not isinstance(read_table(path), PackedTable)
    assert quick == outcome(path)
    assert len(quick[0]) == 210


@pytest.mark.parametrize(("separator", "log"), [(",", False), (",", True), (";", False), (" ", False)])
def test_an_odd_last_row_is_treated_alike(write, monkeypatch, separator, log):
    for last in LAST_ROWS:
        path = write(table("w{0},{1}", last).replace(",", separator))
        quick = outcome(path, log=log)
        with monkeypatch.context() as patch:
            patch.setitem(sys.modules, "pyarrow", None)
            assert quick == outcome(path, log=log), last


def test_a_repeated_long_id_is_found(write):
    source, notes = noted(
        read_table, write(table("a long id that ends in {0},{1}", "a long id that ends in 3,5"))
    )
    assert contents(source)["a long id that ends in 3"] == near(9)
    assert "line 211" in notes


@pytest.mark.parametrize("row", ["w{0},{1}", "w{0},F,{1}"])
def test_a_packed_table_is_drawn_from_and_looked_up(write, row):
    source = pickle.loads(pickle.dumps(read_table(write(table(row)))))
    feed = source.open(np.random.default_rng(0))
    for batch in (feed.draw(50), feed.uniform(50), feed.lookup(feed.draw(50).items)):
        numbers = [int((item if isinstance(item, str) else item[0])[1:]) for item in batch.items]
        assert np.exp(batch.log_weights).tolist() == near([number % 7 + 1 for number in numbers])
    assert len(feed.draw(0)) == 0
