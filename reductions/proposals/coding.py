"""Rows, tuples or strings of one length, as bits and back.

A column with k values, commonest last, has k − 1 bits. Each says that the column holds its value, and none
is set for the last. A constant column has no bits.
"""

from collections import Counter
from collections.abc import Sized
from functools import cached_property
from typing import Any, cast

import attrs
import numpy as np
from numpy.typing import NDArray

from reductions.arrays import Ints, Items, Mask
from reductions.sources.items import hashables, object_array

#: The limits on what is learned. They bound time and memory, and have no bearing on any guarantee.
MOST_VALUES = 64
MOST_BITS = 4096
MOST_COLUMNS = 16384


@attrs.frozen(eq=False)
class Coding:
    #: For each column, the values seen in it.
    alphabets: list[NDArray[Any]]
    #: What an item is: a row of an array, a tuple, a str or bytes.
    kind: type

    @classmethod
    def of(cls, items: Items) -> "Coding | None":
        """The coding of these items, or None if they are not rows within the limits."""
        if len(items) == 0 or (items.ndim == 1 and type(items[0]) not in (tuple, str, bytes)):
            return None
        kind, width = type(items[0]), len(items[0])
        if not 0 < width <= MOST_COLUMNS:
            return None
        cells, fits = _cells(items, kind, width)
        alphabets, bits = [], 0
        for column in cells if fits.all() else ():
            alphabets.append(values := _alphabet(column))
            bits += len(values) - 1
            if len(values) > MOST_VALUES or bits > MOST_BITS:
                return None
        return cls(alphabets, kind) if alphabets else None

    @cached_property
    def columns(self) -> Ints:
        """The column of each bit."""
        return np.repeat(np.arange(len(self.alphabets)), [len(values) - 1 for values in self.alphabets])

    def encode(self, items: Items) -> tuple[Mask, Mask]:
        """The bits, shaped (bits, items), and which items the coding has. The others' bits mean nothing."""
        cells, known = _cells(items, self.kind, len(self.alphabets))
        bits = []
        for values, column in zip(self.alphabets, cells, strict=True):
            matches = values[:, None] == column
            known &= matches.any(axis=0)
            bits.append(matches[:-1])
        return np.concatenate(bits), known

    def decode(self, bits: Mask) -> Items:
        cells = np.empty((len(self.alphabets), bits.shape[1]), self.alphabets[0].dtype)
        start = 0
        for column, values in zip(cells, self.alphabets, strict=True):
            own = bits[start : start + len(values) - 1]
            column[:] = values[len(own) - np.arange(len(own), 0, -1, dtype=np.uint8) @ own]
            start += len(own)
        if self.kind is np.ndarray:
            return np.ascontiguousarray(cells.T)
        join = "".join if self.kind is str else self.kind
        return object_array([join(row) for row in cells.T.tolist()])


def _cells(items: Items, kind: type, width: int) -> tuple[NDArray[Any], Mask]:
    """The entries, shaped (columns, items), and which items are of this kind and width."""
    kind = tuple if kind is np.ndarray else kind
    if items.shape[1:] == (width,) and kind is tuple:
        return np.ascontiguousarray(items.T), np.ones(len(items), bool)
    values: list[Any] = hashables(items)
    lengths = [len(cast(Sized, value)) if isinstance(value, kind) else 0 for value in values]
    fits = np.equal(lengths, width)
    cells = np.full((len(items), width), None, object)
    entries = [entry for position in np.flatnonzero(fits) for entry in values[position]]
    cells[fits] = object_array(entries).reshape(-1, width)
    return cells.T, fits


def _alphabet(column: NDArray[Any]) -> NDArray[Any]:
    """The column's values, commonest last."""
    if len(column) == 1:
        return column.copy()
    if column.dtype == object:
        return object_array([value for value, _ in reversed(Counter(column.tolist()).most_common())])
    values, counts = np.unique(column, return_counts=True)
    return values[np.argsort(counts, kind="stable")]
