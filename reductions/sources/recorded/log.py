"""A fixed log of draws, as a source."""

import copy
from collections.abc import Callable
from functools import cache

import attrs
import numpy as np

from reductions.arrays import Ints, Items, read_only
from reductions.sources.batch import Batch
from reductions.sources.blackbox.ledger import Ledger
from reductions.sources.blackbox.lookups import Lookup, OpenLookup
from reductions.sources.source import Feed, Source
from reductions.sources.space import Space
from reductions.sources.weights import Weights

#: How many of a log's items ``check_lookups`` asks for.
_CHECKED = 8


class DrawLog(Source):
    """Recorded draws. A run gets each of them once, shuffled, and then the log is at its end."""

    def __init__(
        self,
        draws: Batch,
        chains: Ints | None,
        size: int | None,
        max_size: int | None,
        lookups: "_Lookups | None" = None,
    ) -> None:
        #: The draws in the order given.
        self.draws = draws
        #: The chain of each draw, numbered from 0, or None for independent draws.
        self.chains = None if chains is None else read_only(chains)
        #: False where the draws came as counts, so that their order says nothing of the sampler.
        self.ordered = True
        self.size, self.max_size, self.space = size, max_size, Space.of(draws.items)
        self.has_lookup, self._lookups = lookups is not None, lookups

    def __len__(self) -> int:
        return len(self.draws)

    def open(self, rng: np.random.Generator) -> Feed:
        if self.chains is not None:
            raise ValueError("draws with chain= labels are not independent, and this needs independent draws")
        unread = rng.permutation(len(self.draws))

        def draw(count: int) -> Batch:
            nonlocal unread
            taken, unread = unread[:count], unread[count:]
            return self.draws[taken]

        return Feed(draw, lookup=None if self._lookups is None else self._lookups.open(self))

    def check_lookups(self) -> None:
        """Look a few of the draws up, and raise ``InconsistentWeights`` if their weights differ."""
        if self._lookups is not None:
            self._lookups.open(self)(self.draws.items[:: -(-len(self) // _CHECKED)])

    def unlabelled(self) -> "DrawLog":
        """The same log without its chain labels."""
        log = copy.copy(self)
        log.chains = None
        return log

    def restrict(self, access: str, *, size_known: bool = True, max_size: int | None = None) -> "DrawLog":
        log = copy.copy(self)
        log.size, log.max_size = self._restricted_sizes(access, size_known, max_size)
        distinct = int(self.draws.keys.max()) + 1
        if log.max_size is not None and log.max_size < distinct:
            raise ValueError(f"the log has {distinct:,} distinct items, more than max_size={log.max_size:,}")
        if access != "dual":
            log.has_lookup, log._lookups, log.proposal = False, None, None
        return log


@attrs.frozen(eq=False)
class _Lookups:
    """Each run enters the log in a ledger of its own, which gives the log's keys again."""

    open_lookup: OpenLookup
    items: Items
    weights: Weights
    tolerance: float | None

    def open(self, log: DrawLog) -> Callable[[Items], Batch]:
        @cache
        def started() -> tuple[Ledger, Lookup]:
            ledger = Ledger(log.size, log.max_size, self.tolerance)
            ledger.enter(self.items, self.weights)
            return ledger, self.open_lookup(self.items)

        def look_up(items: Items) -> Batch:
            ledger, lookup = started()
            return ledger.enter_lookups(items, lookup(items))

        return look_up


def checked_log(
    items: Items,
    weights: Weights,
    size: int | None,
    max_size: int | None,
    *,
    tolerance: float | None = None,
    open_lookup: OpenLookup | None = None,
) -> DrawLog:
    """A log of independent draws, in which each item has one weight."""
    draws = Ledger(size, max_size, tolerance).enter(items, weights)
    lookups = None if open_lookup is None else _Lookups(open_lookup, items, weights, tolerance)
    log = DrawLog(draws, None, size, max_size, lookups)
    log.weight_tolerance = tolerance or 0.0
    return log
