"""A graph, from a list of edges or a Matrix Market file."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from disttest.files.columns.doubts import note_lookalikes
from disttest.files.columns.items import first_occurrences
from disttest.files.columns.layout import find_columns
from disttest.files.columns.names import Columns, names_end
from disttest.files.columns.roles import find_filters
from disttest.files.columns.rows import (
    apply_filters,
    check_filters,
    drop_footnotes,
    note_marked,
    refuse_overlong,
)
from disttest.files.formats import open_grid
from disttest.files.formats.grid import Cells, Grid
from disttest.files.formats.market import is_matrix_market, read_matrix_market
from disttest.files.formats.text.delimited import TextGrid
from disttest.files.messages import option, quote
from disttest.files.options import Column, Condition, FilePath, Format, Where, column_names, parse_where
from reductions.sources.graph import graph_source
from reductions.sources.table import TableSource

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
        A list of edges in any format that `read_table` takes, or a Matrix Market coordinate file.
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
        Vertices are text, as written. Those of a Matrix Market file are ``"1"`` to its stated size.
    """
    names, conditions = column_names(columns, "columns"), parse_where(where)
    if columns is not None and len(names) != 2:
        raise ValueError(f"{_COLUMNS} must name the two ends of an edge, not {quote(columns)}")
    form = Format(encoding=encoding, separator=separator, header=header, sheet=sheet)
    grid = open_grid(path, form, numbers=False)
    if isinstance(grid, TextGrid) and is_matrix_market(grid.text):
        if names or conditions:
            raise grid.origin.error(f"{_COLUMNS} and {option('where')} do not apply to a Matrix Market file")
        first, second, vertices = read_matrix_market(grid.text, grid.origin)
    else:
        first, second, vertices = _number_vertices(_read_ends(grid, form, names, conditions))
        note_lookalikes(vertices, grid.origin)
    try:
        return graph_source(first, second, vertices, simple=simple)
    except ValueError as error:
        raise grid.origin.error(str(error)) from None


def _read_ends(grid: Grid, form: Format, names: list[str], conditions: list[Condition]) -> list[list[str]]:
    columns = find_columns(grid, form, [*names, *(condition.column for condition in conditions)])
    ends = [columns.find(name, _COLUMNS) for name in names] or _choose_ends(columns)
    if ends[0] == ends[1]:
        raise grid.origin.error(f"{_COLUMNS} names twice the column {columns.label(ends[0])}")
    _note_first_row(columns, ends, form)
    filters = find_filters(columns, conditions)
    cells = grid.body(columns.layout, sorted({*ends, *(column for column, _ in filters)}))
    note_marked(cells, columns)
    cells = drop_footnotes(cells, columns, None)
    refuse_overlong(cells, columns)
    check_filters(cells, columns, filters)
    cells = apply_filters(cells, filters)
    _refuse_loose_ends(cells, columns, ends)
    return [cells.columns[end] for end in ends]


def _choose_ends(columns: Columns) -> list[int]:
    filled = [column for column in range(columns.layout.width) if columns.sample(column)]
    named = [[column for column in filled if names_end(columns.name(column), end)] for end in (0, 1)]
    if all(len(matches) == 1 for matches in named):
        return [matches[0] for matches in named]
    if len(filled) < 2:
        raise columns.origin.error(f"an edge needs two columns; {columns.summary()}", columns.layout.start)
    if len(filled) > 2:
        # pandas writes its index first, under an empty name.
        ends = ([column for column in filled if columns.name(column)] or filled)[:2]
        filled = ends if len(ends) == 2 else filled[:2]
        columns.origin.note(
            f"the edges are read from the columns {columns.labels(filled)}; {_COLUMNS} picks others"
        )
    return filled


def _note_first_row(columns: Columns, ends: list[int], form: Format) -> None:
    """Where vertices are words, only their coming up again shows that the first row is no header."""
    layout = columns.layout
    if form.header is not None or layout.headers or set(ends) & set(layout.numeric):
        return
    first, *rest = layout.sample
    if not {first.cell(end) for end in ends} & {row.cell(end) for row in rest for end in ends}:
        text = f"{first.quoted()} is read as an edge; if it is a header, give {option('header')}"
        columns.origin.note(text, first.line)


def _refuse_loose_ends(cells: Cells, columns: Columns, ends: list[int]) -> None:
    for end in ends:
        if not all(cells.columns[end]):
            line = int(cells.lines[cells.columns[end].index("")])
            raise columns.origin.error(
                "an edge needs two ends, but this one is empty", line, columns.label(end)
            )


def _number_vertices(ends: list[list[str]]) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[Any]]:
    """Number the vertices in the order in which they first appear."""
    labels = np.array(ends, dtype=object).ravel(order="F")
    positions = np.arange(len(labels), dtype=np.int64)
    first = first_occurrences(labels)
    first = positions if first is None else first
    is_first = first == positions
    codes = (np.cumsum(is_first) - 1)[first]
    return codes[0::2], codes[1::2], labels[is_first]
