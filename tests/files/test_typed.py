"""JSON and NumPy files: their shapes, and what is refused."""

import json
import math

import numpy as np
import pyarrow as pa
import pytest
from scipy import sparse

from disttest.files import read_draws, read_table
from tests.files.helpers import contents, drawn, near, noted, parquet, written
from tests.optional import pd

AB = {"a": 5, "b": 7}
SPINS = np.array([[1, -1], [1, 1], [1, -1]], np.int8)
ROWS = [(1, -1), (1, 1), (1, -1)]
OBJECTS = np.array([{"a": 1}, {}])


def npy(array):
    return written(np.save, array)


def npz(**arrays):
    return written(np.savez_compressed, **arrays)


@pytest.mark.parametrize(
    ("content", "options", "expected", "note"),
    [
        ('{\n  "00": 5,\n  "# 1": 7\n}', {}, {"00": 5, "# 1": 7}, ""),
        ('{"weight": 5, "count": 7}', {}, {"weight": 5, "count": 7}, ""),
        ('{"text": "a", "weight": 5}', {}, {"a": 5}, ""),
        ('// counts\n```json\n{\n"a": 5,\n"b": 7\n}\n```', {}, AB, ""),
        ('{"name": null, "index": ["a", "b"], "data": [5, 7]}', {}, AB, ""),
        ('{"name": "n", "data": [5, 7]}', {}, {0: 5, 1: 7}, ""),
        ('{"a": 1}\t{"b": 1}\t5\n', {"item": 1}, {'{"a": 1}': 5}, ""),
        ("[5, 7.5]", {}, {0: 5, 1: 7.5}, ""),
        ('[["a", 5], ["b", "7"]]', {}, AB, ""),
        (
            '[{"w": 5, "id": "a"}, {"id": "c"}, {"id": "b", "w": 7}]',
            {},
            AB,
            "entry 2, column 1 ('w'): skipped",
        ),
        ('{"shots": 12, "counts": {"a": 5, "b": 7}}', {}, AB, "under the key 'counts'"),
        ('{"old": {"c": 1}, "new": {"a": 5, "b": 7}}', {"sheet": "new"}, AB, ""),
        ('[{"t": ["x", " y"], "p": 5}, {"t": ["x"], "p": 7}]', {}, {("x", " y"): 5, ("x",): 7}, ""),
        (
            '[{"s": {"u": 1, "v": 0}, "p": 5}, {"s": {"v": 0, "u": 1}, "p": 7}]',
            {},
            {(("u", 1), ("v", 0)): 12},
            "added",
        ),
        (json.dumps({f"{n:0>999}": 0 for n in range(4500)} | AB), {"where": {"item": ["a", "b"]}}, AB, ""),
        (npy([5.5, 7]), {}, {0: 5.5, 1: 7}, ""),
        (npy([[10, 0.5], [20, 2]]), {}, {"10": 0.5, "20": 2}, "item first, weight last"),
        (npz(name=np.array([b"a", b"b"]), w=[[5], [7]], beta=0.5), {}, AB, ""),
        (npz(name=["a", "b"], w=[5, 7], couplings=np.eye(3)), {}, AB, "read the arrays of length 2"),
        (npz(name=["a", "b"], w=[5, 7], more=OBJECTS), {"item": "name", "weight": "w"}, AB, ""),
        (
            npz(id=np.array([2**64 - 1, 2**64 - 2], np.uint64), w=[5, 7]),
            {},
            {str(2**64 - 1): 5, str(2**64 - 2): 7},
            "",
        ),
        (npz(spins=SPINS, w=[1, 7, 4]), {}, {(1, -1): 5, (1, 1): 7}, "(1, -1) is also on row 1"),
    ],
    ids=lambda value: ascii(value)[:20],
)
def test_tables(write, content, options, expected, note):
    source, notes = noted(read_table, write(content), **options)
    assert contents(source) == near(expected)
    assert note in notes if note else notes == ""


@pytest.mark.parametrize("orient", ["columns", "index", "records", "split", "table"])
def test_what_pandas_writes(write, orient):
    frame = pd.DataFrame({"name": ["a", "b"], "size": [5, 7], "year": [1, 2]})
    assert contents(noted(read_table, write(frame.to_json(orient=orient)), weight="size")[0]) == near(AB)
    if orient != "records":
        path = write(frame.set_index("name").to_json(orient=orient))
        assert contents(noted(read_table, path, weight="size")[0]) == near(AB)


