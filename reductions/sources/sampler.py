"""Black boxes: the user's own functions, and streams that may end."""

from collections.abc import Callable
from typing import Any

import numpy as np

from reductions.arrays import Items
from reductions.sources.batch import EMPTY, Batch
from reductions.sources.blackbox.ledger import Ledger, check_tolerance
from reductions.sources.blackbox.lookups import Lookup, check_lookup, check_proposal
from reductions.sources.items import as_items
from reductions.sources.source import Feed, Source, check_sizes
from reductions.sources.weights import Weights, as_weights, require_drawable

Sampler = Callable[[int, np.random.Generator], Any]


class _SamplerSource(Source):
    def __init__(
        self,
        draw: Sampler,
        *,
        uniform: Sampler | None = None,
        lookup: Callable[[Any], Any] | None,
        proposal: object,
        size: int | None,
        max_size: int | None,
        log: bool,
        weight_tolerance: float | None,
        may_end: bool = False,
    ) -> None:
        self.size, self.max_size = check_sizes(size, max_size)
        self.draw, self.uniform, self.lookup = draw, uniform, check_lookup(lookup, log)
        self.has_uniform, self.has_lookup = uniform is not None, lookup is not None
        self.proposal = check_proposal(proposal, lookup)
        self.tolerance = check_tolerance(weight_tolerance)
        self.weight_tolerance = self.tolerance or 0.0
        self.log, self.may_end = log, may_end

    def open(self, rng: np.random.Generator) -> Feed:
        run, uniform, lookup = _Run(self, rng), self.uniform, self.lookup
        return Feed(
            lambda count: run.draw(count),
            None if uniform is None else lambda count: run.draw_uniform(uniform, count),
            None if lookup is None else lambda items: run.look_up(lookup, items),
        )


class _Run:
    def __init__(self, source: _SamplerSource, rng: np.random.Generator) -> None:
        self._source, self._rng = source, rng
        self._ledger = Ledger(source.size, source.max_size, source.tolerance)
        self._example = EMPTY.items

    def draw(self, count: int) -> Batch:
        items, weights = self._call(self._source.draw, "draw", count)
        require_drawable(weights.logs(), items, "draw")
        return self._ledger.enter(items, weights)

    def draw_uniform(self, uniform: Sampler, count: int) -> Batch:
        return self._ledger.enter(*self._call(uniform, "uniform", count))

    def look_up(self, lookup: Lookup, items: Items) -> Batch:
        return self._ledger.enter_lookups(items, lookup.weights(items, self._example))

    def _call(self, sampler: Sampler, name: str, count: int) -> tuple[Items, Weights]:
        returned = sampler(count, self._rng)
        if not isinstance(returned, tuple | list) or len(returned) != 2:
            raise TypeError(f"{name}(count, rng) must return (items, weights), not {type(returned).__name__}")
        # A copy, since a sampler may fill the same buffer again on its next call.
        items = as_items(returned[0], f"items from {name}").copy()
        weights = as_weights(returned[1], log=self._source.log, items=items, name=f"weights from {name}")
        if len(items) > count or (len(items) < count and not self._source.may_end):
            raise ValueError(f"{name} was asked for a count of {count:,} and returned {len(items):,} items")
        if len(items):
            self._example = items[:1].copy()
        return items, weights


def from_sampler(
    draw: Sampler,
    *,
    uniform: Sampler | None = None,
    lookup: Callable[[Any], Any] | None = None,
    proposal: Any = "auto",
    size: int | None = None,
    max_size: int | None = None,
    log: bool = False,
    weight_tolerance: float | None = None,
) -> Source:
    """A source made of the user's own functions.

    Parameters
    ----------
    draw
        ``draw(count, rng) -> (items, weights)``: independent draws in proportion to the weights.
    uniform
        The same for uniform draws from all n items, those of weight zero included.
    lookup
        ``lookup(items) -> weights``, with zero for an item that the source does not have.
    proposal
        A known distribution that overlaps the source's, through which lookups find W with no repeats:
        a model or any reference, ``"auto"`` to learn one from the draws, or None for none.
    size, max_size
        The number of items, or an upper bound on it. Any Python integer will do.
    log
        Whether the weights are natural logarithms.
    weight_tolerance
        The relative difference allowed between two weights of one item. Intervals widen by it.
        Without it, differences up to 10⁻⁶ pass.

    Examples
    --------
    >>> from_sampler(lambda count, rng: (rng.integers(100, size=count), np.ones(count)), max_size=500)
    <Source: proportional access, at most 500 items>
    """
    for name, function in (("draw", draw), ("uniform", uniform)):
        if not callable(function) and (function is not None or name == "draw"):
            raise TypeError(f"{name} must be a function, not {type(function).__name__}")
    return _SamplerSource(
        draw,
        uniform=uniform,
        lookup=lookup,
        proposal=proposal,
        size=size,
        max_size=max_size,
        log=log,
        weight_tolerance=weight_tolerance,
    )


def from_stream(
    read: Callable[[int], Any],
    *,
    lookup: Callable[[Any], Any] | None = None,
    proposal: Any = "auto",
    size: int | None = None,
    max_size: int | None = None,
    log: bool = False,
    weight_tolerance: float | None = None,
) -> Source:
    """A source whose ``read(count) -> (items, weights)`` gives fewer than ``count`` only at its end."""
    return _SamplerSource(
        lambda count, rng: read(count),
        lookup=lookup,
        proposal=proposal,
        size=size,
        max_size=max_size,
        log=log,
        weight_tolerance=weight_tolerance,
        may_end=True,
    )
