"""How often each distinct item has been drawn."""

import numpy as np

from reductions.arrays import Column, Floats, Ints, Mask
from reductions.sources.batch import Batch
from reductions.sources.keys import KeyIndex


class Tally:
    """Memory follows the distinct items, not the draws."""

    def __init__(self) -> None:
        self._index = KeyIndex()
        self._counts, self._log_weights = Column(np.int64), Column(np.float64)

    def __len__(self) -> int:
        return len(self._index)

    @property
    def counts(self) -> Ints:
        return self._counts.values

    @property
    def log_weights(self) -> Floats:
        return self._log_weights.values

    def among_first(self, batch: Batch, count: int) -> Mask:
        """Which draws are of the first ``count`` distinct items that were added."""
        codes = self._index.find(batch.keys)
        return (codes >= 0) & (codes < count)

    def add(self, batch: Batch, *, counted: bool = True) -> Mask:
        """Count the draws, or only list their items, and say which of them were not seen before."""
        codes, fresh = self._index.add(batch.keys)
        new = np.compress(fresh, batch.log_weights)
        self._log_weights.extend(new)
        self._counts.extend(np.zeros(len(new), np.int64))
        np.add.at(self.counts, codes, int(counted))
        return fresh
