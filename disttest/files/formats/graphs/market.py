"""Matrix Market coordinate files, as adjacency matrices.

The format is described at https://math.nist.gov/MatrixMarket/formats.html. `scipy.io.mmread` is not used
because it mirrors a symmetric matrix, so that every edge would be reported as a repeat.
"""

import re

import attrs
import numpy as np
from numpy.typing import NDArray

from disttest.files.formats.graphs.numbered import MISCOUNT, Edges, count_of, number_edges
from disttest.files.formats.grid import Cells, Layout, Row
from disttest.files.formats.text.delimited import TextGrid
from disttest.files.messages import Origin, counted, quote
from disttest.files.options import SPACES


def read_matrix_market(text: str, origin: Origin) -> Edges:
    """Return an edge for each entry that is not zero."""
    width = _entry_width(text, origin)
    grid = TextGrid(text, origin, SPACES)
    head = grid.head()
    at = next((index for index, row in enumerate(head) if row.cells[0][:1].isdigit()), None)
    if at is None:
        raise origin.error("the size line is missing")
    size_row, layout = head[at], Layout(head[at].line + 1, width, [], [], list(range(width)))
    cells = grid.body(layout, range(width))
    commented = _commented_sizes(head[at - 1], len(cells.lines) + 1)
    if commented and not _states(size_row, len(cells.lines)):
        size_row, cells = commented, grid.body(attrs.evolve(layout, start=size_row.line), range(width))
    size = _read_size(size_row, len(cells.lines), origin)
    if cells.overlong:
        row = cells.overlong[0]
        raise origin.error(f"the banner calls for {width} numbers to an entry, not {row.quoted()}", row.line)
    edges = number_edges([cells.columns[0], cells.columns[1]], cells.lines.tolist(), size, origin)
    present = _non_zero(cells, width, origin)
    return Edges(edges.first[present], edges.second[present], edges.vertices)


def _entry_width(text: str, origin: Origin) -> int:
    words = re.split("(?i)MatrixMarket", text, maxsplit=1)[1].partition("\n")[0].lower().split()
    if words[:2] != ["matrix", "coordinate"]:
        raise origin.error(f"a graph is a 'matrix coordinate' file, not {quote(' '.join(words))}", 1)
    return 2 if "pattern" in words else 4 if "complex" in words else 3


def _states(row: Row, entries: int) -> bool:
    return row.cells == [row.cells[0], row.cells[0], str(entries)]


def _commented_sizes(comment: Row, entries: int) -> Row | None:
    """Some collections of graphs put the size line in a comment, with the entries last or first."""
    words = " ".join(comment.cells).lstrip("%").split() or [""]
    rows = (Row(comment.line, cells) for cells in (words, words[::-1]))
    return next((row for row in rows if _states(row, entries)), None)


def _read_size(row: Row, found: int, origin: Origin) -> int:
    if len(row.cells) != 3 or min(map(count_of, row.cells)) < 0:
        raise origin.error(f"the size line must give rows, columns and entries, not {row.quoted()}", row.line)
    rows, columns, entries = map(int, row.cells)
    if rows != columns:
        raise origin.error(f"an adjacency matrix is square, not {rows:,} by {columns:,}", row.line)
    if entries != found:
        raise origin.error(f"{entries:,} entries are stated here, but {found:,} follow; {MISCOUNT}", row.line)
    return rows


def _non_zero(cells: Cells, width: int, origin: Origin) -> NDArray[np.bool_]:
    present = np.full(len(cells.lines), width == 2)
    for column in range(2, width):
        for index, text in enumerate(cells.columns[column]):
            try:
                present[index] |= float(text) != 0
            except ValueError:
                line = int(cells.lines[index])
                raise origin.error(f"{quote(text)} is not a number", line, str(column + 1)) from None
    if not present.all():
        zeros = counted(int((~present).sum()), "zero")
        origin.note(f"a stored zero is no edge; skipped {zeros}", int(cells.lines[present.argmin()]))
    return present
