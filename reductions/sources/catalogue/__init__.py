"""Number items of any kind 0, 1, 2, … in order of first appearance, in 24 bytes for each."""

import numpy as np

from reductions.arrays import Column, Ints, Items, Mask
from reductions.sources.catalogue.fingerprints import Fingerprints
from reductions.sources.catalogue.names import Names
from reductions.sources.keys import KeyIndex

_SALT_STEP = 0x1E3779B97F4A7C15


class Catalogue:
    """Indexes one word of each fingerprint, and checks the other.

    The indexed word is first + salt × second, which with the second gives the whole fingerprint back. Where
    two items meet in it, as is likely only among 2³² of them, the index is built again with another salt.
    """

    def __init__(self) -> None:
        self._names, self._index, self._salt = Names(), KeyIndex(), _SALT_STEP
        #: The second word for each code. It is empty as long as every item is an int64, whose word is 0.
        self._seconds = Column(np.int64)

    @classmethod
    def of(cls, items: Items) -> "Catalogue":
        catalogue = cls()
        catalogue.add(items)
        return catalogue

    def __len__(self) -> int:
        return len(self._index)

    def find(self, items: Items) -> Ints:
        """The code of each item, or −1."""
        if self._all_integers(items):
            return self._index.find(items)
        first, second = Fingerprints(self._names, enrol=False).of(items).T
        codes = self._index.find(first + self._salt * second)
        known = self._seconds.values[codes] if len(self._seconds.values) else 0
        return np.where(known == second, codes, -1)

    def add(self, items: Items) -> tuple[Ints, Mask]:
        """The code of each item, and whether this is the first time it appears."""
        if self._all_integers(items):
            return self._index.add(items)
        first, second = Fingerprints(self._names, enrol=True).of(items).T
        before = len(self)
        self._seconds.extend(np.zeros(before - len(self._seconds.values), np.int64))
        while True:
            codes, fresh = self._index.add(first + self._salt * second)
            self._seconds.extend(second[fresh])
            if (self._seconds.values[codes] == second).all():
                return codes, fresh
            self._salt_again(before)

    def _all_integers(self, items: Items) -> bool:
        return items.ndim == 1 and items.dtype == np.int64 and not len(self._seconds.values)

    def _salt_again(self, count: int) -> None:
        """Go back to the first ``count`` items, under a new salt that keeps them apart."""
        seconds = self._seconds.values[:count]
        firsts = self._index.keys()[:count] - self._salt * seconds
        self._seconds = Column(np.int64)
        self._seconds.extend(seconds)
        while True:
            self._index, self._salt = KeyIndex(), (self._salt + _SALT_STEP) % 2**63
            if self._index.add(firsts + self._salt * seconds)[1].all():
                return
