"""What every file format is reduced to: rows of text cells, each with its line."""

import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, Protocol

import attrs
import numpy as np
from numpy.typing import NDArray

from disttest.files.formats.spelling import is_number, spell_all
from disttest.files.messages import Origin, quote

HEAD_ROWS = 200
"""How many rows are studied to find the separator, the header and the columns of numbers."""

COMMENT_MARKS = "#%"
_COMMENT_STARTS = (*COMMENT_MARKS, "```")
_SPACED_MARK = re.compile(rf"[{COMMENT_MARKS}]+\s|```")
#: A spreadsheet's error values, which start like comments.
_ERRORS = ("#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!")


class Row(NamedTuple):
    """One row. Its cells are trimmed, unless they were quoted."""

    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        """Return a cell; those past the end of a short row are empty."""
        return self.cells[column] if column < len(self.cells) else ""

    def quoted(self) -> str:
        """Show the row in a message."""
        return quote(" | ".join(filter(None, self.cells)))


@attrs.frozen
class Layout:
    """Where the data starts, and what its columns are called.

    `headers` has the names on each line of the header, the main line first. `commented` says that they
    come from a comment, which may be no header at all. `sample` is the first rows of data.
    """

    start: int
    width: int
    headers: list[list[str]]
    sample: list[Row]
    numeric: list[int]
    commented: bool = False


@attrs.frozen(eq=False)
class Cells:
    """Some columns of a run of rows.

    `overlong` lists the rows that are wider than the table, and `marked` those that start like a comment
    but have the shape of data. A typed format puts a column in `stored` instead of `columns` if it holds
    numbers (masked where empty), rows of numbers or tuples.
    """

    lines: NDArray[np.int64]
    columns: dict[int, list[str]]
    overlong: list[Row] = attrs.Factory(list)
    marked: list[Row] = attrs.Factory(list)
    stored: dict[int, NDArray[Any]] = attrs.Factory(dict)

    def text(self, column: int) -> list[str]:
        """Return a column as text, however it is stored."""
        return self.columns[column] if column in self.columns else spell_all(self.stored[column])

    def filled(self, column: int) -> NDArray[np.bool_]:
        """Mark the cells of a column that are not empty."""
        if column in self.columns:
            return np.fromiter(map(bool, map(str.strip, self.columns[column])), np.bool_, len(self.lines))
        values = self.stored[column]
        if values.dtype == object:
            return np.asarray(values != "")
        return ~np.ma.getmaskarray(values if values.ndim == 1 else values[:, 0])

    def select(self, keep: NDArray[np.bool_]) -> "Cells":
        """Return the rows that a mask keeps."""
        columns = {key: np.array(cells, dtype=object)[keep].tolist() for key, cells in self.columns.items()}
        stored = {key: values[keep] for key, values in self.stored.items()}
        return Cells(self.lines[keep], columns, self.overlong, stored=stored)


class Grid(Protocol):
    """A file opened as rows and columns."""

    @property
    def origin(self) -> Origin:
        """The file, for messages."""

    @property
    def separator(self) -> str | None:
        """What divides the cells of a text file; None in other formats."""

    def head(self) -> list[Row]:
        """Return the first rows that are not blank."""

    def body(self, layout: Layout, columns: Sequence[int]) -> Cells:
        """Return these columns of all the rows of data."""


def is_comment(cells: list[str]) -> bool:
    """Tell a comment from a row of data whose id starts with a mark, such as `#python,12`."""
    first = cells[0]
    if _SPACED_MARK.match(first):
        return True
    if not first.startswith(tuple(COMMENT_MARKS)) or first in _ERRORS:
        return False
    numbers = [is_number(cell) for cell in cells[1:] if cell]
    return not (any(numbers) if first.strip(COMMENT_MARKS) else numbers == [True])


def is_data(row: Row, layout: Layout) -> bool:
    """Say whether a row below the header is neither blank nor a comment."""
    first = row.cells[0]
    if not first.startswith(_COMMENT_STARTS) or first in _ERRORS:
        return any(row.cells)
    return _has_shape_of_data(row, layout) and not _SPACED_MARK.match(first)


def _has_shape_of_data(row: Row, layout: Layout) -> bool:
    if len(row.cells) < layout.width or any(row.cells[layout.width :]) or 0 in layout.numeric:
        return False
    if layout.numeric:
        return any(is_number(row.cell(column)) for column in layout.numeric)
    return bool(row.cells[0].strip(COMMENT_MARKS)) and all(row.cells[:2])


def take_head(rows: Iterable[Row]) -> list[Row]:
    """Return the first rows that are not blank, with the last of each run of comments."""
    head: list[Row] = []
    for row in rows:
        if not any(row.cells):
            continue
        if head and is_comment(row.cells) and is_comment(head[-1].cells):
            head.pop()
        head.append(row)
        if len(head) == HEAD_ROWS:
            break
    return head


def gather(rows: Iterable[Row], layout: Layout, columns: Sequence[int]) -> Cells:
    """Take some columns from the rows that hold data."""
    rows = list(rows)
    data = [row for row in rows if is_data(row, layout)]
    return Cells(
        np.array([row.line for row in data], dtype=np.int64),
        {column: [row.cell(column) for row in data] for column in columns},
        [row for row in data if any(row.cells[layout.width :])],
        [row for row in rows if row.cells[0].startswith(_COMMENT_STARTS) and _has_shape_of_data(row, layout)],
    )
