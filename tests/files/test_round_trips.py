"""A random table, written in each format and spelling, is read back as it was."""

import csv
import gzip
import io
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from disttest.files import read_draws, read_table
from tests.files.helpers import contents, drawn, near, noted, parquet, workbook, written

AWKWARD = [
    "007",
    "7",
    "7.0",
    "NA",
    "null",
    "nan",
    "1e5",
    "-",
    "true",
    "#tag",
    "[1]",
    '"',
    "é",
    "e\u0301",
    "=1",
]
WORDS = st.text("ab1 ,;|'\"{[é語", min_size=1, max_size=6).map(str.strip).filter(bool) | st.sampled_from(
    AWKWARD
)
WEIGHTS = st.integers(1, 10**9) | st.floats(1e-200, 1e200) | st.floats(0.001, 9999)


def tables(ids):
    return st.dictionaries(ids, WEIGHTS.map(lambda weight: float(f"{weight:.14e}")), min_size=1, max_size=8)


def records(rows):
    return [{"item": item, "weight": weight} for item, weight in rows]


def columns(rows):
    return {"item": [item for item, _ in rows], "weight": [weight for _, weight in rows]}


TYPED = {
    "records": lambda rows: json.dumps(records(rows), indent=1).encode(),
    "columns": lambda rows: json.dumps(columns(rows), ensure_ascii=False).encode("utf-16"),
    "lines": lambda rows: "\r\n".join(map(json.dumps, records(rows))).encode(),
    "npy": lambda rows: written(np.save, np.array(rows, [("item", "U9"), ("weight", ">f8")])),
    "npz": lambda rows: written(np.savez, **columns(rows)),
    "parquet": lambda rows: parquet(**columns(rows)),
}
SPELLINGS = {
    "plain": repr,
    "exponent": "{:.14E}".format,
    "fortran": lambda weight: f"{weight:.14E}".replace("E", "D"),
    "grouped": lambda weight: f"{weight:,.20f}" if 0.001 < weight < 1e15 else repr(weight),
    "comma": lambda weight: f"{weight:.14e}".replace(".", ","),
}


@pytest.fixture(scope="module")
def check(tmp_path_factory):
    path = tmp_path_factory.mktemp("round") / "data"

    def check(table, save, packed=False, **options):
        """The table, and a log that has each row twice."""
        rows = list(table.items())
        path.write_bytes(gzip.compress(save(rows)) if packed else save(rows))
        assert contents(noted(read_table, path, **options)[0]) == near(table)
        path.write_bytes(save(rows * 2))
        assert drawn(noted(read_draws, path, **options)[0]) == ([*table] * 2, [*table.values()] * 2)

    return check


@pytest.mark.parametrize("form", TYPED)
@settings(max_examples=15)
@given(table=tables(WORDS | WORDS.map(" {}\n".format)), packed=st.booleans())
def test_typed_formats(check, form, table, packed):
    check(table, TYPED[form], packed)


@settings(max_examples=8)
@given(table=tables(WORDS.filter(lambda word: word != "=1")))
def test_workbooks(check, table):
    check(table, lambda rows: workbook(data=[("item", "weight"), *rows]))


@settings(max_examples=100)
@given(
    table=tables(WORDS),
    separator=st.sampled_from(",;\t| "),
    spelling=st.sampled_from(list(SPELLINGS)),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    packed=st.booleans(),
)
def test_delimited_text(check, table, separator, spelling, quoting, encoding, line_end, packed):
    def save(rows):
        text = io.StringIO()
        writer = csv.writer(text, delimiter=separator, quoting=quoting, lineterminator=line_end)
        writer.writerows(
            [("item", "weight"), *((item, SPELLINGS[spelling](weight)) for item, weight in rows)]
        )
        return text.getvalue().encode(encoding)

    check(table, save, packed, **{"decimal": "."} if spelling == "plain" else {})
