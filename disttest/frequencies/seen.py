"""The distinct items among some draws, with how often each came."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from disttest.references.listing import value_order
from disttest.references.matching import refuse_spellings, respelt
from disttest.results.faults import Fault
from reductions.arrays import Ints, Items
from reductions.errors import show_item
from reductions.estimators.repeats.tally import Tally
from reductions.sources.batch import Batch
from reductions.sources.catalogue import Catalogue
from reductions.sources.items import item_at, join_items
from reductions.sources.source import Source
from reductions.sources.space.kinds import kinds_of, looks_continuous

#: The most distinct items that are asked whether they look continuous, and the fewest that can show it.
_SHOWN, _FEWEST_REAL = 2**12, 16


class Seen(NamedTuple):
    items: Items
    counts: Ints

    @classmethod
    def of(cls, draws: Batch) -> "Seen":
        """In the order of their keys. Integers may be their own keys, and that saves memory."""
        if np.may_share_memory(draws.items, draws.keys):
            return cls(*np.unique(draws.keys, return_counts=True))
        firsts, counts = np.unique(draws.keys, return_index=True, return_counts=True)[1:]
        return cls(draws.items[firsts], counts)

    @property
    def draws(self) -> int:
        return int(self.counts.sum())


class Sightings:
    """The same for draws that come in batches. Memory follows the distinct items, not the draws."""

    def __init__(self) -> None:
        self._tally, self._parts, self.draws = Tally(), list[Items](), 0

    def add(self, batch: Batch) -> None:
        self.draws += len(batch)
        if (fresh := self._tally.add(batch)).any():
            self._parts.append(batch.items[fresh])

    def so_far(self) -> Seen:
        self._parts = [join_items(self._parts)]
        return Seen(self._parts[0], self._tally.counts.copy())


def real_valued(source: Source, seen: Seen, forbids: Callable[[Items], bool | None]) -> tuple[str, ...]:
    """Refuse samples of a continuous variable. Draws that were given to ``from_draws`` get a note instead.

    Fractions may well be discrete, so they must also be outside the reference or, with none, all distinct.
    """
    if not looks_continuous(some := seen.items[:_SHOWN]):
        return ()
    outside = forbids(some)
    all_distinct = len(seen.counts) > max(_FEWEST_REAL, 0.9 * seen.draws)
    if not (all_distinct if outside is None else outside):
        return ()
    message = Fault.REAL_VALUED.say(example=show_item(item_at(some, 0)))
    if source.unweighted:
        return (message,)
    raise ValueError(message)


def side_by_side(both: Sequence[Seen]) -> tuple[Items, list[Ints], bool]:
    """The items of either, and where each one's own are among those.

    They are in order of value if they have one, which the last result says, and otherwise commonest first.
    """
    items = join_items([seen.items for seen in both])
    codes, fresh = Catalogue().add(items)
    if fresh.all():
        first, second = (kinds_of(seen.items) for seen in both)
        (theirs := Catalogue()).add(both[1].items)
        twins = respelt(both[0].items, lambda items: theirs.find(items) >= 0)
        if twins or first.keys().isdisjoint(second):
            refuse_spellings(twins or (first[min(first)], second[min(second)]), "first", "second")
    by_value = value_order(items := items[fresh])
    pooled = np.bincount(codes, np.concatenate([seen.counts for seen in both]))
    order = np.argsort(-pooled, kind="stable") if by_value is None else by_value
    return items[order], np.split(np.argsort(order)[codes], [len(both[0].counts)]), by_value is not None
