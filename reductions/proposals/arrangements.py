"""A q on permutations, or on the arrangements of any multiset: fill each place from the entries left."""

import attrs
import numpy as np

from reductions.arrays import Floats, Ints, Items, Mask
from reductions.oracles.reference import Reference
from reductions.oracles.sample import Sample
from reductions.sources.space import Space
from reductions.sources.space.cells import Cells

#: The longest arrangement that is learned, and the most numbers held at once while scoring.
_MOST_PLACES, _MOST_NUMBERS = 256, 2**20


@attrs.frozen(eq=False)
class Arrangements(Reference):
    """An entry goes to the next place in proportion to ``odds[place, value]``. Every arrangement can come."""

    space: Space
    values: Cells
    #: The multiset, as how often each of ``values`` occurs.
    counts: Ints
    odds: Floats
    rounding = 1e-9

    def draw(self, count: int, rng: np.random.Generator) -> Sample:
        left, codes = np.tile(self.counts, (count, 1)), np.empty((count, len(self.odds)), np.int64)
        for place, odds in enumerate(self.odds):
            with np.errstate(divide="ignore"):
                codes[:, place] = (rng.standard_exponential(left.shape) / (left * odds)).argmin(axis=1)
            left[np.arange(count), codes[:, place]] -= 1
        return Sample(self.space.from_cells(self.values[codes]), self._scores(codes))

    def log_probabilities(self, items: Items) -> Floats:
        codes, known = _codes(self.space, self.values, items)
        known &= (np.sort(codes, axis=1) == np.repeat(np.arange(len(self.values)), self.counts)).all(axis=1)
        scores = np.full(len(items), -np.inf)
        scores[known] = self._scores(codes[known])
        return scores

    def _scores(self, codes: Ints) -> Floats:
        """Each order in which equal entries might be taken gives the same arrangement."""
        places, scores = np.arange(len(self.odds)), np.empty(len(codes))
        later, step = np.triu(np.ones((len(places),) * 2)), 1 + _MOST_NUMBERS // len(places) ** 2
        for at in range(0, len(codes), step):
            part = codes[at : at + step]
            left = np.einsum("prj,pj->rp", self.odds[:, part], later)
            scores[at : at + step] = np.log(self.odds[places, part] / left).sum(axis=1)
        log_orders = (float(np.log(np.arange(1, count + 1)).sum()) for count in self.counts[self.counts > 1])
        return scores + sum(log_orders)


def fit_arrangements(items: Items) -> Arrangements | None:
    """None unless the items are arrangements of one multiset, with most of its entries distinct.

    A value's odds are its chance of being at this place against its chance of being at a later one, as in the
    sequential importance sampling of Chen, Diaconis, Holmes and Liu (2005).
    """
    space = Space.of(items)
    if not space.same_multiset or not 4 <= (space.length or 0) <= _MOST_PLACES:
        return None
    first = space.to_cells(items[:1])[0][0]
    entries = first.tolist()
    values = first[[entries.index(value) for value in dict.fromkeys(entries)]]
    if 2 * len(values) <= len(first):
        return None
    codes = _codes(space, values, items)[0]
    seen = np.array([np.bincount(column, minlength=len(values)) for column in codes.T]) + 1 / len(values)
    later = np.cumsum(seen[::-1], axis=0)[::-1] - seen
    return Arrangements(space, values, np.bincount(codes[0]), seen / (later + 1))


def _codes(space: Space, values: Cells, items: Items) -> tuple[Ints, Mask]:
    cells, fits = space.to_cells(items)
    if values.dtype == object or cells.dtype == object:
        index = {value: code for code, value in enumerate(values.tolist())}
        codes = np.array([index.get(cell, 0) for cell in cells.ravel().tolist()], int).reshape(cells.shape)
    else:
        order = np.argsort(values)
        codes = order[np.minimum(np.searchsorted(values, cells, sorter=order), len(values) - 1)]
    return codes, fits & (values[codes] == cells).all(axis=1)
