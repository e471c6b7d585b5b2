"""Matrix Market coordinate files, as adjacency matrices.

The format is described at https://math.nist.gov/MatrixMarket/formats.html. `scipy.io.mmread` is not used
because it mirrors a symmetric matrix, so that every edge would be reported as a repeat.
"""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from disttest.files.formats import limits
from disttest.files.formats.grid import Cells, Layout, Row, is_comment
from disttest.files.formats.text.delimited import TextGrid
from disttest.files.messages import Origin, counted, quote
from disttest.files.options import SPACES

_BANNER = re.compile(r"\s{0,99}.{0,20}?%+ ?MatrixMarket\b(.*)", re.IGNORECASE)
_COUNT = re.compile(r"\d{1,18}")


def is_matrix_market(text: str) -> bool:
    """Say whether a text starts with the format's banner."""
    return bool(_BANNER.match(text))


def read_matrix_market(
    text: str, origin: Origin
) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[Any]]:
    """Return the two ends of each edge, numbered from 0, and the labels of all vertices."""
    width = _entry_width(text, origin)
    grid = TextGrid(text, origin, SPACES)
    size_row = next((row for row in grid.head() if not is_comment(row.cells)), None)
    if size_row is None:
        raise origin.error("the size line is missing")
    size, entries = _read_size(size_row, origin)
    cells = grid.body(Layout(size_row.line + 1, width, [], [], list(range(width))), range(width))
    if cells.overlong:
        row = cells.overlong[0]
        raise origin.error(f"the banner calls for {width} numbers to an entry, not {row.quoted()}", row.line)
    if len(cells.lines) != entries:
        raise origin.error(
            f"{entries:,} entries are stated here, but {len(cells.lines):,} follow", size_row.line
        )
    first, second = (_indices(cells, column, size, origin) for column in (0, 1))
    present = _non_zero(cells, width, origin)
    vertices = np.fromiter(map(str, range(1, size + 1)), dtype=object, count=size)
    return first[present], second[present], vertices


def _entry_width(text: str, origin: Origin) -> int:
    match = _BANNER.match(text)
    words = match[1].lower().split() if match else []
    if words[:2] != ["matrix", "coordinate"]:
        raise origin.error(f"a graph is a 'matrix coordinate' file, not {quote(' '.join(words))}", 1)
    return 2 if "pattern" in words else 4 if "complex" in words else 3


def _read_size(row: Row, origin: Origin) -> tuple[int, int]:
    if len(row.cells) != 3 or not all(map(_COUNT.fullmatch, row.cells)):
        raise origin.error(f"the size line must give rows, columns and entries, not {row.quoted()}", row.line)
    rows, columns, entries = map(int, row.cells)
    if rows != columns:
        raise origin.error(
            f"an adjacency matrix is square, but this one is {rows:,} by {columns:,}", row.line
        )
    limits.check_count(rows, "vertices", origin)
    return rows, entries


def _indices(cells: Cells, column: int, size: int, origin: Origin) -> NDArray[np.int64]:
    texts = cells.columns[column]
    numbers = (int(text) if text.isdecimal() and len(text) < 19 else 0 for text in texts)
    indices = np.fromiter(numbers, dtype=np.int64, count=len(texts))
    bad = (indices < 1) | (indices > size)
    if bad.any():
        index = int(bad.argmax())
        problem = f"{quote(texts[index])} is not a vertex from 1 to {size:,}"
        raise origin.error(problem, int(cells.lines[index]), str(column + 1))
    return indices - 1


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
