"""Keep a learned q to what every draw has in common, in case the lookup does not.

A sampler of permutations, or at a fixed magnetisation, often comes with an energy function that weighs any
row. Bridging on the rows that keep the draws' constraint gives the right W either way, with fewer lookups.
"""

import attrs
import numpy as np

from reductions.arrays import Floats, Items
from reductions.oracles.band import Band
from reductions.oracles.reference import Reference
from reductions.oracles.sample import Sample
from reductions.sources.space import Space


@attrs.frozen
class _Confined:
    """Draws as q does, and scores an item that breaks the constraint −∞."""

    free: Reference
    space: Space

    @property
    def band(self) -> Band:
        return self.free.band

    @property
    def rounding(self) -> float:
        return self.free.rounding

    def log_probabilities(self, items: Items) -> Floats:
        return np.where(self.space.keeps(items), self.free.log_probabilities(items), -np.inf)

    def draw(self, count: int, rng: np.random.Generator) -> Sample:
        items, logs = attrs.astuple(self.free.draw(count, rng), recurse=False)
        return Sample(items, np.where(self.space.keeps(items), logs, -np.inf))


def confined(learned: Reference, rows: Items) -> Reference:
    # Any set that is fixed beforehand gives the right W, so a constraint needs no evidence here.
    space = Space.of(rows, evidence=1)
    return _Confined(learned, space) if space.constrained else learned
