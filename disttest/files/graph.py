"""A graph, from a list of edges or from a format made for graphs."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import chain, count

import numpy as np

from disttest.files.columns.layout import find_columns
from disttest.files.columns.names import Columns
from disttest.files.columns.rows import data_rows, find_filters
from disttest.files.columns.warnings import note_lookalikes
from disttest.files.formats import as_grid, open_file
from disttest.files.formats.graphs.labelled import read_gml, read_graphml
from disttest.files.formats.graphs.market import read_matrix_market
from disttest.files.formats.graphs.numbered import Edges, count_of, read_dimacs, read_metis, read_pajek
from disttest.files.formats.grid import HEAD_ROWS, Grid
from disttest.files.formats.kinds import graph_format
from disttest.files.formats.spelling import names_end, words_of
from disttest.files.messages import Origin, option, quote
from disttest.files.options import Column, FilePath, Format, Request, Where, column_names
from reductions.sources.graph import graph_source
from reductions.sources.table import TableSource

_READERS = {"Matrix Market": read_matrix_market, "DIMACS": read_dimacs, "Pajek": read_pajek}
_READERS |= {"GML": read_gml, "GraphML": read_graphml}
_TWO_SIDED = re.compile(r"\s*%+ *bip\b")
_OTHER_SIDE = re.compile(r"(?:item|movie|product|book|song|artist|paper|tag|group) ?(?:id)?")
_COLUMNS = "columns= (--item, twice)"


def read_graph(
    path: FilePath,
    *,
    columns: Sequence[Column] | None = None,
    simple: bool = True,
    where: Where = (),
    encoding: str | None = None,
    separator: str | None = None,
    header: bool | int | None = None,
    sheet: str | int | None = None,
) -> TableSource:
    """Read a graph as a source whose items are the vertices and whose weights are their degrees.

    Parameters
    ----------
    path
        A list of edges in any format that `read_table` takes, or a Matrix Market, DIMACS, METIS, Pajek,
        GML or GraphML file. GML needs the `graphs` extra.
    columns
        The two columns that hold the ends of each edge. By default those named like ``source`` and
        ``target``, or else the first two.
    simple
        Merge repeated and reversed edges and drop loops, with a warning that counts them. A vertex that has
        only a loop stays, with degree 0. If False, every row is an edge, and a loop adds 2 to its degree.
    where, encoding, separator, header, sheet
        As for `read_table`.

    Returns
    -------
    TableSource
        Vertices are text, as written. Where a format numbers them, they are ``"1"`` to the stated size.
    """
    request = Request.of({"item": column_names(columns, "columns"), "where": where}, edges=True)
    if columns is not None and len(request.items) != 2:
        raise ValueError(f"{_COLUMNS} must name the two ends of an edge, not {quote(columns)}")
    form = Format(encoding=encoding, separator=separator, header=header, sheet=sheet)
    opened, origin = open_file(path, form, request)
    edges = _read_graph_format(opened, form, request, origin) if isinstance(opened, str) else None
    if edges is None:
        ends = _read_ends(as_grid(opened, origin, form, request), form, request)
        if isinstance(opened, str) and _TWO_SIDED.match(opened):
            # KONECT numbers each side of a bipartite graph from 1.
            ends = [
                [f"{side} {end}" for end in texts]
                for side, texts in zip(("left", "right"), ends, strict=True)
            ]
        edges = _number_vertices(ends)
        note_lookalikes(edges.vertices, "vertices", origin)
    with origin.naming():
        return graph_source(*edges, simple=simple)


def _read_graph_format(text: str, form: Format, request: Request, origin: Origin) -> Edges | None:
    """Read a text in one of the formats made for graphs, or return None if it is in none."""
    name = graph_format(text)
    if name is None:
        # METIS has no signature, so any word on columns or the header says that this is a list of edges.
        return read_metis(text, origin) if form.header is None and not request.names() else None
    if request.names():
        raise origin.error(f"columns= (--item) and where= (--where) do not apply to a {name} file")
    return _READERS[name](text, origin)


def _read_ends(grid: Grid, form: Format, request: Request) -> list[list[str]]:
    columns = find_columns(grid, form, request)
    ends = [columns.find(name, _COLUMNS) for name in request.items] or _choose_ends(columns, request)
    if ends[0] == ends[1]:
        raise grid.origin.error(f"{_COLUMNS} names twice the column {columns.label(ends[0])}")
    filters = find_filters(columns, request.conditions)
    cells = grid.body(columns.layout, sorted({*ends, *(column for column, _ in filters)}))
    cells = data_rows(cells, columns, filters, None)
    first, second = texts = [cells.text(end) for end in ends]
    for end, values in zip(ends, texts, strict=True):
        if not all(values):
            line = int(cells.lines[values.index("")])
            raise grid.origin.error("an edge needs two ends, but this one is empty", line, columns.label(end))
    if form.header is None and not (columns.layout.headers or columns.typed):
        _note_first_row(columns, first, second, are_numbers=bool(set(ends) & set(columns.layout.numeric)))
    kinds = [bool(_OTHER_SIDE.fullmatch(words_of(columns.name(end)))) for end in ends]
    if sum(kinds) == 1 and not set(first).isdisjoint(second):
        grid.origin.note(
            f"the columns {columns.labels(ends)} share ids, and each is read as one vertex; if they number "
            "two kinds of thing, put a letter before the ids of one"
        )
    return texts


def _choose_ends(columns: Columns, request: Request) -> list[int]:
    filled = [column for column in range(columns.layout.width) if columns.sample(column)]
    named = [[column for column in filled if names_end(columns.name(column), end)] for end in (0, 1)]
    if all(len(matches) == 1 for matches in named):
        return [matches[0] for matches in named]
    if len(filled) < 2:
        raise columns.origin.error(f"an edge needs two columns; {columns.summary()}", columns.layout.start)
    tags = set(map(str.lower, columns.sample(0))) if {1, 2} <= set(columns.layout.numeric) else set()
    if {"e"} < tags <= set("cenv") and not request.conditions:
        raise columns.origin.error(
            "this looks like DIMACS with no 'p edge' line; add one, or give where='1=e' (--where 1=e)"
        )
    if tags in ({"a"}, {"edge"}) or {"e"} <= tags <= set("cenv"):
        columns.origin.note(f"the edges are read from the columns 2, 3; for others, give {_COLUMNS}")
        return [1, 2]
    if _is_matrix(columns):
        raise columns.origin.error(
            "this looks like an adjacency matrix, which is not read: give it to from_graph as a scipy.sparse "
            f"array; if it is a list of edges, give {_COLUMNS}"
        )
    if len(filled) > 2:
        # pandas writes its index first, under an empty name.
        ends = ([column for column in filled if columns.name(column)] or filled)[:2]
        filled = ends if len(ends) == 2 else filled[:2]
        columns.origin.note(
            f"the edges are read from the columns {columns.labels(filled)}; for others, give {_COLUMNS}"
        )
    return filled


def _is_matrix(columns: Columns) -> bool:
    """Say whether all but the labels is a square that is binary, symmetric or zero on the diagonal."""
    layout = columns.layout
    for labelled in (0, 1):
        size, rows = layout.width - labelled, [row.cells[labelled:] for row in layout.sample]
        is_square = len(rows) == size or HEAD_ROWS // 2 < len(rows) < size
        if size > 2 and is_square and all(len(row) == size for row in rows):
            corner = np.array([row[: len(rows)] for row in rows], dtype=object)
            corner = np.frompyfunc(lambda cell: re.sub(r"\.0*(?:e\+00)?$", "", cell) or "0", 1, 1)(corner)
            if set(corner.flat) <= {"0", "1"} or (corner == corner.T).all() or {*corner.diagonal()} == {"0"}:
                return True
    return False


def _note_first_row(columns: Columns, first: list[str], second: list[str], *, are_numbers: bool) -> None:
    """The first row may be a header, whose words never come up again, or the sizes of the graph."""
    row, pair = columns.layout.sample[0], (first[0], second[0])
    if are_numbers:
        sizes = {str(len(first) - 1), f"{(len(first) - 1) / 2:.15g}"}
        stated = [
            vertices for vertices, edges in (pair, pair[::-1]) if edges in sizes and vertices.isdecimal()
        ]
        rest = {*first[1:], *second[1:]} if stated else set()
        numbers = list(map(count_of, rest))
        if not numbers or min(numbers) < 0 or max(len(rest), *numbers) > count_of(stated[0]):
            return
        doubt = f"it may be the sizes of the graph: if so, header={row.line} (--header {row.line}) skips it"
    elif {*pair}.isdisjoint(first[1:HEAD_ROWS] + second[1:HEAD_ROWS]):
        doubt = f"if it is a header, give {option('header')}"
    else:
        return
    columns.origin.note(f"{row.quoted()} is read as an edge; {doubt}", row.line)


def _number_vertices(ends: list[list[str]]) -> Edges:
    """Number the vertices in the order in which they first appear."""
    codes: dict[str, int] = defaultdict(count().__next__)
    numbers = np.fromiter(map(codes.__getitem__, chain.from_iterable(zip(*ends, strict=True))), np.int64)
    return Edges(numbers[0::2], numbers[1::2], np.array(list(codes), dtype=object))
