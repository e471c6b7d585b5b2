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
from reductions.sources.space import Space
from reductions.sources.space.cells import Layout

#: The limits on what is learned. They bound time and memory, and have no bearing on any guarantee.
MOST_VALUES = 64
MOST_BITS = 16384
MOST_COLUMNS = 16384


@attrs.frozen(eq=False)
class Coding:
    #: For each column, the values seen in it.
    alphabets: list[NDArray[Any]]
    layout: Layout

    @classmethod
    def of(cls, items: Items) -> "Coding | None":
        """The coding of these items, or None if they are not rows within the limits."""
        space = Space.of(items)
        if space.layout is None or space.layout.length > MOST_COLUMNS:
            return None
        sizes = list(map(len, space.alphabets))
        within = max(sizes) <= MOST_VALUES and sum(sizes) - len(sizes) <= MOST_BITS
        return cls(space.alphabets, space.layout) if within else None

    @cached_property
    def columns(self) -> Ints:
        """The column of each bit."""
        return np.repeat(np.arange(len(self.alphabets)), [len(values) - 1 for values in self.alphabets])

    def encode(self, items: Items) -> tuple[Mask, Mask]:
        """The bits, shaped (bits, items), and which items the coding has. The others' bits mean nothing."""
        cells, known = self.layout.to_cells(items)
        bits = []
        for values, column in zip(self.alphabets, np.ascontiguousarray(cells.T), strict=True):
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
        return self.layout.from_cells(cells.T)
