"""A fixed log of draws, as a source."""

import copy
from collections.abc import Callable

import numpy as np

from reductions.arrays import Ints, Items, read_only
from reductions.sources.batch import Batch
from reductions.sources.items import kinds_of
from reductions.sources.source import Feed, Source

#: Given the log, starts one run's lookups.
OpenLookups = Callable[["DrawLog"], Callable[[Items], Batch]]


class DrawLog(Source):
    """Recorded draws. A run gets each of them once, shuffled, and then the log is at its end."""

    def __init__(
        self,
        draws: Batch,
        chains: Ints | None,
        size: int | None,
        max_size: int | None,
        *,
        ordered: bool = True,
        open_lookups: OpenLookups | None = None,
        proposal: object = None,
        weight_tolerance: float = 0.0,
    ) -> None:
        #: The draws in the order given.
        self.draws = draws
        #: The chain of each draw, numbered from 0, or None for independent draws.
        self.chains = None if chains is None else read_only(chains)
        #: False where the draws came as counts, so that their order says nothing of the sampler.
        self.ordered = ordered
        self.size, self.max_size, self.kinds = size, max_size, kinds_of(draws.items)
        self.has_lookup, self._open_lookups = open_lookups is not None, open_lookups
        self.proposal, self.weight_tolerance = proposal, weight_tolerance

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

        return Feed(draw, lookup=None if self._open_lookups is None else self._open_lookups(self))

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
            log.has_lookup, log._open_lookups, log.proposal = False, None, None
        return log
