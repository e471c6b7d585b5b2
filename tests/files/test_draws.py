"""Logs of draws, in files and in live streams."""

import gzip
import io
import math
import os

import numpy as np
import pytest

from disttest import from_weights, record
from disttest.files import read_draws, stream_draws
from disttest.files.formats import limits
from reductions.errors import DisttestWarning, InconsistentWeights
from reductions.sources.items import hashables
from tests.files.helpers import drawn, near, noted, written

ITEMS, WEIGHTS = ["17", "4", "17", "9"], [0.53, 2, 0.53, 7]
PLAIN = "17 0.53\n4 2\n17 0.53\n9 7\n"
LOGS = [
    (PLAIN, {}),
    (PLAIN.rstrip().replace("\n", "\r"), {}),
    (PLAIN.encode("utf-16"), {}),
    (("item,weight\r\n" + PLAIN.replace(" ", ",")).encode("utf-8-sig"), {}),
    ("# seed 1\n# run 2\n# of 3\n\n" + PLAIN.replace("\n4", "\n\n# half way\n4"), {}),
    ("sep=;\n" + PLAIN.replace(" ", ";").replace(".", ","), {}),
    ("step,item,weight\n1,17,0.53\n2,4,2\n3,17,0.53\n4,9,7\n", {"weight": "weight"}),
    ("w,id,ok\n0.53,17,y\n2,4,y\n1,1,n\n0.53,17,y\n7,9,y\n", {"item": "id", "where": "ok=y"}),
    ("seed 1\nid w\n" + PLAIN, {"header": 2}),
    ("".join(f"{i} {math.log(w)}\n" for i, w in zip(ITEMS, WEIGHTS, strict=True)), {"log": True}),
    ("".join(f"{i} {-math.log(w) / 2}\n" for i, w in zip(ITEMS, WEIGHTS, strict=True)), {"beta": 2}),
    ("".join(f'{{"text": "{i}", "p": {w}}}\n\n' for i, w in zip(ITEMS, WEIGHTS, strict=True)), {}),
    ("// seed 1\n[17, 0.53]\n[4, 2]\n[17, 0.53]\n[9, 7]", {}),
    (",x,weight\n0,17,0.53\n1,4,2\n2,17,0.53\n3,9,7\n", {"weight": "weight"}),
]


def stream(content, **options):
    file = io.BytesIO(content.encode() if isinstance(content, str) else content)
    return feed(file, **options)


def feed(file, **options):
    return stream_draws(file, **options).open(np.random.default_rng(0))


@pytest.mark.parametrize(("content", "options"), LOGS)
def test_files_and_streams_give_the_draws_in_order(write, content, options):
    log, notes = noted(read_draws, write(content), **options)
    assert notes == ""
    for draws in (log.draws, stream(content, **options).draw(10)):
        assert draws.items.tolist() == ITEMS
        assert np.exp(draws.log_weights).tolist() == near(WEIGHTS)


def test_chains_and_size(write):
    path = write("chain,state,weight\n1,a,2\n1,b,3\n2,a,2\n")
    log = read_draws(path, chain="chain", size=10)
    assert (log.chains.tolist(), log.draws.items.tolist(), log.size) == ([0, 0, 1], ["a", "b", "a"], 10)
    with pytest.warns(DisttestWarning, match="--chain"):
        assert read_draws(path).chains is None


def test_two_weights_name_both_lines(write):
    message = r"line 5, column 2 \('w'\): 'a' has the weight 4.0, but 2.0 on line 2"
    with pytest.raises(InconsistentWeights, match=message):
        read_draws(write("id,w\na,2\nb,3\n\na,4\n"))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("a,1\nb,2\nc,3\nd,0\n", {}, "line 4, column 2: the weight '0' is impossible"),
        ("a,1\nb,-inf\n", {"log": True}, "line 2, column 2: the log weight '-inf' is impossible"),
        ("a,1\nb,2\nc,3\nd,x\n", {}, "line 4, column 2: the weight 'x' is not a number"),
        ("a,1\nb,2\nc,3\nd,4,5\n", {}, "line 4: .* has 3 cells"),
        ("1\n2\n", {}, "a draw needs an item"),
        ("1 2 3\n", {}, "--weight.*--unweighted"),
        ("t,x,w\n1,5,1\n2,5,1\n3,6,1\n", {"weight": "w"}, "a draw needs an item"),
        ('{"a": "x", "w": 1}\n' * 3 + '{"a": \n', {}, "line 4, column 7: this is not valid JSON"),
        ("a,1\nb,2\n", {"size": 1}, "size"),
        ("", {}, "no rows of data"),
    ],
)
def test_bad_draws(write, text, options, message):
    with pytest.raises(ValueError, match=message):
        read_draws(write(text), **options)
    with pytest.raises(ValueError, match=message):
        stream(text, **options).draw(10)


