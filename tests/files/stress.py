"""Checks of the readers that take too long for CI. They need Linux.

python -m tests.files.stress expand       small files that stand for gigabytes, under a cap on memory
python -m tests.files.stress fuzz 180     mutated files for so many seconds: a source, or a ValueError
"""

import io
import json
import random
import subprocess
import sys
import tempfile
import time
import traceback
import warnings
import zipfile
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa

from disttest import from_weights, record
from disttest.files import read_draws, read_graph, read_table, stream_draws
from tests.files.helpers import parquet, workbook, written


def rezipped(content, change):
    source, file = zipfile.ZipFile(io.BytesIO(content)), io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as copy:
        for name, part in change({name: source.read(name) for name in source.namelist()}).items():
            copy.writestr(name, part)
    return file.getvalue()


def shared_string(length, count):
    row = '<row><c t="s"><v>0</v></c><c><v>1</v></c></row>'
    parts = {
        "xl/worksheets/sheet1.xml": f"<worksheet><sheetData>{row * count}</sheetData></worksheet>",
        "xl/sharedStrings.xml": f"<sst><si><t>{'x' * length}</t></si></sst>",
    }
    return rezipped(workbook(data=[]), lambda old: old | parts)


def delta_encoded(length, count):
    settings = {
        "use_dictionary": False,
        "column_encoding": {"id": "DELTA_BYTE_ARRAY"},
        "data_page_size": 2**30,
    }
    return parquet(settings, id=pa.chunked_array([pa.array(["x" * length])] * count), w=[1] * count)


def list_of_codes(length, count):
    coded = pa.DictionaryArray.from_arrays(np.zeros(count, np.int32), ["x" * length])
    return parquet({"store_schema": False}, id=pa.ListArray.from_arrays([0, count], coded), w=[1])


#: Each gives a small file that stands for ``count`` copies of a text of this ``length``.
EXPANDING = {"shared.xlsx": shared_string, "delta.parquet": delta_encoded, "nested.parquet": list_of_codes}


def expand(folder):
    files = {name: make(length=2**20, count=3000) for name, make in EXPANDING.items()}
    files["empty.mtx"] = b"%%MatrixMarket matrix coordinate pattern general\n50000000 50000000 1\n1 2\n"
    failures = 0
    for name, content in files.items():
        (folder / name).write_bytes(content)
        command = (
            f"ulimit -d {2**20}; {sys.executable} -m disttest {'edges' if 'mtx' in name else 'total'} $0"
        )
        start = time.perf_counter()
        done = subprocess.run(["bash", "-c", command, folder / name], capture_output=True, text=True)
        print(f"{len(content):,} bytes, {time.perf_counter() - start:.1f} s: {done.stderr.strip()}")
        failures += done.returncode != 2 or "past the limit" not in done.stderr
    return failures


def recorded(items):
    with tempfile.TemporaryDirectory() as folder:
        record(from_weights([1, 2], items=items), 3, path=(path := Path(folder, "log")), rng=0, batch_size=2)
        return path.read_bytes()


