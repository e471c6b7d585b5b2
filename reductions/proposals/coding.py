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


def past_limits(space: Space, count: int) -> str:
    """In words, the limit that ``count`` rows of this space pass, or nothing if they pass none."""
    if (length := space.length or 0) > MOST_COLUMNS:
        return f"the rows have {length:,} columns, and the limit is {MOST_COLUMNS:,}"
    if count <= MOST_VALUES and (count - 1) * length <= MOST_BITS:
        return ""
    sizes = np.array(list(map(len, space.alphabets)), int)
    if (most := sizes.max(initial=0)) > MOST_VALUES:
        return f"column {sizes.argmax()} has shown {most:,} values, and the limit is {MOST_VALUES}"
    if (bits := sizes.sum() - length) > MOST_BITS:
        return (
            f"the columns have shown {bits:,} values beyond the first of each, and the limit is {MOST_BITS:,}"
        )
    return ""


@attrs.frozen(eq=False)
class Coding:
    #: For each column, the values seen in it.
    alphabets: list[NDArray[Any]]
    layout: Layout

    @classmethod
    def of(cls, items: Items) -> "Coding | None":
        """The coding of these items, or None if they are not rows within the limits."""
        space = Space.of(items)
        return (
            None
            if space.layout is None or past_limits(space, len(items))
            else cls(space.alphabets, space.layout)
        )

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
