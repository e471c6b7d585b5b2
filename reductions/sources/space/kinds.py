"""What sort of thing the items are, for errors and notes."""

import datetime
import numbers
from collections.abc import Hashable
from typing import Any

import numpy as np

from reductions.arrays import Floats, Items
from reductions.sources.items import item_at, object_array
from reductions.sources.space.cells import as_floats

#: Each sort of value in words, with an example. Items of different sorts are never equal.
Kinds = dict[str, Hashable]

_NAMES: dict[Any, str] = {
    str: "text",
    bytes: "bytes",
    tuple: "tuples or rows",
    (datetime.datetime, np.datetime64): "times",
    datetime.date: "dates",
    (datetime.timedelta, np.timedelta64): "durations",
    numbers.Number: "numbers",
}


def kinds_of(items: Items) -> Kinds:
    if items.dtype != object:
        return {"tuples or rows" if items.ndim == 2 else "numbers": item_at(items, 0)} if len(items) else {}
    backwards = (items[::-1] if len(set(map(type, items))) > 1 else items[:1]).tolist()
    return {
        next((name for base, name in _NAMES.items() if issubclass(kind, base)), kind.__name__): example
        for kind, example in dict(zip(map(type, backwards), backwards, strict=True)).items()
    }


def looks_continuous(items: Items) -> bool:
    """Whether some coordinate keeps taking new fractional values, as a real variable does.

    A guess, for notes only: a fine grid that is thinly sampled looks the same.
    """
    items = items[:: 1 + len(items) // 2**12]
    if items.dtype != object:
        return items.dtype.kind == "f" and any(map(_is_real, as_floats(items[:, :64].T)))
    rows = [item[:64] if isinstance(item, tuple) else (item,) for item in items.tolist()]
    return any(_is_real(as_floats(object_array(list(column)))) for column in zip(*rows, strict=False))


def _is_real(values: Floats) -> bool:
    """It repeats no earlier value and takes no multiple of ½, or most of its long fractions are new."""
    values = values[np.abs(values) < 2**52]
    moves = values[np.diff(values, prepend=np.nan) != 0]
    if len(np.unique(moves)) == len(moves) > 1 and (moves % 0.5).all():
        return True
    earlier, later = map(np.unique, np.array_split(values[values != values.round(4)], 2))
    return len(np.setdiff1d(later, earlier)) > max(16, len(later) / 2)
