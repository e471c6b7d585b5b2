"""A table of weights in memory, which simulates any access."""

import itertools
import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from reductions.arrays import Floats, Ints, Items, read_only
from reductions.errors import warn
from reductions.sources.batch import Batch
from reductions.sources.catalogue import Catalogue
from reductions.sources.items import as_items, item_at
from reductions.sources.source import Feed, Source
from reductions.sources.space import Space
from reductions.sources.space.naming import Columns, columns_of
from reductions.sources.weights import as_weights, require_positive

_STRETCH = 1024


class TableSource(Source):
    """Distinct ``items`` (0..n−1 if None) and their weights. ``from_weights`` takes looser input."""

    size: int
    has_uniform = has_lookup = simulated = True

    def __init__(
        self, weights: Any, items: Items | None = None, *, log: bool = False, columns: Columns = ()
    ) -> None:
        checked = as_weights(weights, log=log, items=items)
        self._weights = require_positive(checked)
        self._items = items
        # Ids that a file reader keeps packed are all of one kind, and dear to unpack.
        shown = np.arange(1) if items is None else items
        shown = shown if isinstance(shown, np.ndarray) else shown[:1]
        self.space = Space.like(shown).named(shown, columns)
        self.size = self.max_size = len(checked.values)

    @property
    def items(self) -> Items:
        return read_only(np.arange(self.size) if self._items is None else self._items)

    @property
    def log_weights(self) -> Floats:
        return read_only(self._weights.logs())

    def open(self, rng: np.random.Generator) -> Feed:
        return Feed(
            draw=lambda count: self._at(draw_positions(self._cumulative, count, rng)),
            uniform=lambda count: self._at(rng.integers(self.size, size=count)),
            lookup=lambda items: self.look_up(items),
            unordered=lambda count: self._at(_sorted_positions(self._cumulative, count, rng)),
        )

    @cached_property
    def _cumulative(self) -> Floats:
        values, top = self._weights.values, self._weights.top
        if self._weights.log:
            return np.cumsum(np.exp(values - top))
        return np.cumsum(values if 1e-100 < top < 1e100 else values / top)

    @cached_property
    def _catalogue(self) -> Catalogue:
        return Catalogue.of(self.items)

    def _at(self, positions: Ints) -> Batch:
        items = positions if self._items is None else self._items[positions]
        return self._weights.batch(items, self._weights.logs(positions), positions)

    def look_up(self, items: Items) -> Batch:
        positions = positions_below(self.size, items) if self._items is None else self._catalogue.find(items)
        log_weights = np.where(positions < 0, -math.inf, self._weights.logs(positions))
        return self._weights.batch(items, log_weights, positions)


def draw_positions(cumulative: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Independent draws of a position, in proportion to the steps of ``cumulative``."""
    positions = _sorted_positions(cumulative, count, rng)
    rng.shuffle(positions)
    return positions


def _sorted_positions(cumulative: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Sorted targets walk the table once, which is several times quicker than jumping about in it."""
    targets = rng.random(count)
    targets.sort()
    targets *= np.nextafter(cumulative[-1], 0)
    if count <= _STRETCH:
        return np.searchsorted(cumulative, targets, side="right")
    # Each stretch of targets needs only its own part of the table, which then stays in the cache.
    starts = np.append(np.searchsorted(cumulative, targets[::_STRETCH], side="right"), len(cumulative))
    positions = np.empty(count, np.int64)
    for at, (start, end) in enumerate(itertools.pairwise(starts.tolist())):
        part = slice(at * _STRETCH, (at + 1) * _STRETCH)
        positions[part] = start + cumulative[start:end].searchsorted(targets[part], side="right")
    return positions


def positions_below(size: int, items: Items) -> Ints:
    """Each item if it is one of the integers 0..size−1, and −1 otherwise."""
    if items.ndim == 2:
        return np.full(len(items), -1)
    if items.dtype == object:
        return np.array([i if isinstance(i, int) and 0 <= i < size else -1 for i in items], np.int64)
    return np.where((items >= 0) & (items < size), items, -1)


def from_weights(weights: Any, *, items: Any = None, log: bool = False) -> TableSource:
    """A source that simulates dual access to a table.

    Parameters
    ----------
    weights
        An array, list, mapping or pandas Series, at any scale. Zero weights count in n.
    items
        One item for each weight. The default is a mapping's keys, a Series' index, or 0..n−1.
        The weights of a repeated item add up, with a warning.
    log
        Whether the weights are natural logarithms.

    Examples
    --------
    >>> from_weights({"a": 3, "b": 1})
    <Source: dual access, 2 items>
    """
    return build_table(weights, items, log, "weights")


def build_table(weights: Any, items: Any, log: bool, name: str) -> TableSource:
    """``from_weights``, with errors that call the argument ``name``."""
    if isinstance(weights, Mapping):
        if items is not None:
            raise ValueError("items cannot be given with a mapping: its keys are the items")
        items, weights = list(weights), list(weights.values())
    elif items is None and hasattr(weights, "index") and hasattr(weights, "to_numpy"):
        items = weights.index
    labels = None if items is None else as_items(items).copy()
    checked = require_positive(as_weights(weights, log=log, items=labels, name=name), name)
    if labels is None:
        return TableSource(checked)

    codes, fresh = Catalogue().add(labels)
    if fresh.all():
        return TableSource(checked, labels, columns=columns_of(items))
    example = item_at(labels, int(fresh.argmin()))
    warn(f"{example!r} is listed again: the weights of repeated items were added, leaving {fresh.sum():,}")
    sums = np.full(fresh.sum(), -math.inf)
    np.logaddexp.at(sums, codes, checked.logs())
    return TableSource(sums, labels[fresh], log=True, columns=columns_of(items))
