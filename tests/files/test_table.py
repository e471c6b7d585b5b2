"""Which columns and rows of a table are read, and what is said about them."""

import math
import os
import threading

import numpy as np
import pytest

from disttest.files import read_table
from disttest.files.columns import items
from reductions.errors import DisttestWarning
from tests.files.helpers import contents, near, noted

AB = {"a": 5, "b": 7}


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("a 5\nb 7\n", {}, AB),
        ("a,5", {}, {"a": 5}),
        ("      5 a\n      7 b\n", {}, AB),
        ("5\n7\n0\n", {}, {0: 5, 1: 7, 2: 0}),
        ("weight\n5\n7\n", {}, {0: 5, 1: 7}),
        ("Emma,F,5\nEmma,M,7\n", {}, {("Emma", "F"): 5, ("Emma", "M"): 7}),
        ("id,count\n10,5\n20,7\n", {}, {"10": 5, "20": 7}),
        ("weight,item\n5,10\n7,20\n", {}, {"10": 5, "20": 7}),
        ("zip,count\n10,5\n20,7\n", {}, {"10": 5, "20": 7}),
        ("007,5\n7,7\n", {}, {"007": 5, "7": 7}),
        ("NA,1\nnull,2\nnan,4\n007,8\n", {}, {"NA": 1, "null": 2, "nan": 4, "007": 8}),
        ("'s 5\n\"b 7\n", {}, {"'s": 5, '"b': 7}),
        (",name,count\n0,a,5\n1,b,7\n", {}, AB),
        ('"x" "y"\n"a" 1 5\n"b" 2 7\n', {"weight": "y"}, AB),
        ("id,n\n10,5\n#15,6\n20,7\n", {}, {"10": 5, "20": 7}),
        ("# item weight\n10 5\n20 7\n", {}, {"10": 5, "20": 7}),
        ("#name,x,y\na,1,5\nb,2,7\n", {"weight": "y"}, AB),
        ("Name,X,Y\na,1,5\nb,2,7\n", {"item": " NAME ", "weight": "y"}, AB),
        ("% urban,name,y\n5,a,1\n7,b,2\n", {"weight": "% urban"}, AB),
        ("a,1,5\nb,2,7\n", {"item": 1, "weight": "3"}, AB),
        ("name,2023,2024\na,1,5\nb,2,7\n", {"weight": 2024}, AB),
        ("name,3,2\na,1,5\nb,2,7\n", {"item": "name", "weight": 2}, AB),
        ("x,X,name\n1,5,a\n2,7,b\n", {"weight": "X"}, AB),
        ("name,count\nx,5\n", {"item": ["name"]}, {"x": 5}),
        ("n,5\nb,7\n", {"header": True}, {"b": 7}),
        ("x,1\ny,2\nname,9\na,5\nb,7\n", {"header": 3}, AB),
        ("a,5\nb,7\n", {"header": False}, AB),
        ("a,0\nb,-inf\nc,-1\n", {"log": True}, {"a": 1, "b": 0, "c": 1 / math.e}),
        ("name,n,energy\na,3,0\nb,4,inf\nc,5,2\n", {"beta": 0.5}, {"a": 1, "b": 0, "c": 1 / math.e}),
        ("a b\nc\nd e f\n", {"unweighted": True}, {"a b": 1, "c": 1, "d e f": 1}),
        ("id,w\n-3,5\n07,7\n", {"integer_ids": True}, {-3: 5, "07": 7}),
        (
            "x,y,w\n1,-1,5\n1,1,7\n",
            {"item": ["x", "y"], "weight": "w", "integer_ids": True},
            {(1, -1): 5, (1, 1): 7},
        ),
        ("a 0.5D+01\nb 0.70d1\nc 1D-02\nd 0.31-114\n", {}, AB | {"c": 0.01, "d": 0.31e-114}),
        ("1d5,5\n2d6,7\n", {}, {"1d5": 5, "2d6": 7}),
        ('" a",1\n"a ",2\n a ,4\n" ",8\n', {}, {" a": 1, "a ": 2, "a": 4, " ": 8}),
        ('"a  b" 5\n"a b" 7\n', {}, {"a  b": 5, "a b": 7}),
        ('a," 5"\nb,"7 "\n', {}, AB),
        ("name,weight,\na,5,\nb,7,3\n", {}, AB),
        ('[CLS],5\n"[0,1)",7\n', {}, {"[CLS]": 5, "[0,1)": 7}),
        ('["a"]\t5\n{"b": 1}\t7\n', {}, {'["a"]': 5, '{"b": 1}': 7}),
        ("5 10.0.0.1\n7 10.0.0.2\n", {}, {"10.0.0.1": 5, "10.0.0.2": 7}),
    ],
)
def test_plain_readings_need_no_note(write, text, options, expected):
    source, notes = noted(read_table, write(text), **options)
    assert contents(source) == near(expected)
    assert notes == ""


