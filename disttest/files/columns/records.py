"""The steps that tables, logs and streams share, from cells to items and weights."""

from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from disttest.files.columns.bulk import read_bulk
from disttest.files.columns.items import labels
from disttest.files.columns.layout import find_columns
from disttest.files.columns.names import Columns
from disttest.files.columns.packed import PackedIds
from disttest.files.columns.roles import Roles, assign_roles
from disttest.files.columns.rows import (
    apply_filters,
    check_filters,
    drop_footnotes,
    drop_unweighted,
    note_marked,
    refuse_overlong,
)
from disttest.files.columns.weights import WeightParser, Weights
from disttest.files.formats import open_grid
from disttest.files.formats.parquet import ParquetGrid
from disttest.files.messages import option
from disttest.files.options import FilePath, Format, Request


@attrs.frozen(eq=False)
class Records:
    """The rows of a file, in order. `items` is None where no column holds ids."""

    columns: Columns
    roles: Roles
    lines: NDArray[np.int64] | range
    items: NDArray[Any] | PackedIds | None
    weights: Weights
    chains: NDArray[Any] | None


def read_records(path: FilePath, request: Request, form: Format) -> Records:
    """Read and check every row that the request keeps."""
    grid = open_grid(path, form)
    columns = find_columns(grid, form, request.names())
    roles = assign_roles(columns, request)
    bulk = None if request.draws else read_bulk(grid, columns, roles, form.decimal, request.log)
    if bulk is not None:
        lines = range(columns.layout.start, columns.layout.start + len(bulk.weights.values))
        return Records(columns, roles, lines, bulk.items, bulk.weights, None)
    if isinstance(grid, ParquetGrid) and grid.stores_numbers(roles.weight):
        form = attrs.evolve(form, decimal=".")
    parser = weight_parser(columns, roles, request, form, grid.separator)
    cells = grid.body(columns.layout, roles.used())
    del grid  # The text is as large as the cells, and no longer needed.
    note_marked(cells, columns)
    cells = drop_footnotes(cells, columns, roles.weight)
    refuse_overlong(cells, columns)
    check_filters(cells, columns, roles.filters)
    cells = apply_filters(cells, roles.filters)
    if not len(cells.lines):
        raise columns.origin.error(f"no row meets all of {option('where')}")
    cells = drop_unweighted(cells, columns, roles.weight)
    if not len(cells.lines):
        raise columns.origin.error("every weight is empty", column=columns.label(roles.weight))
    weights = parser.parse(cells.columns.pop(roles.weight), cells.lines)
    items = labels(cells, columns, roles.items) if roles.items else None
    chains = None if roles.chain is None else labels(cells, columns, [roles.chain])
    return Records(columns, roles, cells.lines, items, weights, chains)


def weight_parser(
    columns: Columns, roles: Roles, request: Request, form: Format, separator: str | None
) -> WeightParser:
    """Set up the reading of the column of weights."""
    label = columns.label(roles.weight)
    return WeightParser(columns.origin, label, separator, form.decimal, request.log, positive=request.draws)