RECORDS = [{"item": item, "weight": 0.5, "n": 2, "spins": [1, -1]} for item in "aba"]
SEEDS = [
    b'Title\n\nitem,weight,n\n"a ""b""",1.5,2\n"c\nd",2e3,1\n#e,3,1\nTotal,"2,004.5",4\n\nSource: us\n',
    b"sep=;\nitem;weight\na;1.234,5\nb;0,25D+01\n",
    b"# item weight\n1 0.5\n2 1e400\n1 0.5\n",
    b"1 -2 3 0\n-1 2 3 0\n1 -2 3 0\n",
    "item\tweight\nü\t1\n語\t2\n".encode("utf-16"),
    json.dumps(RECORDS).encode(),
    "\n".join(map(json.dumps, RECORDS)).encode(),
    b'{"shots": 3, "counts": {"a": 1, "b": 2}}',
    b'{"item": {"0": "a", "1": "b"}, "weight": {"0": 1, "1": 2}}',
    b'{"columns": ["item", "weight"], "index": [0, 1], "data": [["a", 1], [[1, 2], 2]]}',
    b"%%MatrixMarket matrix coordinate real general\n% 3 3 2\n3 3 2\n1 2 0.5\n2 3 1\n",
    b"c graph\np edge 3 2\ne 1 2\ne 2 3\n",
    b'*Vertices 3\n1 "a"\n2 b\n3 c\n*Arcs\n1 2 1\n*Edgeslist\n1 2 3\n',
    b"3 2 011\n9 2 7 3 7\n9 1 7\n9 1 7\n",
    b",a,b,c\na,0,1,1\nb,1,0,0\nc,1,0,0\n",
    b'graph [ node [ id 1 label "a" ] node [ id 2 ] edge [ source 1 target 2 ] ]',
    b'<graphml><graph><node id="a"/><edge source="a" target="b"/></graph></graphml>',
    written(np.save, np.array([[1, 2], [3, 4]], "f4")),
    written(np.save, np.array([("a", 1), ("b", 2)], [("item", "U1"), ("weight", "i2")])),
    written(np.savez, item=np.eye(2, dtype="i1"), weight=[1.0, 2]),
    workbook(data=[("item", "weight"), ("a", 1), ("b", 2.5)]),
    parquet(item=["a", None, "c"], weight=[1, 2, None], spins=[[1], [2], []]),
    recorded(np.array([[1, -1], [-1, 1]], "i1")),
    recorded([("a", 1.5), frozenset([b"b", None])]),
]
PIECES = [
    *(bytes([byte]) for byte in b'\0\n\r\t ,;|"#%*-.019e[]{}:\xff'),
    b"nan",
    b"inf",
    b"null",
    b"[]",
    b"{}",
]
PIECES += [b"9" * 30, b"9" * 5000, b"1e999", b"\\ud800", "²٣\u2028".encode(), "٣".encode(), b"true"]
OPTIONS = [
    {"log": True},
    {"beta": 2},
    {"unweighted": True},
    {"integer_ids": True},
    {"item": 1},
    {"weight": 2},
]
OPTIONS += [{"item": [1, 3]}, {"where": "1!=a"}, {"header": True}, {"header": 2}, {"separator": "space"}]


def mutated(content, rng):
    if content.startswith(b"PK") and rng.random() < 0.8:
        return rezipped(content, lambda old: old | {(name := rng.choice(list(old))): mutated(old[name], rng)})
    for _ in range(rng.randint(1, 4)):
        start = rng.randrange(len(content) + 1)
        other = rng.choice([content, rng.choice(SEEDS)])[rng.randrange(60) :][: rng.randrange(30)]
        piece = rng.choice([b"", other, rng.randbytes(1), rng.choice(PIECES), rng.choice(PIECES)])
        content = content[:start] + piece + content[start + rng.choice([0, 1, len(piece), 9]) :]
    return content


def read_stream(path, **options):
    return stream_draws(io.BytesIO(path.read_bytes()), **options).open(np.random.default_rng(0)).draw(9)


def fuzz(folder, seconds, seed="0"):
    rng, path, places, runs = random.Random(seed), folder / "data", set(), 0
    counted = partial(read_draws, multiplicity=3, lookup=lambda items: np.ones(len(items)))
    warnings.simplefilter("error")
    warnings.filterwarnings("ignore", category=UserWarning)
    while time.process_time() < float(seconds):
        path.write_bytes(content := mutated(rng.choice(SEEDS), rng))
        for reader in (read_table, read_draws, counted, read_stream, read_graph):
            chosen = [] if reader is read_graph else rng.sample(OPTIONS, rng.choice([0, 0, 1, 2]))
            options, runs = {name: value for one in chosen for name, value in one.items()}, runs + 1
            try:
                reader(path, **options)
            except BaseException as error:
                frame = traceback.extract_tb(error.__traceback__)[-1]
                # A ValueError that is not raised on purpose says nothing of the file.
                is_meant = isinstance(error, ValueError) and frame.line.startswith("raise")
                if (
                    not (is_meant and "site-packages" not in frame.filename)
                    and (frame.filename, frame.lineno) not in places
                ):
                    places.add((frame.filename, frame.lineno))
                    print(reader, options, content[:300], traceback.format_exc(-3), sep="\n")
    print(f"{runs:,} readings, {len(places)} faults")
    return len(places)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        sys.exit(bool({"expand": expand, "fuzz": fuzz}[sys.argv[1]](Path(name), *sys.argv[2:])))