@pytest.mark.parametrize(
    ("text", "expected", "note"),
    [
        ("#python,5\n%d,7\n", {"#python": 5, "%d": 7}, "line 1: '#python | 5' starts like a comment"),
        ("a 5\n# 7\n", {"a": 5, "#": 7}, "read as data"),
        ("a,5\n# of rooms,6\nb,7\n", AB, "line 2: '# of rooms | 6' starts like a comment"),
        ("17 0.5\n18 2\n", {"17": 0.5, "18": 2}, "item first, weight last"),
        ("a,5\nb,3\nb,4\n", AB, "line 3, column 1: 'b' is also on line 2"),
        ("a,5\nc,\nb,7\nd\n", AB, "line 2, column 2: skipped 2 rows with an empty weight"),
        ("a,5\nb,7\nAll,12\n", AB | {"All": 12}, "'All' equals the sum of the others"),
        ("a,5\nb,7\nTotal,12.01\n", AB | {"Total": 12.01}, "'Total' equals the sum"),
        ("a,5\nb,7\nTotal,20\n", AB | {"Total": 20}, "line 3, column 2: the last row is 'Total'"),
        ("a,5\nb,7\n" * 3, {"a": 15, "b": 21}, "read_draws (--draws)"),
        ("a,5\n,7\n", {"a": 5, "": 7}, "line 2, column 1: the id is empty"),
        ("name,sex,n\na,F,5\n", {("a", "F"): 5}, "tuple of the columns 1 ('name'), 2 ('sex')"),
        ("Report\n\nname,count\na,5\nb,7\n", AB, "the header is line 3"),
        ("Report for 2020\na 5\nb 7\n", AB, "there is no header; skipped 1 line"),
        ("Rows,2\nBy,me\n\nname,size\na,5\nb,7\n", AB, "the header is line 4"),
        ("Rows:,2\nname,size\na,5\nb,7\n", AB, "the header is line 2"),
        ("name,mass\n,kg\na,5\nb,7\n", AB, "the header is line 1"),
        ("country,2024\na,5\nb,7\n", AB, "took 'country | 2024' for the header"),
        (",0\na,5\nb,7\n", AB, "for the header"),
        ("c,12x\na,5\nb,7\n", AB, "took 'c | 12x' for the header"),
        ("name,count\na,5\nb,7\n\nRounded, of course, by us\n", AB, "line 5: skipped 1 row of footnotes"),
        ("name,count\na,5\nb,7\nSource: Census, 2020\n", AB, "footnotes"),
        ('"a\nb",5\nb,7\n', {"a\nb": 5, "b": 7}, "line 1: a quoted cell runs over several lines"),
        ('a\t5\n"c\t1\nb\t7\nd"\t2\n', AB | {'"c': 1, 'd"': 2}, "line 2: a quote here and one further on"),
        ('"c,1\nd",2\n', {'"c': 1, 'd"': 2}, "read as text"),
        ("#OTU ID\t101\na\t5\nb\t7\n", AB, "took '#OTU ID | 101' for the header"),
        ("gene_id,7\na,5\nb,7\n", AB, "for the header"),
        ("2\n1\n2\n", {0: 2, 1: 1, 2: 2}, "read_draws (--draws) with unweighted"),
        ("1 25%\n4 75%\n", {"25%": 1, "75%": 4}, "since '25%' in column 2 is not a number"),
        ("name,logprob\na,5\nb,7\n", AB, "suggests logarithms"),
        ("name,nll\na,5\nb,7\n", AB, "--beta 1"),
        ("All,12\nNorth,12\na,5\nb,7\n", AB | {"All": 12, "North": 12}, "sums of others, such as 'North'"),
        (
            "a,5\nb,7\nN,12\nc,1\nd,3\nS,4\nAll,16\n",
            AB | {"N": 12, "c": 1, "d": 3, "S": 4, "All": 16},
            "sums of others",
        ),
    ],
)
def test_guesses_are_noted(write, text, expected, note):
    source, notes = noted(read_table, write(text))
    assert contents(source) == near(expected)
    assert note in notes


