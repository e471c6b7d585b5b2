"""Cells that are neither items nor weights: row counters, padding below a short column, and strays."""

import json

import numpy as np
import pytest

from disttest.files import read_draws, read_table
from tests.files.helpers import contents, drawn, near, noted, parquet, workbook, written

COLOURS = ["red", "blue", "red", "red", "light green", "blue"] * 2
ROLLS = [3, 1, 6, 3, 2, 5, 4, 1, 3, 6, 6, 2]
COUNTERS = pytest.mark.parametrize(
    ("name", "numbers"),
    [
        ("trial", range(1, 13)),
        ("trial", range(12)),
        ("trial", [f"{row}.0" for row in range(12)]),
        ("step", range(10, 130, 10)),
        ("", [0, 1, 4, 5, 6, 9, 11, 12, 13, 20, 21, 30]),
        ("Unnamed: 0", range(0, 24, 2)),
        ("rownames", range(30, 18, -1)),
    ],
)


def csv(columns, header=True):
    rows = [list(columns)] * header + list(zip(*columns.values(), strict=True))
    return "".join(",".join("" if cell is None else str(cell) for cell in row) + "\n" for row in rows)


def xlsx(columns):
    return workbook(data=[list(columns), *zip(*columns.values(), strict=True)])


FORMATS = pytest.mark.parametrize("save", [csv, xlsx, json.dumps, lambda columns: parquet(**columns)])


@COUNTERS
@pytest.mark.parametrize("reader", [read_table, read_draws])
def test_a_counter_is_not_the_weights(write, reader, name, numbers):
    with pytest.raises(ValueError, match=r"found no column of weights.*--unweighted"):
        reader(write(csv({name: numbers, "colour": COLOURS})), item="colour")


@FORMATS
@pytest.mark.parametrize("order", ["tcn", "ctn", "cnt"])
def test_a_counter_in_any_column_beside_counts(write, save, order):
    columns = {"t": [1, 2, 3, 4], "c": ["a", "b", "c", "d"], "n": [2, 1, 1, 1]}
    path = write(save({name: columns[name] for name in order}))
    log, notes = noted(read_draws, path, item="c", multiplicity="n")
    assert drawn(log) == (list("aabcd"), [1] * 5) and "each weight is 1" in notes
    assert contents(read_table(path)) == near({"a": 2, "b": 1, "c": 1, "d": 1})


def test_a_counter_with_no_header(write):
    with pytest.raises(ValueError, match="column 2 only counts the rows"):
        read_draws(write(csv({"colour": COLOURS, "row": range(1, 13)}, header=False)))
    table, notes = noted(read_table, write("1 a 5\n2 b 9\n3 c 7\n"))
    assert contents(table) == near({"a": 5, "b": 9, "c": 7}) and "column 1 counts the rows" in notes


def test_padded_numbers_alone_are_weights_unless_they_count_the_rows(write):
    assert contents(read_table(write("007 a\n012 b\n003 c\n"))) == near({"a": 7, "b": 12, "c": 3})
    with pytest.raises(ValueError, match="found no column of weights"):
        read_table(write("001 a\n002 b\n003 c\n"))


def test_a_table_of_frequencies_as_r_writes_it(write):
    path = write('"","Var1","Freq"\n"1","2",2\n"2","5",1\n"3","9",1\n')
    assert drawn(noted(read_draws, path, multiplicity="Freq")[0]) == (list("2259"), [1] * 4)


@COUNTERS
@pytest.mark.parametrize("samples", [COLOURS, ROLLS])
def test_a_counter_is_no_part_of_a_sample(write, name, numbers, samples):
    log, _ = noted(read_draws, write(csv({name: numbers, "seen": samples})), unweighted=True)
    assert drawn(log)[0] == list(map(str, samples))


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (csv({"name": "abcdefghijkl", "weight": range(1, 13)}), {}),
        (csv({"row": range(12), "name": "abcdefghijkl", "count": range(1, 13)}), {}),
        (csv({"name": "abcdefghijkl", "size": range(1, 13)}), {"weight": "size"}),
        (csv({"name": "abcdefghijkl", "size": range(1, 13)}, header=False), {"weight": 2}),
        (csv({"name": "abcdef", "size": range(1, 7)}, header=False), {}),
        ("name,size\na,1\nb,2\nc,3\n", {}),
        (written(np.save, np.arange(1, 13)), {}),
    ],
    ids=range(7),
)
def test_weights_may_count_up(write, content, options):
    weights = list(contents(noted(read_table, write(content), **options)[0]).values())
    assert weights == near(list(range(1, len(weights) + 1)))


@FORMATS
@pytest.mark.parametrize("samples", [COLOURS[:5], ROLLS[:5]])
def test_blanks_below_a_shorter_column(write, save, samples):
    path = write(save({"long": ROLLS, "short": samples + [None] * 7}))
    log, notes = noted(read_draws, path, item="short", unweighted=True)
    assert drawn(log)[0] == list(map(str, samples)) and "skipped 7 rows with an empty item" in notes
    assert noted(read_table, path, item="short", unweighted=True)[0].size == len(set(samples))


def test_a_header_is_skipped_and_numbers_that_repeat_stay_in_the_sample(write):
    log, _ = noted(read_draws, write(csv({"roll": ROLLS, "colour": COLOURS})), unweighted=True)
    assert drawn(log)[0] == [f"{roll},{colour}" for roll, colour in zip(ROLLS, COLOURS, strict=True)]


def test_blanks_below_shorter_counts(write):
    log, _ = noted(
        read_draws, write("x,m,y,n\na,1,a,2\nb,4,b,1\nc,2,,\n"), item="y", multiplicity="n", unweighted=True
    )
    assert drawn(log)[0] == ["a", "a", "b"]


@pytest.mark.parametrize(
    ("text", "options", "items"),
    [
        ('["a", "", "b", ""]', {"unweighted": True}, ["a", "", "b", ""]),
        ("a,5\na,5\n,7\n", {}, ["a", "a", ""]),
    ],
)
def test_an_empty_item_may_be_a_draw(write, text, options, items):
    assert drawn(noted(read_draws, write(text), **options)[0])[0] == items


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("Report\n" + csv({"roll": ROLLS}), "'Report' is read as an item"),
        (csv({"count": ROLLS, "status": ["checked"] * 12}), "an item is read from column 2 ('status')"),
        ('"colour"\n"1" "red"\n"2" "blue"\n"3" "red"\n', "column 1 counts the rows"),
    ],
)
def test_doubtful_samples_are_pointed_out(write, text, note):
    assert note in noted(read_draws, write(text), unweighted=True)[1]


@pytest.mark.parametrize(("rows", "message"), [(300, "as far out as XFC7 and B300"), (9, "numbers: B, XFC")])
def test_a_stray_cell_goes_by_its_letters(write, rows, message):
    sheet = [{"A": f"w{row}", "B": row * row} for row in range(rows)]
    sheet[6]["XFC"] = 1
    with pytest.raises(ValueError, match=message):
        read_table(write(workbook(data=sheet)))
