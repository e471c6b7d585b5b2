"""The uniform models on whole spaces: all rows over given alphabets, and all permutations."""

import math
from abc import abstractmethod
from collections.abc import Iterable, Mapping, Set
from typing import Any

import numpy as np

from reductions.arrays import Floats, Items
from reductions.checks import check_count
from reductions.errors import show_count
from reductions.moves.local import ColumnChanges, Moves, Swaps
from reductions.oracles.sample import Sample
from reductions.sources.items import as_items, hashables, object_array
from reductions.sources.normalised import ModelSource
from reductions.sources.space import Space
from reductions.sources.space.cells import Cells


class UniformModel(ModelSource):
    """``space`` describes its items, and ``moves`` is the default move on them: None if there is one item."""

    rounding, simulated = 0.0, True
    size: int
    space: Space
    moves: Moves | None

    @abstractmethod
    def _cells(self, count: int, rng: np.random.Generator) -> Cells: ...

    @abstractmethod
    def _holds(self, cells: Cells) -> Any: ...

    def log_probabilities(self, items: Items) -> Floats:
        cells, fits = self.space.to_cells(items)
        return np.where(fits & self._holds(cells), -math.log(self.size), -math.inf)

    def draw(self, count: int, rng: np.random.Generator) -> Sample:
        return Sample(self.space.from_cells(self._cells(count, rng)), np.full(count, -math.log(self.size)))

    def __repr__(self) -> str:
        return f"<Model: uniform on {show_count(self.size)} rows of length {self.space.length}>"


class _Rows(UniformModel):
    def __init__(self, alphabets: list[Cells]) -> None:
        self._sizes = np.array(list(map(len, alphabets)))
        numeric = all(values.dtype != object for values in alphabets)
        columns = [
            np.resize(values if numeric else values.astype(object), self._sizes.max()) for values in alphabets
        ]
        self._table = np.stack(columns)
        examples = self._table.T.copy() if numeric else object_array(hashables(self._table.T))
        # No evidence is enough for a constraint, since these rows keep none.
        self.size, self.space = (
            math.prod(self._sizes.tolist()),
            Space.of(examples, evidence=len(examples) + 1),
        )
        self.max_size = self.size
        cells = self.space.to_cells(examples)[0]
        own = [column[:size] for column, size in zip(cells.T, self._sizes, strict=True)]
        self.moves = ColumnChanges(self.space, own) if self.size > 1 else None

    def _cells(self, count: int, rng: np.random.Generator) -> Cells:
        places = rng.integers(
            self._sizes if np.ptp(self._sizes) else self._sizes[0], size=(count, len(self._sizes))
        )
        return np.asarray(self._table[np.arange(len(self._sizes)), places])

    def _holds(self, cells: Cells) -> Any:
        inside = np.zeros(cells.shape, bool)
        for values in self._table.T:
            inside |= cells == values
        return inside.all(axis=1)


class _Permutations(UniformModel):
    def __init__(self, n: int) -> None:
        self._identity = np.arange(n)
        # Each value in each place, as a view that takes no memory.
        rotations = np.lib.stride_tricks.sliding_window_view(np.tile(self._identity, 2), n)[:n]
        self.size, self.space = math.factorial(n), Space.of(rotations, evidence=1)
        self.max_size = self.size
        self.moves = Swaps(Space.of(rotations[:1], evidence=1), self._identity) if n > 1 else None

    def _cells(self, count: int, rng: np.random.Generator) -> Cells:
        return rng.permuted(np.tile(self._identity, (count, 1)), axis=1)

    def _holds(self, cells: Cells) -> Any:
        if cells.dtype == object:
            return np.array([set(row) == set(range(len(row))) for row in cells.tolist()], bool)
        return (np.sort(cells, axis=1) == self._identity).all(axis=1)


def all_rows(values: Any, length: int | None = None) -> UniformModel:
    """The uniform model on all rows of ``length`` entries, to use as a ``proposal`` or a ``reference``.

    ``values`` is one alphabet for all the columns, or a list with one alphabet for each column, and then
    ``length`` may be left out. Rows of numbers come as a 2-D array, and any others as tuples.

    Examples
    --------
    >>> all_rows([-1, 1], 10)
    <Model: uniform on 1,024 rows of length 10>
    >>> all_rows([range(2), range(3)]).size
    6
    """
    entries = _listed(values)
    if not all(isinstance(entry, Iterable) and not isinstance(entry, str | bytes) for entry in entries):
        if length is None:
            raise ValueError("all_rows needs length, unless values has one alphabet for each column")
        return _Rows([_alphabet(entries)] * check_count("length", length))
    if length is not None and check_count("length", length) != len(entries):
        raise ValueError(f"values has alphabets for {len(entries):,} columns, but length is {length:,}")
    return _Rows(list(map(_alphabet, entries)))


def all_permutations(n: int) -> UniformModel:
    """The uniform model on all orders of 0, …, n − 1, which come as the rows of an array.

    Examples
    --------
    >>> all_permutations(4)
    <Model: uniform on 24 rows of length 4>
    """
    return _Permutations(check_count("n", n))


def _listed(values: Any) -> list[Any]:
    if isinstance(values, Mapping) or not isinstance(values, Iterable):
        raise TypeError(
            f"values must list what a column can hold, such as [0, 1] or range(5), not {values!r}"
        )
    entries = sorted(values, key=repr) if isinstance(values, Set) else list(values)
    if not entries:
        raise ValueError("values has an empty alphabet: every column needs at least one value")
    return entries


def _alphabet(values: Any) -> Cells:
    entries = _listed(values)
    numeric = all(isinstance(entry, int | float | np.number | np.bool_) for entry in entries)
    alphabet = np.array(entries) if numeric else object_array(entries)
    as_items(alphabet[None] if numeric else entries, "values")
    if len(set(alphabet.tolist())) < len(alphabet):
        raise ValueError(f"values lists a value twice in {entries!r:.80}: each must come once")
    return alphabet
