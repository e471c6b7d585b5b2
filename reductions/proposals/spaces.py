"""The uniform models on whole spaces: all rows over given alphabets, and all permutations."""

import math
from collections.abc import Iterable, Mapping, Set
from typing import Any

import numpy as np

from reductions.arrays import Floats, Items
from reductions.checks import check_count
from reductions.errors import show_count
from reductions.moves.local import ColumnChanges, Swaps
from reductions.oracles.sample import Sample
from reductions.proposals.annealed import Flat
from reductions.sources.items import as_items, hashables, object_array
from reductions.sources.normalised import ModelSource
from reductions.sources.space import Space
from reductions.sources.space.cells import Cells


class UniformModel(ModelSource):
    """Uniform on the ``size`` items that ``moves`` scatters over, of which ``examples`` are some."""

    simulated = True
    size: int

    def __init__(self, moves: ColumnChanges | Swaps, examples: Items, size: int) -> None:
        self.moves, self.space, self._flat = moves, moves.space, Flat(moves, examples)
        self.size = self.max_size = size

    def log_probabilities(self, items: Items) -> Floats:
        return np.where(self.moves.holds(items), -math.log(self.size), -math.inf)

    def draw(self, count: int, rng: np.random.Generator) -> Sample:
        return Sample(self._flat.draw(count, rng).items, np.full(count, -math.log(self.size)))

    def __repr__(self) -> str:
        return f"<Model: uniform on {show_count(self.size)} rows of length {self.space.length}>"


def _rows(alphabets: list[Cells]) -> UniformModel:
    sizes, numeric = list(map(len, alphabets)), all(values.dtype != object for values in alphabets)
    columns = [np.resize(values if numeric else values.astype(object), max(sizes)) for values in alphabets]
    examples = np.stack(columns, 1) if numeric else object_array(hashables(np.stack(columns, 1)))
    # No evidence is enough for a constraint, since these rows keep none.
    space = Space.of(examples, evidence=len(examples) + 1)
    own = [column[:size] for column, size in zip(space.to_cells(examples)[0].T, sizes, strict=True)]
    return UniformModel(ColumnChanges(space, own), examples, math.prod(sizes))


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
        return _rows([_alphabet(entries)] * check_count("length", length))
    if length is not None and check_count("length", length) != len(entries):
        raise ValueError(f"values has alphabets for {len(entries):,} columns, but length is {length:,}")
    return _rows(list(map(_alphabet, entries)))


def all_permutations(n: int) -> UniformModel:
    """The uniform model on all orders of 0, …, n − 1, which come as the rows of an array.

    Examples
    --------
    >>> all_permutations(4)
    <Model: uniform on 24 rows of length 4>
    """
    identity = np.arange(n := check_count("n", n))[None]
    return UniformModel(Swaps(Space.of(identity, evidence=1), identity[0]), identity, math.factorial(n))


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
