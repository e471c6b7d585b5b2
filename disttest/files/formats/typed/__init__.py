"""Formats whose values have types, so that nothing is left to guess: Parquet, JSON and NumPy's.

Each is opened as a `Frame`. Text in them is exact, blanks and all, and numbers are never respelt.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from disttest.files.formats import limits
from disttest.files.formats.grid import HEAD_ROWS, Cells, Layout, Row
from disttest.files.formats.spelling import Stored, spell, spell_all
from disttest.files.messages import Origin

Values: TypeAlias = list[str] | NDArray[Any]
"""Texts, or what `Cells.stored` holds."""


@attrs.frozen(eq=False)
class Frame:
    """Columns of one length. `read(column, count)` gives the start of one, and a name may be empty.

    `index` lists the columns that the file itself calls ids. `counts` says that it maps items to numbers.
    """

    origin: Origin
    names: list[str]
    lines: Sequence[int]
    read: Callable[[int, int], Values]
    index: list[int] = attrs.Factory(list)
    counts: bool = False
    separator: None = None

    def __attrs_post_init__(self) -> None:
        limits.check_columns(len(self.names), self.origin)

    def head(self) -> list[Row]:
        """Return the first rows."""
        lines = self.lines[:HEAD_ROWS]
        columns = (self.read(column, len(lines)) for column in range(len(self.names)))
        texts = [values if isinstance(values, list) else spell_all(values) for values in columns]
        return [Row(line, list(cells)) for line, cells in zip(lines, zip(*texts, strict=True), strict=False)]

    def body(self, layout: Layout, columns: Sequence[int]) -> Cells:
        """Return these columns of all the rows."""
        lines = self.lines
        found = {column: self.read(column, len(lines)) for column in columns}
        return Cells(
            np.arange(lines.start, lines.stop) if isinstance(lines, range) else np.array(lines, np.int64),
            {column: values for column, values in found.items() if isinstance(values, list)},
            stored={column: values for column, values in found.items() if not isinstance(values, list)},
        )


def nested_values(values: list[Any], origin: Origin) -> Values:
    """Return texts, or tuples where there are lists."""
    if {dict, list}.isdisjoint(map(type, values)):
        return list(map(spell, values))
    items = (_frozen(value, 0, origin) if type(value) in (dict, list) else spell(value) for value in values)
    return np.fromiter(items, dtype=object, count=len(values))


def _frozen(value: Any, depth: int, origin: Origin) -> Any:
    if depth > limits.MAX_DEPTH:
        raise origin.error(f"a value is nested past the limit of {limits.MAX_DEPTH} levels")
    if isinstance(value, dict):
        return tuple((key, _frozen(value[key], depth + 1, origin)) for key in sorted(value))
    if not isinstance(value, list):
        return float(value) if isinstance(value, Stored) else value
    if set(map(type, value)) <= {int, str}:
        return tuple(value)
    return tuple(_frozen(part, depth + 1, origin) for part in value)
