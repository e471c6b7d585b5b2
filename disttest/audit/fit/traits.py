"""Simple things that an item has or lacks: a value in a column, a range of numbers, a length."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import attrs
import numpy as np

from reductions.arrays import Floats, Items, Mask
from reductions.sources.space import Space

#: A column's commonest values are traits, up to this many. Whole numbers are cut into this many ranges.
_VALUES, _RANGES = 64, 6


class Counts(NamedTuple):
    """For each trait of a family: a count, and its mean and variance for an honest sampler."""

    observed: Floats
    expected: Floats
    variances: Floats


@attrs.frozen(eq=False)
class Traits:
    #: For some items, one family of traits at a time: which item has which, shaped (traits, items).
    families: Callable[[Items], Iterator[Mask]]
    #: For each family, its traits in words.
    names: Callable[[], Iterator[list[str]]]

    @classmethod
    def of(cls, items: Items) -> "Traits":
        if (space := Space.of(items)).length is not None:
            return cls(*_columns(space, type(items[0])))
        kinds = set(map(type, items.tolist()))
        if kinds == {int}:
            return cls(*_numbers(items))
        if kinds in ({tuple}, {str}, {bytes}):
            return cls(*_lengths(items))
        return cls(lambda items: iter(()), lambda: iter(()))

    def scores(self, items: Items, values: list[Floats]) -> Floats:
        """For each item, the sum of the values of its traits."""
        terms = (value @ has for value, has in zip(values, self.families(items), strict=True))
        return sum(terms, np.zeros(len(items)))


_Parts = tuple[Callable[[Items], Iterator[Mask]], Callable[[], Iterator[list[str]]]]


def _columns(space: Space, form: type) -> _Parts:
    alphabets = [alphabet[-_VALUES:] for alphabet in space.alphabets]

    def families(items: Items) -> Iterator[Mask]:
        cells, fits = space.to_cells(items)
        return ((values[:, None] == column) & fits for values, column in zip(alphabets, cells.T, strict=True))

    def names() -> Iterator[list[str]]:
        for at, values in enumerate(alphabets):
            shown = map(chr, values.tolist()) if form is str else values.tolist()
            yield [f"{value!r} in column {at}" for value in shown]

    return families, names


def _numbers(items: Items) -> _Parts:
    distinct = sorted(set(items.tolist()))
    starts = sorted({distinct[part * len(distinct) // _RANGES] for part in range(_RANGES)})
    ranges = list(itertools.pairwise([*starts, distinct[-1] + 1]))

    def families(items: Items) -> Iterator[Mask]:
        values: list[Any] = items.tolist()
        yield np.array([[type(x) is int and low <= x < high for x in values] for low, high in ranges], bool)
        yield np.array([[type(x) is int and x % 2 == parity for x in values] for parity in (0, 1)], bool)

    names = [
        [f"a value from {low:,} to {high - 1:,}" for low, high in ranges],
        ["an even value", "an odd value"],
    ]
    return families, lambda: iter(names)


def _lengths(items: Items) -> _Parts:
    lengths = np.unique([len(item) for item in items])[:_VALUES]

    def families(items: Items) -> Iterator[Mask]:
        yield lengths[:, None] == [len(item) if hasattr(item, "__len__") else -1 for item in items]

    return families, lambda: iter([[f"the length {length}" for length in lengths]])
