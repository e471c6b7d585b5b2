"""Numbers that describe a state. Guesses at a fault are made of them, and evidence names them."""

from collections.abc import Hashable
from itertools import filterfalse
from typing import Any, NamedTuple

import numpy as np

from disttest.kernels.forms import items_of
from reductions.errors import show_item
from reductions.moves.local import States
from reductions.sources.items import hashables

# These bound the cost: the longest rows whose columns are compared in pairs, and the most parts of objects.
_MOST_PAIRED, _MOST_PARTS = 16, 256
#: Larger values are cut to this, which keeps their sums within float32.
_LARGEST = 1e12


class Change(NamedTuple):
    """In words, a rise of some trait and a fall."""

    rise: str
    fall: str = "lowered it"


class NumberTraits:
    """The sum of a row, its entries, and whether each two of them are equal."""

    def __init__(self, example: States) -> None:
        self._length = example.size * (example.ndim > 0)
        self._pairs = np.triu_indices(self._length * (self._length <= _MOST_PAIRED), 1)
        self.count = self.most = 1 + self._length + len(self._pairs[0])

    def of(self, states: States) -> Any:
        rows = np.clip(states.reshape(len(states), -1).astype(np.float64), -_LARGEST, _LARGEST)
        alike = rows[:, self._pairs[0]] == rows[:, self._pairs[1]]
        return np.column_stack((rows.sum(axis=1), rows[:, : self._length], alike))

    def change(self, trait: int) -> Change:
        if trait == 0:
            return Change("raised the row's sum" if self._length else "raised the state")
        if trait <= self._length:
            return Change(f"raised column {trait - 1}")
        first, second = (columns[trait - 1 - self._length] for columns in self._pairs)
        return Change(f"made columns {first} and {second} equal", "made them differ")


class ObjectTraits:
    """The length or sum of a state, and which parts it has: elements of a set, or entries at positions."""

    most = 1 + _MOST_PARTS

    def __init__(self) -> None:
        self._parts: dict[tuple[int | None, Hashable], int] = {}

    @property
    def count(self) -> int:
        return 1 + len(self._parts)

    def of(self, states: States) -> Any:
        traits, known = np.zeros((len(states), self.most), np.float32), self._parts
        for state, row in zip(hashables(items_of(states)), traits, strict=True):
            size, parts = _size_and_parts(state)
            row[0] = min(max(size, -_LARGEST), _LARGEST)
            for part in filterfalse(known.__contains__, parts):
                if len(known) < _MOST_PARTS:
                    known[part] = 1 + len(known)
            row[list(filter(None, map(known.get, parts)))] = 1
        return traits

    def change(self, trait: int) -> Change:
        if trait == 0:
            return Change("raised the state's length or sum")
        position, entry = list(self._parts)[trait - 1]
        return Change(
            f"added {show_item(entry)}" + f" at position {position}" * (position is not None), "took it away"
        )


def traits_for(start: States) -> NumberTraits | ObjectTraits:
    return NumberTraits(start[0]) if start.dtype.kind in "biuf" else ObjectTraits()


def _size_and_parts(state: Any) -> tuple[float, list[tuple[int | None, Hashable]]]:
    if isinstance(state, frozenset):
        # Text is hashed differently in each process, and one seed must give one result.
        return len(state), [(None, element) for element in sorted(state, key=repr)]
    if isinstance(state, tuple | str | bytes):
        is_numeric = isinstance(state, tuple) and set(map(type, state)) <= {int, bool}
        return sum(state) if is_numeric else len(state), list(enumerate(state))  # type: ignore[arg-type]
    return state if isinstance(state, int | float) else 0, []
