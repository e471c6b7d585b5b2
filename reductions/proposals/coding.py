"""Rows, tuples or strings of one length, as bits and back.

A column with k values, commonest last, has k − 1 bits. Each says that the column holds its value, and none
is set for the last. A constant column has no bits.
"""

from functools import cached_property
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from reductions.arrays import Ints, Items, Mask
from reductions.proposals.polynomial import pieces
from reductions.sources.space import Space
from reductions.sources.space.cells import Layout

#: The limits on what is learned. They bound time and memory, and have no bearing on any guarantee.
MOST_VALUES = 64
#: This one is also the limit on the bits.
MOST_COLUMNS = 16384
#: The limit on both bits and columns, where the columns are independent and their odds are looked up.
MOST_INDEPENDENT = 2**18


def past_limits(space: Space, count: int, limit: int = MOST_COLUMNS) -> str:
    """In words, the limit that ``count`` rows of this space pass, or nothing if they pass none."""
    if (length := space.length or 0) > limit:
        return f"the rows have {length:,} columns, and the limit is {limit:,}"
    if count <= MOST_VALUES and (count - 1) * length <= limit:
        return ""
    sizes = np.array(list(map(len, space.alphabets)), int)
    if (most := sizes.max(initial=0)) > MOST_VALUES:
        return f"column {sizes.argmax()} has shown {most:,} values, and the limit is {MOST_VALUES}"
    if (bits := sizes.sum() - length) > limit:
        return f"the columns have shown {bits:,} values beyond the first of each, and the limit is {limit:,}"
    return ""


@attrs.frozen(eq=False)
class Coding:
    #: For each column, the values seen in it.
    alphabets: list[NDArray[Any]]
    layout: Layout

    @classmethod
    def of(cls, items: Items, limit: int = MOST_COLUMNS) -> "Coding | None":
        """The coding of these items, or None if they are not rows within the limits."""
        space = Space.of(items)
        if space.layout is None or past_limits(space, len(items), limit):
            return None
        return cls(space.alphabets, space.layout)

    @cached_property
    def columns(self) -> Ints:
        """The column of each bit."""
        return np.repeat(np.arange(len(self.alphabets)), [len(values) - 1 for values in self.alphabets])

    @cached_property
    def _values(self) -> tuple[NDArray[Any], NDArray[Any]]:
        """The value of each bit, and the last value of each column."""
        values, lasts = np.concatenate(self.alphabets), np.cumsum(list(map(len, self.alphabets))) - 1
        return np.delete(values, lasts), values[lasts]

    @property
    def kinds(self) -> Ints:
        """Equal for the bits that put the same value in place of the same last value."""
        values, lasts = self._values
        seen: dict[Any, int] = {}
        pairs = zip(values, lasts[self.columns], strict=True)
        return np.array([seen.setdefault(pair, len(seen)) for pair in pairs])

    def encode(self, items: Items) -> tuple[Mask, Mask]:
        """The bits, shaped (bits, items), and which items the coding has. The others' bits mean nothing."""
        (cells, known), (values, lasts) = self.layout.to_cells(items), self._values
        bits = np.empty((len(values), len(cells)), bool)
        for part in pieces(len(cells), len(values) + len(lasts), 2**20):
            bits[:, part] = (matches := cells[part].take(self.columns, axis=1) == values).T
            known[part] &= matches.sum(axis=1) + (cells[part] == lasts).sum(axis=1) == len(lasts)
        return bits, known

    def decode(self, bits: Mask) -> Items:
        values, lasts = self._values
        cells = np.tile(lasts, (bits.shape[1], 1))
        for part in pieces(len(cells), len(values)):
            rows, held = np.divmod(np.flatnonzero(bits[:, part].T), len(values))
            cells[part][rows, self.columns[held]] = values[held]
        return self.layout.from_cells(cells)
