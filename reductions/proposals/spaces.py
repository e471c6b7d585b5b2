"""The uniform models on whole spaces: all rows over given alphabets, and all permutations."""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Set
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

#: The longest row, and the most that its length times its largest alphabet may be. They bound memory.
MOST_LENGTH, MOST_ENTRIES = 200_000, 10**7
#: The most cells that are listed at once.
_AT_ONCE = 2**18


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

    def every_item(self) -> Iterator[Items]:
        """In batches."""
        assert self.space.length is not None
        step, orders = 1 + _AT_ONCE // self.space.length, itertools.permutations(range(self.space.length))
        for start in range(0, self.size, step):
            if isinstance(self.moves, ColumnChanges):
                yield self.moves.leave(self.moves.numbered(np.arange(start, min(start + step, self.size))))
            else:
                yield np.array(list(itertools.islice(orders, step)))

    def __repr__(self) -> str:
        return f"<Model: uniform on {show_count(self.size)} rows of length {self.space.length}>"


def _rows(alphabets: list[Cells], copies: int = 1) -> UniformModel:
    """With the columns ``copies`` times over."""
    sizes = [len(values) for values in alphabets]
    numeric = all(values.dtype != object for values in alphabets)
    _check_limits(len(sizes) * copies, max(sizes))
    entries = np.concatenate([values if numeric else values.astype(object) for values in alphabets])
    cells = np.tile(entries[np.cumsum(sizes) - sizes + np.arange(max(sizes))[:, None] % sizes], copies)
    examples = cells if numeric else object_array(hashables(cells))
    # No evidence is enough for a constraint, since these rows keep none.
    space = Space.of(examples, evidence=len(examples) + 1)
    own = [column[:size] for column, size in zip(space.to_cells(examples)[0].T, sizes, strict=False)]
    size = math.prod(size ** (count * copies) for size, count in Counter(sizes).items())
    return UniformModel(ColumnChanges(space, own * copies), examples, size)


def _check_limits(length: int, values: int) -> None:
    if length > MOST_LENGTH or length * values > MOST_ENTRIES:
        parts = [f"a length of {show_count(length)}", f"an alphabet of {show_count(values)}"]
        seen = " and ".join(part for part, count in zip(parts, (length, values), strict=True) if count > 1)
        raise ValueError(
            f"the space is past the limit, with {seen}: the length may be {MOST_LENGTH:,}, and the length "
            f"times the largest alphabet {MOST_ENTRIES:,}. Take a smaller instance, or give a model of your "
            "own with from_model"
        )


def all_rows(values: Any, length: int | None = None) -> UniformModel:
    """The uniform model on all rows of ``length`` entries, to use as a ``proposal`` or a ``reference``.

    ``values`` is one alphabet for all the columns, or a list with one alphabet for each column, and then
    ``length`` may be left out. Rows of numbers come as a 2-D array, and any others as tuples. The length
    may be up to 200,000, and the length times the largest alphabet up to 10⁷.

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
        return _rows([_alphabet(entries)], check_count("length", length))
    if length is not None and check_count("length", length) != len(entries):
        raise ValueError(f"values has alphabets for {len(entries):,} columns, but length is {length:,}")
    # One alphabet often serves many columns.
    alphabets: dict[int, Cells] = {}
    for entry in entries:
        if id(entry) not in alphabets:
            alphabets[id(entry)] = _alphabet(entry)
            _check_limits(len(entries), len(alphabets[id(entry)]))
    return _rows([alphabets[id(entry)] for entry in entries])


def all_permutations(n: int) -> UniformModel:
    """The uniform model on all orders of 0, …, n − 1, which come as the rows of an array.

    n may be up to 200,000.

    Examples
    --------
    >>> all_permutations(4)
    <Model: uniform on 24 rows of length 4>
    """
    _check_limits(n := check_count("n", n), 1)
    identity = np.arange(n)[None]
    return UniformModel(Swaps(Space.of(identity, evidence=1), identity[0]), identity, math.factorial(n))


def _listed(values: Any) -> list[Any]:
    if isinstance(values, Mapping) or not isinstance(values, Iterable):
        raise TypeError(
            f"values must list what a column can hold, such as [0, 1] or range(5), not {values!r}"
        )
    # A range may be too long to have a ``len``.
    if isinstance(values, range) and values[MOST_ENTRIES:]:
        _check_limits(1, abs(values[-1] - values[0]) // abs(values.step) + 1)
    entries = sorted(values, key=repr) if isinstance(values, Set) else list(values)
    if not entries:
        raise ValueError("values has an empty alphabet: every column needs at least one value")
    return entries


def _alphabet(values: Any) -> Cells:
    entries = _listed(values)
    numeric = all(isinstance(entry, int | float | np.number | np.bool_) for entry in entries)
    alphabet = np.array(entries) if numeric else object_array(entries)
    # NumPy would round whole numbers that no one integer type holds.
    if numeric and (alphabet.dtype == object or alphabet.tolist() != entries):
        numeric, alphabet = False, object_array(entries)
    as_items(alphabet[None] if numeric else entries, "values")
    if len(set(alphabet.tolist())) < len(alphabet):
        raise ValueError(f"values lists a value twice in {entries!r:.80}: each must come once")
    return alphabet
