"""Cells to items, those that occur more than once, and ids as a lookup function expects them."""

import re
from collections.abc import Sequence
from decimal import Decimal
from functools import lru_cache
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from disttest.files.columns.names import Columns
from disttest.files.formats.grid import Cells
from disttest.files.messages import option
from reductions.sources.catalogue import Catalogue
from reductions.sources.items import as_items, object_array

_INTEGER = r"(?:0|-?[1-9]\d{0,17})"
_ROW = re.compile(rf"[\[(]?\s*{_INTEGER}(?:[\s,;]+{_INTEGER})*\s*[\])]?", re.ASCII)
_FLOAT = re.compile(r"(?<![\w.])-?\d{1,17}\.\d{1,20}(?:e\+[01]\d)?(?![\w.])", re.ASCII)


def first_occurrences(items: NDArray[Any]) -> NDArray[np.int64] | None:
    """Return for each row the first row with the same id, or None if no id repeats."""
    if items.dtype == object:
        # Sorting hashes takes a fraction of the time and memory of a catalogue, which is left for a clash.
        hashes = np.fromiter(map(hash, items), dtype=np.int64, count=len(items))
        if np.diff(np.sort(hashes)).all():
            return None
        _, starts, codes = np.unique(hashes, return_index=True, return_inverse=True)
        if (items == items[starts[codes]]).all():
            return starts[codes]
    codes, fresh = Catalogue().add(items)
    return None if fresh.all() else np.flatnonzero(fresh)[codes]


def labels(cells: Cells, columns: Columns, chosen: Sequence[int]) -> NDArray[Any]:
    """Return one label for each row: the text of one column, or a tuple of several. Rows stay rows."""
    stored = cells.stored.get(chosen[0]) if len(chosen) == 1 else None
    if stored is not None and (stored.ndim == 2 or stored.dtype == object):
        try:
            return _as_rows(as_items(stored, "the column"))
        except ValueError as error:
            raise columns.origin.error(str(error), column=columns.labels(chosen)) from None
    texts = [cells.text(column) for column in chosen]
    if not any(map(all, texts)) and not all(filled := list(map(any, zip(*texts, strict=True)))):
        text = f"the id is empty; all such rows share one id, unless {option('where')} leaves them out"
        columns.origin.note(text, int(cells.lines[filled.index(False)]), columns.labels(chosen))
    values = texts[0] if len(texts) == 1 else zip(*texts, strict=True)
    return np.fromiter(values, dtype=object, count=len(cells.lines))


def are_integers(items: NDArray[Any]) -> bool:
    """Say whether all ids are integers, or rows of them, written in the usual way. `0110` is none."""
    if items.dtype != object:
        return False
    texts = [text for item in set(items) if (text := _as_text(item)) is not None]
    is_bits = len({*map(len, texts)}) == 1 and len(texts[0]) > 2 and not "".join(texts).strip("01")
    return len(texts) == len(set(items)) and not is_bits and all(map(_ROW.fullmatch, texts))


def as_integers(items: NDArray[Any]) -> NDArray[Any]:
    """Turn the ids that are integers into integers, and rows of them into rows."""
    if items.dtype != object:
        return items
    numbers = {item: _integers(item) for item in set(items)}
    return _as_rows(as_items(object_array([numbers[item] for item in items])))


def _as_rows(items: NDArray[Any]) -> NDArray[Any]:
    """Return tuples as the rows of an array, if they are of one length and all integers or all fractions."""
    if items.dtype != object or set(map(type, items)) != {tuple} or len(set(map(len, items))) > 1:
        return items
    kinds = set(map(type, chain.from_iterable(items)))
    if kinds not in ({int}, {float}):
        return items
    try:
        return np.array(items.tolist(), np.int64 if kinds == {int} else np.float64)
    except OverflowError:
        return items


def _as_text(item: Any) -> str | None:
    if isinstance(item, tuple) and all(isinstance(part, str) and part for part in item):
        return f"({','.join(map(spelt_whole, item))})"
    if not isinstance(item, str):
        return None
    return _FLOAT.sub(lambda found: spelt_whole(found[0]), item) if "." in item else item


@lru_cache(maxsize=1024)
def spelt_whole(cell: str) -> str:
    """Spell as an integer a whole number that was saved as a float: `1.0`, `−1,0` or `-1.000e+00`."""
    text = re.sub(",0$", ".0", cell.replace("−", "-")).lower()
    return str(int(value)) if _FLOAT.fullmatch(text) and (value := Decimal(text)) == int(value) else cell


def _integers(item: Any) -> Any:
    text = _as_text(item)
    if text is None or not _ROW.fullmatch(text):
        return item
    row = tuple(map(int, re.findall(r"-?\d+", text)))
    return row if len(row) > 1 or text[0] in "[(" else row[0]
