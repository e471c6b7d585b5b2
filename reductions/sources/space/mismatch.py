"""Notice rows, tuples or text from another space than a source's: of another length, or another alphabet.

An energy function weighs a row of any length, and a file takes any line, so nothing else would show it.
"""

import math
from collections import Counter
from collections.abc import Hashable

from reductions.arrays import Items
from reductions.sources.items import hashables

#: How many items are read from each sample, and about how many entries in all.
MOST_READ, _MOST_ENTRIES = 128, 2**17
_RATE = 1e-6


def unseen_trait(own: Items, others: Items) -> str | None:
    """In words, what many distinct ``others`` have and none of ``own`` does, such as "the entry 3".

    If a trait is in k of the m + n items, and the two samples have one law, then all k are among the m with
    probability C(m, k)/C(m + n, k). It is named if that is below 10⁻⁶, shared among all the traits.
    """
    (known, n), (found, m) = _traits(own), _traits(others)
    for trait, count in found.most_common():
        if trait not in known:
            chance = math.comb(m, count) / math.comb(m + n, count)
            return "{} {!r}".format(*trait) if chance * len(known + found) <= _RATE else None
    return None


def _traits(items: Items) -> tuple[Counter[tuple[str, Hashable]], int]:
    """How many distinct items have each length and each entry, and how many items were read."""
    width = items.shape[1] if items.ndim == 2 else 1
    read = hashables(items[: max(32, min(MOST_READ, _MOST_ENTRIES // max(width, 1)))])
    traits: Counter[tuple[str, Hashable]] = Counter()
    for item in dict.fromkeys(read):
        if isinstance(item, tuple | str | bytes):
            traits.update([("the length", len(item)), *(("the entry", x) for x in dict.fromkeys(item))])
    return traits, len(read)
