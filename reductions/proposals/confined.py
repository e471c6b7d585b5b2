"""Keep a learned q to what every draw has in common, in case the lookup does not.

A sampler of permutations, or at a fixed magnetisation, often comes with an energy function that weighs any
row. Bridging on the rows with the draws' own sum gives the right W either way, and spares those lookups.
"""

import attrs
import numpy as np

from reductions.arrays import Floats, Items
from reductions.oracles.band import Band
from reductions.oracles.reference import Reference
from reductions.oracles.sample import Sample


@attrs.frozen
class _Confined:
    """Draws as q does, and scores a row with another sum −∞."""

    free: Reference
    row_sum: float

    @property
    def band(self) -> Band:
        return self.free.band

    @property
    def rounding(self) -> float:
        return self.free.rounding

    def log_probabilities(self, items: Items) -> Floats:
        return np.where(_sums(items) == self.row_sum, self.free.log_probabilities(items), -np.inf)

    def draw(self, count: int, rng: np.random.Generator) -> Sample:
        items, logs = attrs.astuple(self.free.draw(count, rng), recurse=False)
        return Sample(items, np.where(_sums(items) == self.row_sum, logs, -np.inf))


def _sums(items: Items) -> Floats:
    """NaN for items that are not rows of numbers."""
    return np.asarray(items.sum(axis=1, dtype=np.float64)) if items.ndim == 2 else np.full(len(items), np.nan)


def confined(learned: Reference, rows: Items) -> Reference:
    sums = _sums(rows)
    # Only sums of whole numbers are exact in any order.
    if (sums == sums[0]).all() and (rows.dtype.kind != "f" or (rows == rows.round()).all()):
        return _Confined(learned, float(sums[0]))
    return learned
