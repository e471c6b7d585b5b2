"""Cells to items, and finding the items that occur more than once."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from disttest.files.columns.names import Columns
from disttest.files.formats.grid import Cells
from disttest.files.messages import option


def first_occurrences(items: NDArray[Any]) -> NDArray[np.int64] | None:
    """Return for each row the first row with the same id, or None if no id repeats."""
    # Sorting hashes takes a fraction of the time and memory of a dictionary of every id.
    hashes = np.fromiter(map(hash, items), dtype=np.int64, count=len(items))
    ordered = np.sort(hashes)
    if not (ordered[1:] == ordered[:-1]).any():
        return None
    order = np.argsort(hashes)
    starts = np.flatnonzero(np.r_[True, ordered[1:] != ordered[:-1]])
    first = np.empty(len(items), dtype=np.int64)
    first[order] = np.repeat(np.minimum.reduceat(order, starts), np.diff(starts, append=len(items)))
    later = np.flatnonzero(first != np.arange(len(items)))
    return first if (items[later] == items[first[later]]).all() else _by_dictionary(items)


def _by_dictionary(items: NDArray[Any]) -> NDArray[np.int64] | None:
    seen: dict[object, int] = {}
    first = np.fromiter(map(seen.setdefault, items, range(len(items))), dtype=np.int64, count=len(items))
    return None if len(seen) == len(items) else first


def labels(cells: Cells, columns: Columns, chosen: Sequence[int]) -> NDArray[Any]:
    """Return one label for each row: the text of one column, or a tuple of several."""
    texts = [cells.columns[column] for column in chosen]
    values = texts[0] if len(texts) == 1 else zip(*texts, strict=True)
    array = np.fromiter(values, dtype=object, count=len(cells.lines))
    if not any(map(all, texts)):
        empty = next((index for index, parts in enumerate(zip(*texts, strict=True)) if not any(parts)), None)
        if empty is not None:
            columns.origin.note(
                f"the id is empty; all such rows share one id, unless {option('where')} leaves them out",
                int(cells.lines[empty]),
                columns.labels(chosen),
            )
    return array