@pytest.mark.parametrize(
    ("line", "note"),
    [
        ("{worker}: {state}", "two fields"),
        ("[rank {worker}] {state}", "two fields"),
        ("{worker} {state}", "two fields"),
        ("{state}:{worker}", "two fields"),
        ("{row}, 1 -2 {worker}", "column 1 counts the rows"),
        ("{row}. {state}", "column 1 counts the rows"),
        ('"{row}","{state}"', "column 1 counts the rows"),
        ("{worker},{worker}", ""),
        ("{worker} -2 3 0", ""),
        ("{worker}.{state}", ""),
    ],
)
def test_a_prefix_that_joins_the_item_is_pointed_out(write, line, note):
    states = ["0101", "1100", "0101", "0011"]
    lines = [line.format(row=row, worker=row % 2, state=state) for row, state in enumerate(states)]
    for options in ({}, {"header": False}):
        _, notes = noted(read_draws, write("\n".join(lines)), unweighted=True, **options)
        assert note in notes if note else notes == ""


def test_the_options_that_the_note_names_leave_a_prefix_out(write):
    log = read_draws(write("0: 011\n1: 110\n1: 011\n"), unweighted=True, separator=":", item=2)
    assert log.draws.items.tolist() == ["011", "110", "011"]


def test_a_table_is_pointed_out(write):
    text = "d 9\nb 5\na 5\nc 1\n"
    with pytest.warns(DisttestWarning, match="no id repeats in 4 rows, so this looks like a table"):
        read_draws(write(text))


@pytest.mark.parametrize(
    ("text", "items", "note"),
    [
        ("1 -2 0\n-1 2 0\n1 -2 0\n", ["1 -2 0", "-1 2 0", "1 -2 0"], ""),
        ("yes\n1\nyes\nno, not 2\n", ["yes", "1", "yes", "no, not 2"], ""),
        ("#a\n#b\n# a comment\nc\n", ["#a", "#b", "c"], "read as data"),
        ("outcome\n01\n11\n", ["01", "11"], "took 'outcome' for the header"),
        ("step,state\n1,a\n2,a\n", ["a", "a"], "for the header"),
        ("s1,s2\n1,-1\n1,1\n", [("1", "-1"), ("1", "1")], "tuple of the columns"),
        ("[1, 2]\n[3]\n", [(1, 2), (3,)], ""),
    ],
)
def test_rows_with_no_weights(write, text, items, note):
    log, notes = noted(read_draws, write(text), unweighted=True)
    assert drawn(log) == (items, [1] * len(items))
    assert note in notes if note else notes == ""
    assert hashables(noted(lambda: stream(text, unweighted=True).draw(9))[0].items) == items


@pytest.mark.parametrize(
    ("text", "options", "weights", "note"),
    [
        (
            "s,E,n\na,-1,2\nc,inf,0\nb,0,1\n",
            {"weight": "E", "beta": 1, "multiplicity": "n"},
            [math.e, math.e, 1],
            "",
        ),
        ("2 a\n1 b\n", {"multiplicity": 1, "unweighted": True}, [1, 1, 1], ""),
        ("s,n\na,2.0\nb,1\n", {"multiplicity": "n"}, [1, 1, 1], "each weight is 1"),
        ("s,n\na,2.000\nb,1.000\n", {"multiplicity": "n", "decimal": "."}, [1, 1, 1], "each weight is 1"),
        ('{"a": 2, "b": 1}', {}, [1, 1, 1], "each weight is 1"),
        ('{"a": 2, "b": 1}', {"lookup": lambda items: [ord(item) for item in items]}, [97, 97, 98], ""),
    ],
)
def test_counts(write, text, options, weights, note):
    log, notes = noted(read_draws, write(text), **options)
    assert drawn(log) == (["a", "a", "b"], weights)
    assert note in notes if note else notes == ""


