"""The steps that tables, logs and streams share, from cells to items and weights."""

from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from disttest.files.columns.bulk import read_bulk
from disttest.files.columns.bulk.packed import PackedIds
from disttest.files.columns.items import as_integers, labels
from disttest.files.columns.layout import find_columns
from disttest.files.columns.names import Columns
from disttest.files.columns.roles import Roles, assign_roles
from disttest.files.columns.rows import data_rows, drop_empty, drop_padding
from disttest.files.columns.weights import WeightColumn, WeightParser, parse_counts
from disttest.files.formats import Opened, as_grid
from disttest.files.formats.grid import Cells
from disttest.files.messages import Origin, quote
from disttest.files.options import Format, Request
from reductions.sources.items import item_at


@attrs.frozen(eq=False)
class Records:
    """The rows of a file, in order. `items` is None where no column holds ids."""

    columns: Columns
    roles: Roles
    lines: NDArray[np.int64] | range
    items: NDArray[Any] | PackedIds | None
    weights: WeightColumn
    chains: NDArray[Any] | None = None
    counts: NDArray[np.int64] | None = None

    @property
    def weight_label(self) -> str | None:
        """The column of weights, for messages."""
        return None if self.roles.weight is None else self.columns.label(self.roles.weight)

    def item_names(self, request: Request) -> tuple[str, ...]:
        """The headers of an item's columns, where the file set their order and the caller did not."""
        names = tuple(map(self.columns.name, self.roles.items))
        return names if len(names) > 1 and all(names) and not request.items else ()

    def quoted(self, index: int) -> str:
        """Show the item of a row in a message."""
        return "this row" if self.items is None else quote(item_at(self.items[index : index + 1], 0))


@attrs.frozen
class RecordReader:
    """Reads the rows of one file, at once or in parts. With no column of weights, each weight is 1."""

    columns: Columns
    roles: Roles
    request: Request
    decimal: str | None
    parser: WeightParser | None

    @classmethod
    def of(cls, columns: Columns, request: Request, form: Format, separator: str | None) -> "RecordReader":
        """Give each column its role."""
        roles, parser = assign_roles(columns, request), None
        if roles.weight is not None:
            label = columns.label(roles.weight)
            parser = WeightParser(columns.origin, label, separator, form.decimal, request)
        return cls(columns, roles, request, form.decimal, parser)

    def read(self, cells: Cells) -> Records:
        """Read rows of data. Those that have no weight, or were never drawn, are left out."""
        columns, roles, counts = self.columns, self.roles, None
        if roles.weight is not None:
            cells = drop_empty(cells, columns, roles.weight, cells.filled(roles.weight), "weight")
        if roles.multiplicity is not None:
            counts = parse_counts(cells, columns, roles.multiplicity, self.decimal)
            cells, counts = cells.select(counts > 0), counts[counts > 0]
        if self.parser is None or roles.weight is None:
            weights = WeightColumn(np.ones(len(cells.lines)), log=False)
        else:
            weights = self.parser.parse(cells, roles.weight)
            cells.columns.pop(roles.weight, None)
        items = labels(cells, columns, roles.items) if roles.items else None
        items = as_integers(items) if items is not None and self.request.integer_ids else items
        chains = None if roles.chain is None else labels(cells, columns, [roles.chain])
        return Records(columns, roles, cells.lines, items, weights, chains, counts)


def read_records(opened: Opened, origin: Origin, request: Request, form: Format) -> Records:
    """Read and check every row that the request keeps."""
    grid = as_grid(opened, origin, form, request)
    reader = RecordReader.of(find_columns(grid, form, request), request, form, grid.separator)
    columns, roles = reader.columns, reader.roles
    if bulk := read_bulk(grid, columns, roles, form.decimal, request):
        (items, weights), start = bulk, columns.layout.start
        return Records(columns, roles, range(start, start + len(weights.values)), items, weights)
    cells = grid.body(columns.layout, roles.used())
    del grid, opened  # The text is as large as the cells, and no longer needed.
    cells = data_rows(cells, columns, roles.filters, roles.weight)
    cells = drop_padding(cells, columns, roles.items, roles.multiplicity) if roles.weight is None else cells
    records = reader.read(cells)
    if not len(records.lines):
        problem = "every weight is empty" if records.counts is None else "no row has a weight and a count"
        raise columns.origin.error(problem, column=records.weight_label)
    return records
