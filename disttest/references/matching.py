"""Notice a reference over another sort of item than the source's.

Text never equals a number, so such a mistake would pass for a distance of 1.
"""

import contextlib
import math
import numbers
from collections.abc import Callable, Hashable, Iterator
from typing import NoReturn

import numpy as np

from reductions.arrays import Floats, Items, Mask
from reductions.errors import show_item, warn
from reductions.sources.items import as_items, hashables
from reductions.sources.space.kinds import Kinds, kinds_of


class KindCheck:
    """Where all of the source's kinds are known, they settle the matter before any draw.

    A black box may show a few items that the reference lacks before any that it has. So its draws are refused
    only if they are rows of an array, or the reference's items in another spelling. Others get a note.
    """

    def __init__(self, reference: Kinds, source: Kinds | None) -> None:
        self._kinds, self._settled = reference, source is not None
        if source is not None and source.keys().isdisjoint(reference):
            raise TypeError(self._mismatch("the source's items", source))

    def __call__(self, items: Items, score: Callable[[Items], Floats]) -> None:
        """``score`` gives −∞ for an item that the reference lacks."""
        if self._settled or not len(items):
            return
        drawn = kinds_of(items)
        if drawn.keys().isdisjoint(self._kinds):
            if items.ndim == 2 or respelt(items, lambda others: score(others) > -math.inf):
                raise TypeError(self._mismatch("the source's items", drawn))
            warn(self._mismatch("the first items drawn", drawn))
        self._settled = True

    def _mismatch(self, subject: str, kinds: Kinds) -> str:
        example = kinds[min(kinds)]
        return (
            f"{subject} are {' and '.join(sorted(kinds))}, such as {show_item(example)}, but those of "
            f"reference are {' and '.join(sorted(self._kinds))}: give the reference as a mapping or a table "
            "with the source's own items (ids read from a file are text)"
            + ". A table of one column holds rows: pass the column itself"
            * isinstance(example, tuple)
        )


def respelt(items: Items, is_known: Callable[[Items], Mask]) -> tuple[Hashable, Hashable] | None:
    """One of the first items, and another spelling of it that is known."""
    pairs = [(item, other) for item in hashables(items[:100]) for other in _spellings(item)]
    known = is_known(as_items([other for _, other in pairs])) if pairs else np.empty(0, bool)
    return pairs[int(known.argmax())] if known.any() else None


def refuse_spellings(pair: tuple[Hashable, Hashable], first: str, second: str) -> NoReturn:
    raise TypeError(
        f"{first} has items such as {show_item(pair[0])}, and {second} such as {show_item(pair[1])}, so none "
        "match: convert one to the other's type or spelling. Ids that are read from a file are text, unless "
        "you give integer_ids=True (--integer-ids)"
    )


def _spellings(item: Hashable) -> Iterator[Hashable]:
    """The item as text, as bytes and as a number."""
    if isinstance(item, tuple) and len(item) == 1:
        yield item[0]
    if isinstance(item, str | bytes | numbers.Real):
        with contextlib.suppress(ValueError):
            text = item.decode() if isinstance(item, bytes) else str(item)
            yield from (text, text.encode())
            if math.isfinite(float(text)):
                yield float(text)
                if isinstance(item, float) and abs(item) < 1e38 and float(np.float32(item)) == item:
                    yield float(str(np.float32(item)))
                whole = int(text) if text.isdecimal() else float(text)
                if whole % 1 == 0:
                    yield from (int(whole), str(int(whole)), f"{int(whole)}.0")