@pytest.mark.parametrize("size", [30, 300, 12_000])
def test_chance_sums_are_not_taken_for_subtotals(write, size):
    rng = np.random.default_rng(size)
    tens, levels = 10 * rng.integers(1, 99, size), np.exp(2.0 * rng.integers(-20, 20, size))
    zipf = rng.zipf(2, size)
    for counts in (zipf, np.sort(zipf)[::-1], zipf / zipf.sum(), rng.integers(1, 4, size), tens, levels):
        text = "".join(f"w{index},{count}\n" for index, count in enumerate(counts))
        assert "subtotals" not in noted(read_table, write(text))[1]


@pytest.mark.parametrize("order", ["country first", "country last", "no country", "by size"])
def test_subtotals_apart_from_their_rows(write, order):
    towns = np.random.default_rng(0).integers(10**5, 10**7, 12).tolist()
    regions, country, island = [sum(towns[:5]), sum(towns[5:9]), sum(towns[9:])], [sum(towns)], [4321]
    counts = {
        "country first": country + regions + towns[::2] + towns[1::2] + island,
        "country last": island + towns[::2] + towns[1::2] + regions + country,
        "no country": regions + towns,
        "by size": sorted(country + regions + towns + island),
    }[order]
    text = "".join(f"w{index},{count}\n" for index, count in enumerate(counts))
    assert "some rows are sums of others" in noted(read_table, write(text))[1]


def test_sums_of_different_amounts_are_no_log(write):
    _, notes = noted(read_table, write("a,1\na,2\na,3\nb,1\nb,9\n"))
    assert "5 rows, 2 items" in notes
    assert "--draws" not in notes


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "no rows of data"),
        ("# nothing\n", {}, "no rows of data"),
        ("item,weight\n", {}, "no rows of data below the header"),
        ("a,0\nb,0\n", {}, "every weight is zero"),
        ("a,-inf\nb,-inf\n", {"log": True}, "every weight is zero"),
        ("name,w\na,5\nb,-1\n", {}, "data.csv, line 3, column 2 ('w'): the weight '-1' is negative"),
        ("a,nan\nb,1\n", {}, "line 1, column 2: the weight 'nan' is not a number"),
        ("a,1\nb,inf\n", {}, "line 2, column 2: the weight 'inf' is infinite"),
        ("a,1\nb,inf\n", {"log": True}, "line 2, column 2: the log weight 'inf' is infinite"),
        ("a,1\nb,-1e-400\n", {}, "'-1e-400' is negative"),
        ("name,w\na,about 5\nb,7\n", {}, "line 2, column 2 ('w'): the weight 'about 5'"),
        ("name,w\na,5\nb,many\n", {}, "line 3, column 2 ('w'): the weight 'many'"),
        ("a,5\nb,\x1b[2J\nc,1\n", {}, "'\\x1b[2J' is not a number"),
        ("name,w\na,1,234\nb,2,345\n", {}, "line 2: 'a | 1 | 234' has 3 cells"),
        ("a,1\nb,2\nc,3,4\nd,5\n", {}, "line 3: 'c | 3 | 4' has 3 cells"),
        ("name,x,y\na,1,5\n", {}, "2 ('x'), 3 ('y'); name the weights with weight= (--weight)"),
        ("name,count,year\na,1,5\n", {}, "several columns hold numbers"),
        ("0.5,1\n1.5,2\n", {}, "several columns hold numbers"),
        ("x,y\n1,5\n2,7\n", {}, "several columns hold numbers"),
        ("a\nb\n", {}, "found no column of weights"),
        (
            "name,w\na,5\n",
            {"weight": "size"},
            "'size', but there is no such column; the columns are 1 ('name')",
        ),
        ("a,5\n", {"weight": 0}, "no such column"),
        ("a,5\n", {"item": 2, "weight": 2}, "cannot hold both"),
        ("k,x,x\na,1,5\n", {"weight": "x"}, "give weight= (--weight) a position"),
        ("a,5\n", {"where": "1"}, "COL=VALUE"),
        ("a,5\nb,7\n", {"where": "1=c"}, "looks for 'c', which no row has; the values include 'a', 'b'"),
        ("a,5\nb,7\n", {"where": ["1=a", "1!=a"]}, "no row meets"),
        ("6  8.5\t2\n3  6.5\t2\n", {"weight": 1}, "--separator space"),
        ("6  8.5\t2\n3  6.5\t2\n", {"weight": 3}, "--separator space"),
        ("a,5\n", {"log": True, "beta": 1}, "not both"),
        ("a,5\n", {"beta": math.nan}, "beta must be"),
        ("a,5\nb,-inf\n", {"beta": 1}, "the energy '-inf' gives an infinite weight"),
        ("a,5\n", {"unweighted": True, "weight": 2}, "no weights to name"),
        ("a,5\n", {"header": 0}, "header= (--header) must be"),
        ("a,5\n", {"header": 9}, "from line 9 on"),
        ("a,5\n", {"decimal": ";"}, "decimal= (--decimal) must be"),
        ("a,5\n", {"separator": "::"}, "separator= (--separator) must be"),
        ("a,5\n", {"encoding": "hex"}, "encoding= (--encoding) must be"),
    ],
)
def test_errors_name_the_cause(write, text, options, message):
    with pytest.raises(ValueError) as caught:
        noted(read_table, write(text), **options)
    assert message in str(caught.value)


