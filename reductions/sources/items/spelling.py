"""Items as JSON values, and back. A tuple is a list, and what JSON lacks is ``{tag: text}``."""

import datetime
import math
from collections.abc import Callable, Hashable
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from reductions.sources.items.values import Unpadded

_NATIVE = {str, bool, type(None)}

#: Each tag's type, writer and reader. A subclass stands before its base.
_TAGS: dict[str, tuple[type, Callable[[Any], Any], Callable[[Any], Hashable]]] = {
    "unpadded": (Unpadded, bytes.hex, lambda text: Unpadded(bytes.fromhex(text))),
    "bytes": (bytes, bytes.hex, bytes.fromhex),
    "integer": (int, hex, lambda text: int(text, 16)),
    "float": (float, repr, float),
    "complex": (complex, repr, complex),
    "decimal": (Decimal, str, Decimal),
    "fraction": (Fraction, lambda x: to_json(x.as_integer_ratio()), lambda pair: Fraction(*from_json(pair))),
    "datetime": (datetime.datetime, datetime.datetime.isoformat, datetime.datetime.fromisoformat),
    "date": (datetime.date, datetime.date.isoformat, datetime.date.fromisoformat),
    "timedelta": (
        datetime.timedelta,
        lambda x: [x.days, x.seconds, x.microseconds],
        lambda parts: datetime.timedelta(*parts),
    ),
    "datetime64": (np.datetime64, lambda x: _ticks(x), lambda ticks: np.datetime64(*ticks)),
    "timedelta64": (np.timedelta64, lambda x: _ticks(x), lambda ticks: np.timedelta64(*ticks)),
    "set": (
        frozenset,
        lambda x: sorted(map(to_json, x), key=repr),
        lambda parts: frozenset(from_json(parts)),
    ),
}


def to_json(item: Any) -> Any:
    if type(item) in _NATIVE or isinstance(item, str):
        return item
    if isinstance(item, tuple):
        return list(map(to_json, item))
    # Python refuses to read a decimal integer of over 4,300 digits.
    if (isinstance(item, int) and item.bit_length() <= 4096) or (
        isinstance(item, float) and math.isfinite(item)
    ):
        return item
    for tag, (kind, write, read) in _TAGS.items():
        if isinstance(item, kind) and read(written := write(item)) == item:
            return {tag: written}
    raise TypeError(
        f"the item {item!r} cannot be written to a file and read back: "
        "have the sampler give numbers, text, bytes, times, or tuples or rows of those"
    )


def from_json(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(value if {list, dict}.isdisjoint(map(type, value)) else map(from_json, value))
    if not isinstance(value, dict):
        return value
    if len(value) != 1 or (tag := next(iter(value))) not in _TAGS:
        raise ValueError(f"no kind of item is written with the keys {list(value)}")
    return _TAGS[tag][2](value[tag])


def _ticks(time: Any) -> list[Any]:
    unit, step = np.datetime_data(time.dtype)
    return [int(time.astype(np.int64)) * step, unit]
