"""Lists of edges and Matrix Market files."""

import gzip

import pytest

from disttest.files import read_graph
from tests.files.helpers import contents, near, noted

STAR = {"1": 2, "2": 1, "3": 1}
WORDS = {"ann": 2, "bob": 1, "cy": 1}
PATTERN = "%%MatrixMarket matrix coordinate pattern symmetric\n"
REAL = "%%MatrixMarket matrix coordinate real general\n"


@pytest.mark.parametrize(
    ("content", "options", "degrees", "note"),
    [
        ("1 2\n1 3\n", {}, STAR, ""),
        (gzip.compress(b"1,2\n1,3\n", mtime=0), {}, STAR, ""),
        ("# Nodes: 3 Edges: 2\r\n# From\tTo\r\n1\t2\r\n1\t3\r\n", {}, STAR, ""),
        ("% sym unweighted\n% 2 3 3\n1 2\n1 3\n", {}, STAR, ""),
        ("u,v\n1,2\n1,3\n", {}, STAR, ""),
        ("0,1\n0,2\n", {}, {"0": 2, "1": 1, "2": 1}, ""),
        ("1950 2010\n1950 3\n", {}, {"1950": 2, "2010": 1, "3": 1}, ""),
        ("4\t5\n" * 9 + "1 2\n1\t3\n", {}, STAR | {"4": 1, "5": 1}, "merged"),
        ("weight,target,source\n0.5,2,1\n9,3,1\n", {}, STAR, ""),
        ("t,a,b\n9,1,2\n8,1,3\n7,2,3\n", {"columns": ["a", "b"], "where": "t!=7"}, STAR, ""),
        ("1 2 0.5\n1 3 9\n", {}, STAR, "columns 1, 2"),
        ("1 2\n2 1\n1 3\n4 4\n", {}, STAR | {"4": 0}, "1 loops"),
        ("1 2\n2 1\n3 3\n", {"simple": False}, {"1": 2, "2": 2, "3": 2}, ""),
        ("ann,bob\nann,cy\n", {}, WORDS, ""),
        ("ann,bob,3\nann,cy,4\n", {}, WORDS, "columns 1, 2"),
        ("ann 1,bob 2\nann 1,cy 3\n", {}, {"ann 1": 2, "bob 2": 1, "cy 3": 1}, ""),
        ("Friends,\n\nSource,Target\nann,bob\nann,cy\n", {}, WORDS, "the header is line 3"),
        ("who,whom\nann,bob\nann,cy\n", {"header": True}, WORDS, ""),
        ("who,whom\nann,bob\nann,cy\n", {}, WORDS | {"who": 1, "whom": 1}, "if it is a header"),
        ("1 2\n1.0 3\n", {}, {"1": 1, "2": 1, "1.0": 1, "3": 1}, "'1' and '1.0' are two vertices"),
        (PATTERN + "% a star\n4 4 2\n2 1\n3 1\n", {}, STAR | {"4": 0}, ""),
        (REAL + "3 3 3\n1 2 -1.5\n 1  3  2e0\n2 3 0\n", {}, STAR, "line 5: a stored zero"),
    ],
)
def test_degrees(write, content, options, degrees, note):
    source, notes = noted(read_graph, write(content), **options)
    assert contents(source) == near(degrees)
    assert note in notes if note else notes == ""


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("1\n2\n", {}, "an edge needs two columns"),
        ("1 2\n1 3\n4\n2 3\n", {}, "line 3, column 2: an edge needs two ends"),
        ("1 2\n1 3\n2 3 4\n", {}, "line 3: .* has 3 cells"),
        ("1 1\n", {}, "data.csv: the graph has no edges"),
        ("1 2\n", {"columns": [1]}, "two ends"),
        ("1 2\n", {"columns": [1, 1]}, "twice the column 1"),
        (PATTERN, {}, "no rows|size line"),
        (PATTERN + "3 4 1\n2 1\n", {}, "line 2: .* 3 by 4"),
        (PATTERN + "3 3 2\n2 1\n", {}, "line 2: 2 entries are stated here, but 1 follow"),
        (PATTERN + "3 3 1\n2 0\n", {}, "line 3: '0' is not a vertex from 1 to 3"),
        (PATTERN + "3 3 1\n2 1 5\n", {}, "line 3: the banner calls for 2"),
        (PATTERN + f"{10**12} {10**12} 1\n2 1\n", {}, "limit of 50,000,000 vertices"),
        (REAL + "3 3 1\n2 1 x\n", {}, "line 3, column 3: 'x' is not a number"),
        (REAL.replace("coordinate", "array") + "1 1\n0\n", {}, "'matrix coordinate'"),
    ],
)
def test_errors(write, text, options, message):
    with pytest.raises(ValueError, match=message):
        noted(read_graph, write(text), **options)