@pytest.mark.parametrize("options", [{"weight": 1.5}, {"item": [True]}, {"where": 3}, {"log": "no"}])
def test_arguments_of_the_wrong_type(write, options):
    with pytest.raises(TypeError, match=next(iter(options))):
        read_table(write("a,5\n"), **options)


def test_a_descriptor_is_no_path():
    with pytest.raises(TypeError, match="path"):
        read_table(0)


@pytest.mark.parametrize(
    "where", ["level=50", " LEVEL = 50 ", {"level": 50}, {"name": ["a", "b"]}, ["name=a", "name=b"], "1!=all"]
)
def test_where(write, where):
    path = write("name,level,people\nall,40,n/a\na,50,5\nb,50,7\n")
    assert contents(read_table(path, weight="people", where=where)) == near(AB)


def test_a_value_that_nearly_matches_is_noted(write):
    with pytest.warns(DisttestWarning, match="looks for 'town', which 'Town' does not match"):
        assert read_table(write("a,town,5\nb,Town,7\n"), where="2=town").size == 1


def test_an_exclusion_that_matches_nothing_is_noted(write):
    with pytest.warns(DisttestWarning, match="looks for 'Total', which no row has"):
        read_table(write("a,5\nb,7\n"), where="1!=Total")


@pytest.mark.parametrize(
    ("text", "decimal_logs"),
    [
        ("a,1e400\nb,1e399\nc,0\n", [400, 399, -math.inf]),
        ("a,1e-400\nb,1e-320\nc,1\n", [-400, -320, 0]),
        ("a,1e308\n" * 10 + "b,1\n", [309, 0]),
        (f"a,1{'0' * 5000}\nb,10\n", [5000, 1]),
    ],
    ids=["large", "small", "sum", "digits"],
)
def test_weights_past_the_float_range(write, text, decimal_logs):
    source, _ = noted(read_table, write(text))
    assert (source.log_weights / math.log(10)).tolist() == near(decimal_logs)


def test_repeated_log_weights_add_up_as_weights(write):
    source, _ = noted(read_table, write("a,1000\nb,0\na,1000\n"), log=True)
    assert source.log_weights.tolist() == near([1000 + math.log(2), 0])


def test_ids_with_one_hash_stay_apart(write, monkeypatch):
    monkeypatch.setattr(items, "hash", len, raising=False)
    assert contents(read_table(write("a,5\nb,7\n"))) == near(AB)
    assert contents(noted(read_table, write("a,5\nb,3\nb,4\n"))[0]) == near(AB)


def test_notes_point_at_the_caller(write):
    with pytest.warns(DisttestWarning) as caught:
        read_table(write("a,5\na,7\n"))
    assert caught[0].filename == __file__


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_read_once(tmp_path):
    path = tmp_path / "pipe"
    os.mkfifo(path)
    threading.Thread(target=path.write_text, args=["a,5\nb,7\n"], daemon=True).start()
    assert contents(read_table(path)) == near(AB)
