"""A fixed log of draws, as a source."""

import copy
from collections.abc import Callable
from functools import cache

import attrs
import numpy as np

from reductions.arrays import Floats, Ints, Items
from reductions.sources.batch import Batch
from reductions.sources.blackbox.ledger import Ledger
from reductions.sources.items import shaped_like
from reductions.sources.options import SourceOptions
from reductions.sources.source import Feed, Kind, Source
from reductions.sources.space import Space
from reductions.sources.weights import Weights

OpenLookup = Callable[[], Feed]
#: How many of a log's items ``check_lookups`` asks for.
_CHECKED = 8


class DrawLog(Source):
    """Recorded draws. A run gets each of them once, shuffled, and then the log is at its end."""

    kind = Kind.LOG

    def __init__(
        self, items: Items, weights: Weights, options: SourceOptions, open_lookup: OpenLookup | None = None
    ) -> None:
        """``open_lookup`` starts a run of the source that made the draws, whose lookups the log keeps."""
        options.describe(self)
        self._entries, self._tolerance = (items, weights), options.weight_tolerance
        self.draws = self._ledger().enter(items, weights)
        #: The chain of each draw, numbered from 0, or None for independent draws.
        self.chains: Ints | None = None
        self.ordered = True
        #: Notes on how the draws were read, which every result on its chains repeats.
        self.notes: tuple[str, ...] = ()
        self.space, weigh = Space.of(items).named(items, ()), options.weigh
        self._open_lookup = open_lookup if weigh is None else weigh.open
        self.has_lookup = self._open_lookup is not None

    def __len__(self) -> int:
        return len(self.draws)

    @property
    def layout(self) -> tuple[str, ...]:  # type: ignore[override]
        if self.chains is None:
            return ()
        lengths = np.bincount(self.chains)
        each = " to ".join(f"{length:,}" for length in sorted({lengths.min(), lengths.max()}))
        many = f"{len(lengths):,} chains of {each} draws each"
        return (f"the draws are {many if len(lengths) > 1 else f'one chain of {each} draws'}",)

    def open(self, rng: np.random.Generator) -> Feed:
        if self.chains is not None:
            raise ValueError("draws with chain= labels are not independent, and this needs independent draws")
        order, done = cache(lambda: rng.permutation(len(self.draws))), 0

        def draw(count: int) -> Batch:
            nonlocal done
            done += count
            return self.draws[order()[done - count : done]]

        return attrs.evolve(self._lookups(), draw=draw)

    def _ledger(self) -> Ledger:
        return Ledger(self.size, self.max_size, self._tolerance)

    def _lookups(self) -> Feed:
        """Each run enters the log in a ledger of its own, which gives the log's keys again."""
        if not self._open_lookup:
            return Feed()
        origin, ledger = cache(self._open_lookup), self._ledger()
        enter_log = cache(lambda: len(ledger.enter(*self._entries)))

        def weights(items: Items) -> Weights:
            feed, items = origin(), shaped_like(items, self.draws.items)
            if feed.lookup is not None:
                return Weights.of(feed.lookup(items))
            assert feed.weights is not None
            return feed.weights(items)

        def look_up(items: Items) -> Batch:
            enter_log()
            return ledger.enter_lookups(items, weights(items))

        def weigh(items: Items) -> Floats:
            quick = origin().weigh
            return quick(shaped_like(items, self.draws.items)) if quick else weights(items).logs()

        return Feed(lookup=look_up, weigh=weigh, allow_noise=ledger.allow_noise)

    def check_lookups(self) -> None:
        """Look a few of the draws up, and raise ``InconsistentWeights`` if their weights differ."""
        if look_up := self._lookups().lookup:
            look_up(self.draws.items[:: -(-len(self) // _CHECKED)])

    def unlabelled(self) -> "DrawLog":
        log = copy.copy(self)
        log.chains = None
        return log

    def restrict(self, access: str, *, size_known: bool = True, max_size: int | None = None) -> "DrawLog":
        log = copy.copy(self)
        log.size, log.max_size = self._restricted_sizes(access, size_known, max_size)
        if log.max_size is not None and log.max_size < (distinct := len(np.unique(self.draws.keys))):
            raise ValueError(f"the log has {distinct:,} distinct items, more than max_size={log.max_size:,}")
        if access != "dual":
            log.has_lookup, log._open_lookup, log.proposal, log.move = False, None, None, None
        return log
