"""Check what a black box returns against all that it returned before."""

import math
from decimal import ROUND_UP, Context

import numpy as np

from reductions.arrays import Column, Floats, Ints, Items
from reductions.errors import InconsistentWeights, TooManyItems, show_count, show_item
from reductions.sources.batch import Batch
from reductions.sources.catalogue import Catalogue
from reductions.sources.items import item_at
from reductions.sources.space.kinds import looks_continuous
from reductions.sources.weights import Weights, join_weights

#: The relative difference between two weights of one item that is taken for noise where no tolerance is
#: given: ε/100 at the usual ε. A float32 network's scores differ by a tenth of it from pass to pass.
DEFAULT_TOLERANCE = 1e-3


class Ledger:
    """The distinct items of one run, each with the first weight that it came with."""

    def __init__(self, size: int | None, max_size: int | None, tolerance: float | None = None) -> None:
        self._sizes = size, max_size
        self._catalogue = Catalogue()
        self._log_weights = Column(np.float64)
        self._coarsest: Weights | None = None
        self._log_top = -math.inf
        #: How far two log weights of one item may differ beyond their dtype's rounding.
        self._allowed = DEFAULT_TOLERANCE if tolerance is None else math.log1p(tolerance)
        self._tolerance_given = tolerance is not None
        #: How far they are known to: by the user's word, or else by the most that was seen.
        self._spread = math.log1p(tolerance or 0.0)

    def allow_noise(self, difference: float) -> None:
        """Let log weights differ by this much too, unless the user gave a tolerance."""
        if not self._tolerance_given:
            self._allowed = max(self._allowed, difference)

    def enter(self, items: Items, weights: Weights) -> Batch:
        """Draws, checked. An item keeps its first weight, so that rounding cannot make it two items."""
        keys = self._admit(items, weights.logs())
        return self._settle(items, keys, self._log_weights.values[keys], weights)

    def enter_lookups(self, items: Items, weights: Weights) -> Batch:
        """Lookups, checked. One of weight zero may lie outside the source, so it does not count in n."""
        logs = weights.logs()
        positive = logs > -math.inf
        keys = np.empty(len(items), np.int64)
        keys[positive] = self._admit(items[positive], logs[positive])
        keys[~positive] = self._catalogue.find(items[~positive])
        recorded = np.full(len(keys), -math.inf)
        recorded[keys >= 0] = self._log_weights.values[keys[keys >= 0]]
        return self._settle(items, keys, recorded, weights, ", from lookup as from a draw")

    def _admit(self, items: Items, logs: Floats) -> Ints:
        keys, fresh = self._catalogue.add(items)
        self._log_weights.extend(logs[fresh])
        check_distinct(items, len(self._catalogue), *self._sizes)
        return keys

    def _settle(self, items: Items, keys: Ints, recorded: Floats, weights: Weights, where: str = "") -> Batch:
        self._coarsest = join_weights([self._coarsest or weights.emptied(), weights.emptied()])
        logs = weights.logs()
        differing = np.flatnonzero(logs != recorded)
        old, new = recorded[differing], logs[differing]
        gaps, rounding = np.abs(new - old), self._coarsest.rounding(np.minimum(np.abs(old), np.abs(new)))
        beyond = gaps > rounding + self._allowed
        if beyond.any():
            at = int(beyond.argmax())
            first, second = (old[at], new[at]) if weights.log else np.exp([old[at], new[at]])
            enough = _tolerance_for(keys[differing], old, new)
            raise InconsistentWeights(
                f"item {show_item(item_at(items, int(differing[at])))} came with two "
                f"{'log ' * weights.log}weights, {first:.14g} and {second:.14g}: "
                f"an item must always have the same weight{where}{_advice(enough)}",
                int(differing[at]),
                enough,
            )
        self._spread = max(self._spread, min(self._allowed, float(gaps[gaps > rounding].max(initial=0))))
        self._log_top = max(self._log_top, weights.log_top)
        error = self._coarsest.rounding_among(items, recorded, self._log_top)
        return Batch(items, recorded, keys, error + self._spread)


def check_distinct(items: Items, distinct: int, size: int | None, max_size: int | None) -> None:
    if max_size is not None and distinct > max_size:
        hint = ". They look real-valued: put them in bins" if looks_continuous(items) else ""
        raise TooManyItems(
            f"there are {distinct:,} distinct items so far, more than "
            f"{'max_size' if size is None else 'size'}={show_count(max_size)}{hint}"
        )


def _tolerance_for(keys: Ints, old: Floats, new: Floats) -> float | None:
    """A round tolerance under which these weights pass in any order, unless it is past all rounding."""
    _, groups = np.unique(keys, return_inverse=True)
    lowest, highest = np.full(len(keys), math.inf), np.full(len(keys), -math.inf)
    np.minimum.at(lowest, groups, np.minimum(old, new))
    np.maximum.at(highest, groups, np.maximum(old, new))
    with np.errstate(over="ignore"):
        spread = float(np.expm1((highest - lowest).max()))
    # Twelve digits first, or the noise of exp and log would turn a spread of 1 into 2.
    rounded = float(Context(prec=1, rounding=ROUND_UP).create_decimal(f"{spread:.12g}"))
    return rounded if rounded <= 1 else None


def _advice(tolerance: float | None) -> str:
    if tolerance is None:
        return ""
    return (
        f". If the difference is only rounding, weight_tolerance={tolerance:g} "
        f"(--weight-tolerance {tolerance:g}) allows all that were seen so far"
    )
