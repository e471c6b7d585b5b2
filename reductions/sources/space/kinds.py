"""What sort of thing the items are, for errors and notes."""

import datetime
import numbers
from collections.abc import Hashable
from typing import Any

import numpy as np

from reductions.arrays import Floats, Items
from reductions.sources.items.arrays import item_at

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
    """Whether some coordinate keeps taking new values with long fractions, as a real variable does.

    A guess, for notes only: a fine grid that is thinly sampled looks the same.
    """
    items = items[:: 1 + len(items) // 2**14]
    if items.dtype == object:
        rows = [item[:64] if isinstance(item, tuple) else (item,) for item in items.tolist()]
        columns = zip(*rows, strict=False)
        return any(_keeps_moving(np.array([x for x in xs if isinstance(x, float)])) for xs in columns)
    return items.dtype.kind == "f" and any(map(_keeps_moving, items[:, :64].T.astype(np.float64)))


def _keeps_moving(values: Floats) -> bool:
    values = values[np.abs(values) < 2**52]
    earlier, later = map(np.unique, np.array_split(values[values != values.round(4)], 2))
    return len(np.setdiff1d(later, earlier)) > max(16, len(later) / 2)
