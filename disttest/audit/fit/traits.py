"""Simple things that an item has or lacks: a value in a column, a range of numbers, a length."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

from reductions.arrays import Floats, Items
from reductions.sources.batch import Comparison
from reductions.sources.space import Space

#: A column's commonest values are traits, up to this many. Whole numbers are cut into this many ranges.
_VALUES, _RANGES = 64, 6

#: For each trait of one family and each item, whether or how many times the item has it.
Family = NDArray[Any]


class Counts(NamedTuple):
    """For each trait of a family: a count, and its mean and variance for an honest sampler."""

    observed: Floats
    expected: Floats
    variances: Floats

    @classmethod
    def of(cls, pairs: Comparison, ours: Family, theirs: Family) -> "Counts":
        """The draws' traits, beside an estimate of an honest sampler's that is unbiased if this one is.

        Where either item is as likely to be the draw, that estimate is the count among the other items.
        """
        gaps, observed, rule = theirs.astype(np.float64) - ours, ours.sum(axis=1), pairs.rule()
        return cls(observed, observed + 2 * gaps @ rule.swapped, 4 * gaps**2 @ rule.variances)


@attrs.frozen(eq=False)
class Traits:
    #: For some items, one family of traits at a time.
    families: Callable[[Items], Iterator[Family]] = lambda items: iter(())
    #: For each family, what its traits count, in words. "{}" stands for the items that were read.
    names: Callable[[], Iterator[list[str]]] = lambda: iter(())

    @classmethod
    def of(cls, items: Items) -> "Traits":
        if (space := Space.of(items)).length is not None:
            return _columns(space, type(items[0]))
        kinds = set(map(type, items.tolist()))
        if kinds == {int}:
            return _numbers(items)
        return _lengths(items) if kinds in ({tuple}, {str}, {bytes}) else cls()

    @classmethod
    def of_column_pairs(cls, items: Items, most: int) -> "Traits | None":
        """That two columns agree, which shows a coupling. None unless there are at ``most`` so many."""
        length = (space := Space.of(items)).length
        if length is None or length**2 > 2 * most:
            return None

        def families(items: Items) -> Iterator[Family]:
            cells, fits = space.to_cells(items)
            return ((cells.T[:at] == cells[:, at]) & fits for at in range(1, length))

        def names() -> Iterator[list[str]]:
            for at in range(1, length):
                yield [f"{{}} that agree in columns {other} and {at}" for other in range(at)]

        return cls(families, names)

    def counts(self, pairs: Comparison) -> Iterator[Counts]:
        families = self.families(pairs.drawn.items), self.families(pairs.other.items)
        return (Counts.of(pairs, ours, theirs) for ours, theirs in zip(*families, strict=True))

    def scores(self, items: Items, values: list[Floats]) -> Floats:
        """For each item, the sum of the values of its traits."""
        terms = (value @ has for value, has in zip(values, self.families(items), strict=True))
        return sum(terms, np.zeros(len(items)))


def are_permutations(space: Space) -> bool:
    entries = (entry for values in space.alphabets for entry in values.tolist())
    return space.same_multiset and len(set(entries)) == space.length


def _columns(space: Space, form: type) -> Traits:
    """A fault that is faint in each column may be plain in all of them together, so those count too."""
    alphabets = [alphabet[-_VALUES:] for alphabet in space.alphabets]
    pooled, length = np.array(max(alphabets, key=len)), len(alphabets)
    ranked = are_permutations(space) and pooled.dtype != object

    def families(items: Items) -> Iterator[Family]:
        cells, fits = space.to_cells(items)
        for values, column in zip(alphabets, cells.T, strict=True):
            yield (values[:, None] == column) & fits
        yield np.array([(cells == value).sum(axis=1) for value in pooled[:, None, None]]) * fits
        yield (cells[:, 1:] == cells[:, :-1]).sum(axis=1)[None] * fits
        if ranked:
            places = np.argsort(cells, axis=1, kind="stable")
            shifts, gaps = places - np.arange(length), np.diff(places)
            ranges = (shifts == 0, (shifts < 0) & (shifts >= -near), (shifts > 0) & (shifts <= near))
            for family in (ranges, (gaps == 1, gaps > 0)):
                yield np.array([within.sum(axis=1) for within in family]) * fits

    def shown(values: Items) -> list[str]:
        return [repr(chr(value) if form is str else value) for value in values.tolist()]

    def names() -> Iterator[list[str]]:
        for at, values in enumerate(alphabets):
            yield [f"{{}} with {value} in column {at}" for value in shown(values)]
        yield [f"entries of {{}} that are {value}" for value in shown(pooled)]
        yield ["entries of {} that equal the one before"]
        if ranked:
            yield [
                "entries of {} that stand where they would if the row were sorted",
                f"entries of {{}} that stand {span} to the left of where sorting would put them",
                f"entries of {{}} that stand {span} to the right of where sorting would put them",
            ]
            yield [
                "entries of {} that stand just to the left of the next larger entry",
                "entries of {} that stand anywhere to the left of the next larger entry",
            ]

    near = max(1, length // 4)
    span = f"1 to {near} places" if near > 1 else "1 place"
    return Traits(families, names)


def _numbers(items: Items) -> Traits:
    """The ranges that start at the least value show where a modulo bias ends."""
    distinct = sorted(set(items.tolist()))

    def cuts(parts: int) -> list[int]:
        return sorted({distinct[part * len(distinct) // parts] for part in range(parts)} | {distinct[-1] + 1})

    ranges = [*itertools.pairwise(cuts(_RANGES)), *((distinct[0], end) for end in cuts(2 * _VALUES)[1:])]

    def families(items: Items) -> Iterator[Family]:
        whole = np.array([type(item) is int for item in items.tolist()], bool)
        values = np.where(whole, items, 0)
        yield np.array([(low <= values) & (values < high) for low, high in ranges], bool) & whole
        yield np.array([values % 2 == parity for parity in (0, 1)], bool) & whole

    spans = (
        f"from {low:,} to {high - 1:,}" if high > low + 1 else f"of the item {low}" for low, high in ranges
    )
    names = [[f"{{}} {span}" for span in spans], ["even {}", "odd {}"]]
    return Traits(families, lambda: iter(names))


def _lengths(items: Items) -> Traits:
    lengths = np.unique([len(item) for item in items])[:_VALUES]

    def families(items: Items) -> Iterator[Family]:
        yield lengths[:, None] == [len(item) if hasattr(item, "__len__") else -1 for item in items]

    return Traits(families, lambda: iter([[f"{{}} of length {length}" for length in lengths]]))