@pytest.mark.parametrize("count", ["-1", "1.5", "", "many", "1,000"])
def test_a_bad_count(write, count):
    with pytest.raises(ValueError, match=r"line 2, column 3: multiplicity= \(--multiplicity\) must be"):
        read_draws(write(f"a;1;1\nb;1;{count}\n"), multiplicity=3)


def test_a_count_follows_the_decimal_mark(write):
    path = write("a;1;1\nb;1;1.500\n")
    assert len(read_draws(path, multiplicity=3, decimal=",")) == 1501
    with pytest.raises(ValueError, match=r"not '1\.500'; give the decimal mark"):
        read_draws(path, multiplicity=3, decimal=".")


def test_a_weight_of_zero_may_be_a_logarithm(write):
    with pytest.raises(ValueError, match=r"never drawn; give log= \(--log\)"):
        read_draws(write('{"item": "a", "log_weight": 0.0}\n'))


def energy(spins):
    return -spins[:, 0] * spins[:, 1]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("1 1\n1 -1\n1 1\n", {"unweighted": True}),
        ("a,b,energy\n1,1,-1\n1,-1,1\n1,1,-1\n", {}),
        ('state,energy\n"[1, 1]",-1\n"[1, -1]",1\n"[1, 1]",-1\n', {}),
        ('{"s": [1, 1]}\n{"s": [1, -1]}\n{"s": [1, 1]}\n', {}),
        (written(np.save, [[1, 1], [1, -1], [1, 1]]), {"unweighted": True}),
    ],
    ids=range(5),
)
def test_a_lookup_is_given_rows_and_scaled_like_the_file(write, content, options):
    options = options | {"lookup": energy, "beta": 0.5}
    log = noted(read_draws, write(content), **options)[0]
    assert drawn(log) == ([(1, 1), (1, -1), (1, 1)], np.exp([0.5, -0.5, 0.5]).tolist())
    feeds = [log.open(np.random.default_rng(0))]
    if isinstance(content, str):
        feeds.append(noted(stream, content, **options)[0])
        assert feeds[1].draw(9).log_weights.tolist() == [0.5, -0.5, 0.5]
    for one in feeds:
        assert one.lookup(np.array([[-1, 1], [-1, -1]])).log_weights.tolist() == [-0.5, 0.5]


def test_a_linear_lookup_beside_weights_that_became_logarithms(write):
    options = {"lookup": lambda items: np.where(items == 1, 2.0, 3.0), "item": 1}
    text = "1 2\n1 2\n5 1e400\n"
    for one in (read_draws(write(text), **options).open(np.random.default_rng(0)), stream(text, **options)):
        assert one.lookup(np.array([1, 2])).log_weights.tolist() == near(np.log([2, 3]).tolist())


@pytest.mark.parametrize(
    "items", [[7, 2], ["7", " b"], [b"\xff", b"a"], np.array([[1, -1], [1, 1]], np.int8)]
)
def test_what_record_wrote_gives_the_same_items(write, tmp_path, items):
    log = record(from_weights([3, 1], items=items), 20, path=tmp_path / "log", rng=0)
    content = (tmp_path / "log").read_bytes()
    for variant in (content, content + b'{"item', gzip.compress(content)):
        found = read_draws(write(variant))
        assert (drawn(found)[0], found.size) == (drawn(log)[0], 2)
        assert found.draws.log_weights.tolist() == log.draws.log_weights.tolist()
    with pytest.raises(ValueError, match=r"data\.csv: line 21 of the record is damaged"):
        read_draws(write(content + b"{\n"))


def test_the_tolerance_that_the_error_names_is_enough(write):
    path = write("yes,-0.105\nno,-2.3\nyes,-0.106\nno,-2.302\n")
    with pytest.raises(InconsistentWeights, match=r"--weight-tolerance 0\.003\)"):
        read_draws(path, log=True)
    assert len(read_draws(path, log=True, weight_tolerance=0.003)) == 4


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("a,2\n\x1b[32ma\x1b[0m,2\na,2\n", "are two items"),
        ("north,2\nnorth\0,2\n" + "south,2\n" * 9, "are two items"),
        ("beta,2\nBETA,2\nbeta,2\n", "'beta' and 'BETA' are two items"),
        ("s,w,num_occurrences\na,1,9\na,1,2\n", "--multiplicity"),
    ],
)
def test_doubts(write, text, note):
    assert note in noted(read_draws, write(text))[1]


