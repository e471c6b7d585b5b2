"""The heaviest distinct items met so far, in bounded memory. Their sum is at most W for certain."""

import math

import numpy as np

from reductions.arrays import Floats, Items, log_sum
from reductions.sources.batch import EMPTY
from reductions.sources.catalogue import Catalogue
from reductions.sources.items import join_items

#: The most items kept, the most bytes that they take, and how many nats below the heaviest one may be.
_MOST_ITEMS, _MOST_BYTES, _DEPTH = 2**14, 2**22, 12.0


class HeaviestItems:
    def __init__(self) -> None:
        self._items, self._logs = [EMPTY.items], [EMPTY.log_weights]
        self._least, self._waiting, self._room = -math.inf, 0, _MOST_ITEMS

    def offer(self, items: Items, log_weights: Floats) -> None:
        heavy = (log_weights > self._least).nonzero()[0]
        if len(heavy):
            self._room = min(_MOST_ITEMS, 64 + _MOST_BYTES // items[:1].nbytes)
            self._items.append(items.take(heavy, axis=0))
            self._logs.append(log_weights[heavy])
            self._waiting += len(self._logs[-1])
            if self._waiting > self._room:
                self.heaviest_first()

    def heaviest_first(self) -> tuple[Items, Floats]:
        if self._waiting:
            items, logs = join_items([part for part in self._items if len(part)]), np.concatenate(self._logs)
            kept = np.flatnonzero(Catalogue().add(items)[1] & (logs >= logs.max() - _DEPTH))
            kept = kept[np.argsort(-logs[kept], kind="stable")[: self._room]]
            self._items, self._logs, self._waiting = [items[kept]], [logs[kept]], 0
            self._least = logs[kept[-1]] if len(kept) == self._room else logs[kept[0]] - _DEPTH
        return self._items[0], self._logs[0]

    @property
    def log_total(self) -> float:
        return log_sum(self.heaviest_first()[1])

    def frozen(self) -> Catalogue:
        """The items as they are now."""
        return Catalogue.of(self.heaviest_first()[0])
