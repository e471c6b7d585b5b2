"""One run of the user's functions, here or on an executor, with all that they return checked."""

from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any

import attrs
import numpy as np

from reductions.arrays import Items
from reductions.sources.batch import EMPTY, Batch
from reductions.sources.blackbox.ledger import Ledger
from reductions.sources.blackbox.spread import Spread, cut
from reductions.sources.items import as_items, join_items, shaped_like
from reductions.sources.options import SourceOptions, UserLookup
from reductions.sources.source import Feed, Source
from reductions.sources.space import Space
from reductions.sources.space.naming import Columns, columns_of, shared_columns
from reductions.sources.weights import Lookup, Weights, as_weights, join_weights, require_drawable

Sampler = Callable[[int, np.random.Generator], Any]
#: Items, their weights, and the names of their columns.
_Drawn = tuple[Items, Weights, Columns]


@attrs.frozen
class UserSampler:
    function: Sampler
    #: The argument that it came as.
    name: str
    log: bool
    #: Whether it may give fewer draws than asked, as a stream does at its end.
    may_end: bool = False

    def __call__(self, count: int, rng: np.random.Generator | np.random.SeedSequence) -> _Drawn:
        name, returned = self.name, self.function(count, np.random.default_rng(rng))
        if not isinstance(returned, tuple | list) or len(returned) != 2:
            raise TypeError(f"{name}(count, rng) must return (items, weights), not {type(returned).__name__}")
        # A copy, since a sampler may fill the same buffer again on its next call.
        items = as_items(returned[0], f"items from {name}").copy()
        weights = as_weights(returned[1], log=self.log, items=items, name=f"weights from {name}")
        if len(items) > count or (len(items) < count and not self.may_end):
            raise ValueError(f"{name} was asked for a count of {count:,} and returned {len(items):,} items")
        return items, weights, columns_of(returned[0])


class BlackBox(Source):
    def __init__(self, draw: UserSampler, uniform: UserSampler | None, options: SourceOptions) -> None:
        options.describe(self)
        self._draw, self._uniform, self._options = draw, uniform, options
        self.has_uniform, self.has_lookup = uniform is not None, options.lookup is not None

    def open(self, rng: np.random.Generator) -> Feed:
        ledger, example = Ledger(self.size, self.max_size, self._options.weight_tolerance), EMPTY.items
        executor, weigh = self._options.executor, self._options.weigh

        def drawing(user: UserSampler) -> Callable[[int], Batch]:
            sampler = user if executor is None else _spread_draws(user, executor)

            def draw(count: int) -> Batch:
                nonlocal example
                items, weights, columns = sampler(count, rng)
                if user is self._draw:
                    require_drawable(weights.logs(), items, "draw")
                if len(example):
                    shared_columns([self.columns, columns], "two batches of draws")
                else:
                    self.space = Space().named(items, columns)
                if len(items):
                    example = items[:1].copy()
                return ledger.enter(items, weights)

            return draw

        uniform = None if self._uniform is None else drawing(self._uniform)
        feed = Feed(drawing(self._draw), uniform, allow_noise=ledger.allow_noise)
        if weigh is None:
            return feed
        lookup = spread_lookups(weigh, executor)
        return attrs.evolve(
            feed,
            lookup=lambda items: ledger.enter_lookups(items, lookup(shaped_like(items, example))),
            weigh=lambda items: lookup(shaped_like(items, example)).logs(),
        )


def _spread_draws(sampler: UserSampler, executor: Executor) -> Callable[[int, np.random.Generator], _Drawn]:
    spread = Spread(sampler, executor, sampler.name)

    def draw(count: int, rng: np.random.Generator) -> _Drawn:
        # Seeds and not generators, so that a piece that is run again gives the same draws.
        counts = [piece.stop - piece.start for piece in cut(count)]
        seeds = np.random.SeedSequence(rng.integers(2**63, size=4).tolist()).spawn(len(counts))
        items, weights, columns = zip(*spread.map(list(zip(counts, seeds, strict=True))), strict=True)
        return join_items(list(items)), join_weights(weights), shared_columns(list(columns), "two batches")

    return draw


def spread_lookups(lookup: UserLookup, executor: Executor | None) -> Lookup:
    if executor is None:
        return lookup
    spread = Spread(lookup, executor, "lookup")
    return lambda items: join_weights(spread.map([(items[piece],) for piece in cut(len(items))]))