class Endless:
    """A program that never stops, and counts the lines taken from it."""

    def __init__(self, line):
        self.line, self.taken = line, 0

    def readline(self, size):
        self.taken += 1
        return self.line(self.taken).encode()


def test_a_stream_reads_only_what_is_asked_for():
    program = Endless(lambda count: f"{count} 1.5\n")
    draws = feed(program)
    assert program.taken == 3
    assert draws.draw(2).items.tolist() == ["1", "2"]
    assert draws.draw(20_000).items[-1] == "20002"
    assert program.taken == 20_002


@pytest.mark.skipif(os.name != "posix", reason="needs pipes that do not block")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_an_open_pipe_is_not_read_past_the_last_line(encoding):
    reading, writing = os.pipe()
    os.write(writing, PLAIN.encode(encoding))

    class Impatient(io.FileIO):
        def readinto(self, buffer):
            count = super().readinto(buffer)
            assert count is not None, "this read would have waited"
            return count

    os.set_blocking(reading, False)
    with io.BufferedReader(Impatient(reading)) as file, open(writing, "wb"):
        assert feed(file).draw(4).items.tolist() == ITEMS


def test_a_stream_ends_with_a_short_batch():
    draws = stream(PLAIN)
    assert [len(draws.draw(3)) for _ in range(3)] == [3, 1, 0]


def test_a_stream_takes_weights_past_the_float_range():
    assert stream("a 1e400\nb 1\n").draw(2).log_weights.tolist() == near([400 * math.log(10), 0])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[\n{"item": "a",\n"weight": 1\n}]', "a JSON document"),
        ('{"a": 5, "b": 7}', "a JSON document"),
        ('a,1\nb,2\nc,3\n"d\ne",4\n', "line 4: a quoted cell runs past its line"),
    ],
)
def test_a_stream_has_one_row_to_a_line(text, message):
    with pytest.raises(ValueError, match=message):
        stream(text).draw(9)


def test_a_stream_with_no_line_end_is_refused():
    with pytest.raises(ValueError, match=f"line 1: .* limit of {limits.MAX_LINE:,}"):
        feed(Endless(lambda count: "x" * 2**16))


def test_a_stream_in_a_legacy_encoding():
    content = "a 1\né 2\n".encode("cp1252")
    assert stream(content, encoding="cp1252").draw(2).items.tolist() == ["a", "é"]
    with pytest.raises(ValueError, match=r"line 2: .*--encoding"):
        stream(content)


@pytest.mark.parametrize("file", [io.StringIO(PLAIN), "draws.txt"])
def test_a_stream_must_be_a_binary_file(file):
    with pytest.raises(TypeError, match="binary"):
        stream_draws(file)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("a,b,energy", "{1},{2},{3}"),
        ("a,b,energy", "{1:.1f},{2:.1f},{3}"),
        ("a b energy", "{1:.18e} {2:.18e} {3:.18e}"),
        ("a;b;energy", "{1},0;{2},0;{3}"),
        ("step,a,b,energy", "{0},{1},{2},{3}"),
    ],
)
def test_spins_as_people_save_them(write, header, row):
    states = [(1, -1), (12, 0), (1, -1), (1, 0)]
    lines = [header, *(row.format(step // 2, a, b, a / 8) for step, (a, b) in enumerate(states))]
    with pytest.warns(UserWarning, match="an item is the tuple"):
        log = read_draws(write("\n".join(lines)), beta=1, lookup=lambda rows: rows[:, 0] / 8)
    assert (drawn(log)[0], log.draws.items.dtype) == (states, np.int64)


def test_a_column_that_is_no_part_of_a_state_is_named(write):
    with pytest.raises(ValueError, match=r"column 3 \('time'\) does not look like part of one"):
        read_draws(write("a,b,time,energy\n1,1,0.5,2\n1,1,0.7,2\n0,1,0.9,1\n"), beta=1)