def test_json_weights_past_the_float_range(write):
    logs = read_table(write('{"a": 1e400, "b": 1e-400}')).log_weights
    assert (logs / math.log(10)).tolist() == near([400, -400])


@pytest.mark.parametrize(
    ("content", "options", "weights"),
    [
        (npy(SPINS), {"unweighted": True}, [1, 1, 1]),
        (npz(x=SPINS.reshape(3, 1, 2), lp=np.log([2, 3, 2])), {"log": True}, [2, 3, 2]),
        (npz(x=SPINS, y=[0, 1, 2], e=-np.log([2, 3, 2])), {"item": "x", "weight": "e", "beta": 1}, [2, 3, 2]),
        (json.dumps({"x": ROWS, "w": [2, 3, 2]}), {}, [2, 3, 2]),
        (json.dumps(ROWS), {"unweighted": True}, [1, 1, 1]),
        (parquet(x=ROWS, w=[2, 3, 2]), {}, [2, 3, 2]),
        (parquet(x=pa.array(ROWS, pa.list_(pa.int8(), 2))), {"unweighted": True}, [1, 1, 1]),
    ],
    ids=range(7),
)
def test_rows_stay_rows(write, content, options, weights):
    assert drawn(read_draws(write(content), **options)) == (ROWS, weights)


@pytest.mark.parametrize("items", [[["a"], [], ["a", " b"]], [{"u": 1}, {"u": 2}, {"u": 1}]])
def test_nested_values_are_the_same_in_parquet_and_json(write, items):
    expected = drawn(read_draws(write(json.dumps([{"x": item} for item in items])), unweighted=True))[0]
    assert drawn(read_draws(write(parquet(x=items)), unweighted=True))[0] == expected
    assert set(map(type, expected)) == {tuple}


REFUSED = {
    "line 3, column 1: this is not valid JSON": '{\n"a": 1,\n}',
    "line 2, column 10: this is not valid JSON": '{"a": 1}\n{"a": 1} x\n',
    "line 1, column 2: this is not valid JSON": "{'a': 1,\n 'b': 2}",
    "line 1: there is more after the JSON value": '{"a": 1}{"b": 2}',
    "line 3: there is more after the JSON value": '{\n"a": 1\n}{\n"b": 2\n}',
    "line 3: there is more after the JSON value, perhaps": "[\n1, 2]\n[\n3, 4]",
    "from_sampleset": '{"type": "SampleSet", "version": {}, "sample_data": {"data": [[2]]}}',
    "the key 'a' twice": '{"a": 1, "a": 2}',
    "entry 2: this is not an object": '[{"w": 1}, 5]',
    "entry 2: this is not a list of 2 values": '[["a", 1], ["b"]]',
    "entry 2, column 2 .'count'.: the weight 'NaN'": '{"a": 1, "b": NaN}',
    "tables under 'old', 'new'; sheet=": '{"old": {"c": 1}, "new": {"a": 5}}',
    "nested too deeply, past the limit of 20 levels": "[\n" * 10**5,
    "past the limit of 20 levels": "[" * 10**5 + "]" * 10**5,
    "line 2: .* limit of 20 levels": '{"w": 1, "id": "a"}\n' + '{"id": ' * 10**5,
    "limit of 20 levels": '[{"w": 1, "id": ' + "[" * 30 + "]" * 30 + "}]",
    "no rows of data": "[]",
    "never unpickled": npy(OBJECTS),
    "an array holds Python objects": npz(id=OBJECTS, w=[1, 2]),
    "shape .9000000000,. is cut short": npy([1.0]).replace(b"(1,), }" + b" " * 9, b"(9000000000,), }"),
    "differ in length: 'id' has 3, 'w' has 2": npz(id=[1, 2, 3], w=[1, 2]),
    "found no column of weights": npy(np.empty((2, 0, 1), "U1")),
    "holds NaN": npz(x=[[1, math.nan]], w=[1]),
    "SciPy sparse matrix": written(sparse.save_npz, sparse.eye_array(2).tocsr()),
    "array is damaged": written(np.savez, w=[1.0, 2.0]).replace(np.float64(2).tobytes(), bytes(8)),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refused(write, message):
    with pytest.raises(ValueError, match=message):
        read_table(write(REFUSED[message]))


def test_arrays_of_chains_are_sent_on(write):
    with pytest.raises(ValueError, match="from_chains"):
        read_draws(write(npz(x=np.ones((2, 5, 3)), lp=np.ones((2, 5)))), item="x", weight="lp")
