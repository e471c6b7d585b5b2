"""Lists of edges, and the formats that are made for graphs."""

import gzip
import sys

import networkx as nx
import pytest

from disttest.files import read_graph
from tests.files.helpers import contents, near, noted, written

STAR = {"1": 2, "2": 1, "3": 1}
WORDS = {"ann": 2, "bob": 1, "cy": 1}
PATTERN = "%%MatrixMarket matrix coordinate pattern symmetric\n"
REAL = "%%MatrixMarket matrix coordinate real general\n"
GRAPHML, EDGE = "<graphml><graph>{}</graph></graphml>", '<edge source="1" target="{}"/>'
GML = "graph [ node [ id 1 ] node [ id 2 ] node [ id 3 ] {0} 2 ] {0} 3 ] {0} 3 ] ]".format(
    "edge [ source 1 target"
)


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
        (PATTERN + "% 3 3 2\n2 1\n3 1\n", {}, STAR, ""),
        (REAL + "% 2 4 4\n2 1 1\n3 1 1\n", {}, STAR | {"4": 0}, ""),
        ("% bip unweighted\n1 1\n1 2\n", {}, {"left 1": 2, "right 1": 1, "right 2": 1}, ""),
        ("user,movie\n1,2\n3,1\n", {}, STAR, "two kinds of thing"),
        ("c a star\np edge 4 2\ne 1 2\ne 1 3\n", {}, STAR | {"4": 0}, ""),
        ("p edge 3 2\nn 1 9\nd 2 L2\nv 0.5 1\nv 1 1\nv 2 0\nx MINLENGTH 1\ne 1 2\ne 1 3\n", {}, STAR, ""),
        ("p edge 3 4\ne 1 2\ne 1 3\n", {}, STAR, "stated here, but 2 follow; the file looks cut short"),
        ("p edge 3 1\ne 1 2\ne 1 3\n", {}, STAR, "line 1: 1 edges are stated here, but 2 follow"),
        ("p edge 3 2\ne 1 2\ne 1 3\ne 3 1\n", {}, STAR, "1 repeated"),
        (f'Creator "a graph [" Version 2.1 {GML}', {}, STAR, "1 repeated"),
        (f'# by hand\ncomment "a star" {GML}', {}, STAR, "1 repeated"),
        (f'<?xml version="1.0"?><!-- a -->{GRAPHML.format(EDGE.format(2) + EDGE.format(3))}', {}, STAR, ""),
        ("Creator 1\nCreator 2\n", {"header": False}, {"Creator": 2, "1": 1, "2": 1}, ""),
        ("p sp 3 2\na 1 2 9\na 3 1 9\n", {}, STAR, ""),
        ("p tw 3 2\n1 2\n1 3\n", {}, STAR, ""),
        ('*Vertices 3\n1 "ann"\n2 bob\n3 "cy" 0.1 0.2\n*Arcs\n1 2 5\n*Edges\n1 3\n', {}, WORDS, ""),
        ('*Network x\n*vertices 3\n1 "a"\n2 "a"\n3 "b"\n*Edgeslist\n1 2 3\n', {}, STAR, ""),
        ("*Vertices 4\n*Edges\n1 2\n1 3\n", {}, STAR | {"4": 0}, ""),
        ("% a star\n4 2\n2 3\n1\n1\n\n", {}, STAR | {"4": 0}, "METIS"),
        ("3 2 011\n9 2 7 3 7\n9 1 7\n9 1 7\n", {}, STAR, "METIS"),
        ("3 3\n2 3\n1 3\n1 2\n", {}, {"1": 2, "2": 2, "3": 2}, "METIS"),
        (
            "5 2\n1 2\n1 3\n",
            {},
            STAR | {"5": 1, "2": 2},
            "line 1: '5 | 2' is read as an edge; it may be the sizes",
        ),
        ("5 2\n1 2\n1 3\n", {"header": 1}, STAR, ""),
        ("1 2 5\n1 3 5\n1 1 5\n", {}, STAR, "columns 1, 2"),
        ('[{"source": 1, "target": 2}, {"source": 1, "target": 3}]', {}, STAR, ""),
        ("[[1, 2], [1, 3]]", {}, STAR, ""),
        ("e 1 2\ne 1 3\n", {}, STAR, "columns 2, 3"),
        ("A 1 2 7\nA 1 3 7\n", {}, STAR, "columns 2, 3"),
        ("n 1 5\ne 1 2\ne 1 3\n", {"where": "1=e"}, STAR, "columns 2, 3"),
        ("a b 2\na c 3\n", {}, {"a": 2, "b": 1, "c": 1}, "columns 1, 2"),
        (PATTERN + "%4 4 2\n2 1\n3 1\n", {}, STAR | {"4": 0}, ""),
        (PATTERN + "%version 2\n# a star\n3 3 2\n2 1\n3 1\n", {}, STAR, ""),
        ("A star\n" + REAL + "3 3 2\n2 1 1\n3 1 1\n", {}, STAR, ""),
        ("A star\np edge 3 2\ne 1 2\ne 1 3\n", {}, STAR, ""),
        ("3 friends\n\n*Vertices 3\n*Edges\n1 2\n1 3\n", {}, STAR, ""),
        (GRAPHML.format(f'{EDGE.format(2)}<node id="4"/>{EDGE.format(3)}'), {}, STAR | {"4": 0}, ""),
        (
            GRAPHML.format(f'<node id="1"><graph>{EDGE.format(2)}</graph></node>{EDGE.format(3)}'),
            {},
            STAR,
            "",
        ),
        (
            "graph [ node [ id 1 ] node [ id 2 ] node [ id 3 ]\n"
            + "edge [ source 1 target 2 ]\n" * 2
            + "edge [ source 1 target 3 ] ]",
            {},
            STAR,
            "1 repeated",
        ),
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
        (PATTERN + "3 3 2\n2 1\n", {}, "line 2: 2 entries are stated here, but 1 follow.*cut short"),
        (PATTERN + "3 3 1\n2 0\n", {}, "line 3: '0' is not a vertex from 1 to 3"),
        (PATTERN + "3 3 1\n2 1 5\n", {}, "line 3: the banner calls for 2"),
        (PATTERN + f"{10**12} {10**12} 1\n2 1\n", {}, "limit of 50,000,000 vertices"),
        ("0,1,1\n1,0,0\n1,0,0\n", {}, "adjacency matrix"),
        (",a,b,c\na,0,2.5,1\nb,2.5,0,0\nc,1,0,0\n", {}, "adjacency matrix"),
        ("p edge 3 5\ne 1 2\n", {}, "line 1: 5 edges are stated here, but 1 follow"),
        ("p edge 3 1\ne 1 4\n", {}, "line 2: '4' is not a vertex from 1 to 3"),
        ("p edge 3 1\ne 1 2\n", {"columns": [2, 3]}, "do not apply to a DIMACS file"),
        ("*Vertices 2\n*Matrix\n0 1\n1 0\n", {}, r"line 2: the Pajek section '\*Matrix' is not read"),
        ("*Vertices 9000000\n*Edges\n1 2\n", {}, "limit of 5,000,000 that have no edge"),
        ("graph [ edge [ source 1 target 2 ] ]", {}, "GML file is damaged"),
        (f'Creator "me" {GML[:-20]}', {}, "GML file is damaged or cut short"),
        ("*Vertices 3\n*Edges\n1 2\n1", {}, "line 4: '' is not a vertex"),
        ('*Vertices 3\n1 "ann"\n2 "b', {}, "no edges"),
        ("<graphml><graph>", {}, "GraphML file is damaged"),
        (GRAPHML.format(f"{EDGE.format(2)}</graph>\n<graph>"), {}, "line 2: a second graph"),
        (GRAPHML.format("<hyperedge/>"), {}, "a hyperedge is not read"),
        ("n 1 5\ne 1 2\ne 1 3\n", {}, "DIMACS with no 'p edge' line"),
        ("digraph G {\na -> b\n}", {}, "a DOT graph"),
        (REAL + "3 3 1\n2 1 x\n", {}, "line 3, column 3: 'x' is not a number"),
        (REAL.replace("coordinate", "array") + "1 1\n0\n", {}, "'matrix coordinate'"),
    ],
)
def test_errors(write, text, options, message):
    with pytest.raises(ValueError, match=message):
        noted(read_graph, write(text), **options)


@pytest.mark.parametrize("save", [nx.write_gml, nx.write_graphml, nx.write_pajek])
def test_what_networkx_writes(write, save):
    graph = nx.relabel_nodes(nx.gnm_random_graph(30, 25, seed=0), "vertex {}".format)
    assert contents(read_graph(write(written(lambda file: save(graph, file))))) == near(dict(graph.degree))


def test_packed_gml_may_be_one_long_line(write):
    text = GML.replace("[", f'[ comment "{"x" * 2**23}"', 1)
    assert contents(noted(read_graph, write(gzip.compress(text.encode())))[0]) == near(STAR)


def test_a_missing_extra_is_named(write, monkeypatch):
    monkeypatch.setitem(sys.modules, "networkx", None)
    with pytest.raises(ImportError, match=r"\.\[graphs\]"):
        read_graph(write("graph [ ]"))
