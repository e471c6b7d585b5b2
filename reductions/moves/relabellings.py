"""Exchanges of two values, in all columns at once or in one. They cross barriers that no walk would."""

import itertools
from collections import Counter
from typing import Any

import attrs
import numpy as np

from reductions.arrays import Floats, Items
from reductions.oracles.reference import Reference
from reductions.oracles.sample import Sample
from reductions.sources.space import Space
from reductions.sources.space.cells import Cells

#: How many of the commonest values are exchanged everywhere, and how many exchanges in one column are tried.
_MOST_VALUES, _MOST_SINGLE = 6, 1024


@attrs.frozen(eq=False)
class Relabelling:
    """It is its own inverse."""

    space: Space
    columns: list[int]
    values: tuple[Any, Any]

    def __call__(self, items: Items) -> Items:
        cells = self.space.to_cells(items)[0].copy()
        part = cells[:, self.columns]
        first, second = (part == value for value in self.values)
        part[first], part[second] = self.values[::-1]
        cells[:, self.columns] = part
        return self.space.from_cells(cells)


def relabellings(space: Space, alphabets: list[Cells]) -> list[Relabelling]:
    """Of the commonest values everywhere, and in each column of a value seen there for one that is not."""
    allowed, found = [set(values.tolist()) for values in alphabets], []
    common = Counter(value for values in alphabets for value in values.tolist()).most_common(_MOST_VALUES)
    for (first, _), (second, _) in itertools.combinations(common, 2):
        if columns := [at for at, values in enumerate(allowed) if {first, second} <= values]:
            found.append(Relabelling(space, columns, (first, second)))
    single = (
        Relabelling(space, [column], (seen.tolist()[-1], value))
        for column, (seen, values) in enumerate(zip(space.alphabets, alphabets, strict=True))
        for value in values.tolist()[: len(values) - len(seen)]
    )
    return found + list(itertools.islice(single, _MOST_SINGLE))


@attrs.frozen(eq=False)
class Relabelled(Reference):
    """The law of a relabelled draw from q."""

    original: Reference
    relabel: Relabelling

    @property
    def rounding(self) -> float:
        return self.original.rounding

    def log_probabilities(self, items: Items) -> Floats:
        return self.original.log_probabilities(self.relabel(items))

    def draw(self, count: int, rng: np.random.Generator) -> Sample:
        sample = self.original.draw(count, rng)
        return Sample(self.relabel(sample.items), sample.log_probabilities)
