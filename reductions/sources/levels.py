"""Very many items in a few levels of equal weight."""

import math
from typing import Any

import numpy as np

from reductions.arrays import Floats, Ints, Items, read_only, safe_log
from reductions.checks import check_count
from reductions.errors import show_count
from reductions.sources.batch import Batch
from reductions.sources.items.foreign import is_sequence, to_numpy
from reductions.sources.source import Feed, Source
from reductions.sources.space import Space
from reductions.sources.table import draw_positions, positions_below
from reductions.sources.weights import Weights, as_weights, require_positive

MAX_SIZE = 2**62


class LevelSource(Source):
    """The items are 0..n−1, level after level."""

    size: int
    has_uniform = has_lookup = simulated = True

    def __init__(self, weights: Weights, counts: Ints) -> None:
        self._weights, self.space = weights, Space.like(np.arange(1))
        self.log_weights: Floats = read_only(weights.logs())
        self.counts: Ints = read_only(counts)
        self._ends = np.cumsum(counts)
        self.size = self.max_size = int(self._ends[-1])
        masses = self.log_weights + safe_log(counts.astype(np.float64))
        if masses.max() == -math.inf:
            raise ValueError("the weights are all zero: every level of positive weight has a count of 0")
        self._cumulative = np.cumsum(np.exp(masses - masses.max()))

    def open(self, rng: np.random.Generator) -> Feed:
        return Feed(
            draw=lambda count: self._draw(count, rng),
            uniform=lambda count: self.look_up(rng.integers(self.size, size=count)),
            lookup=lambda items: self.look_up(items),
        )

    def _draw(self, count: int, rng: np.random.Generator) -> Batch:
        if len(self.counts) == 1:
            return self.look_up(rng.integers(self.size, size=count))
        levels = draw_positions(self._cumulative, count, rng)
        items = self._ends[levels] - 1 - rng.integers(self.counts[levels])
        return self._weights.batch(items, self.log_weights[levels], items)

    def look_up(self, items: Items) -> Batch:
        keys = positions_below(self.size, items)
        levels = np.searchsorted(self._ends, keys, side="right")
        return self._weights.batch(items, np.where(keys < 0, -math.inf, self.log_weights[levels]), keys)


def from_levels(weights: Any, counts: Any, *, log: bool = False) -> LevelSource:
    """A source in which ``counts[i]`` items weigh ``weights[i]``, for n up to 2**62 in O(levels) memory.

    Examples
    --------
    >>> from_levels([1.0, 0.0], [10**12, 10**12])
    <Source: dual access, 2,000,000,000,000 items>
    """
    checked = require_positive(as_weights(weights, log=log))
    if not is_sequence(counts):
        raise TypeError(f"counts must be a sequence of whole numbers, not {type(counts).__name__}")
    counts = to_numpy(counts) if hasattr(counts, "__array__") else counts
    sizes = [check_count(f"counts[{level}]", count, minimum=0) for level, count in enumerate(counts)]
    if len(sizes) != len(checked.values):
        raise ValueError(f"the lengths differ: {len(checked.values):,} weights but {len(sizes):,} counts")
    if sum(sizes) > MAX_SIZE:
        raise ValueError(f"counts add up to {show_count(sum(sizes))}, past the limit of 2**62 items")
    return LevelSource(checked, np.array(sizes, np.int64))
