"""Whatever users call items, as int64, as a 2-D numeric array of rows, or as an array of hashable objects.

No conversion changes which are equal.
"""

import contextlib
from collections.abc import Hashable
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reductions.arrays import Items
from reductions.sources.items.foreign import is_sequence, to_numpy
from reductions.sources.items.values import PLAIN, listed, plain, simplest

_UNCASTABLE = (TypeError, ValueError, OverflowError)


def as_items(values: Any, name: str = "items") -> Items:
    """Check ``values``, and give them the most compact of the three forms that changes none."""
    if not is_sequence(values):
        raise TypeError(f"{name} must be a sequence or an array, not {type(values).__name__}")
    if not hasattr(values, "__array__"):
        return _from_objects(list(values), name)
    array = _as_array(values, name)
    if array.ndim == 2 and array.dtype.kind in "biuf" and array.dtype.char != "g":
        if array.dtype.kind == "f" and np.isnan(array).any():
            raise ValueError(f"{name} holds NaN, which is not equal to itself and cannot be part of an item")
        return array
    if array.ndim == 1 and np.can_cast(array.dtype, np.int64):
        return array.astype(np.int64, copy=False)
    return _from_objects(listed(array), name)


def _as_array(values: Any, name: str) -> NDArray[Any]:
    if isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
        raise ValueError(f"{name} has masked entries, which cannot be items or parts of one")
    array = np.asarray(to_numpy(values))
    if array.ndim == 0:
        raise TypeError(f"{name} must be a sequence or an array, not the single value {array.item()!r}")
    if hasattr(values, "itertuples") and array.dtype.kind == "f" and (np.abs(array) >= 2.0**53).any():
        # A DataFrame's columns of several dtypes meet in float64, which merges large integers.
        return object_array(list(values.itertuples(index=False, name=None)))
    return array.reshape(len(array), int(np.prod(array.shape[1:]))) if array.ndim > 2 else array


def _from_objects(values: list[Any], name: str) -> Items:
    kinds = set(map(type, values))
    if all(hasattr(kind, "__array__") and not issubclass(kind, np.generic) for kind in kinds):
        values = list(map(to_numpy, values))
        if len({(value.shape, value.dtype) for value in values}) == 1:
            return as_items(np.stack(values), name)
    if not (set(map(type, chain.from_iterable(values))) if kinds == {tuple} else kinds) <= PLAIN:
        values = [_whole(plain(value, name)) for value in values]
        kinds = set(map(type, values))
    if kinds <= {int} and -(2**63) <= min(values, default=0) <= max(values, default=0) < 2**63:
        return np.array(values, dtype=np.int64)
    return object_array(values)


def _whole(value: Hashable) -> Hashable:
    """A whole number of any other type as an int, since it may be a position in a table."""
    if isinstance(value, int | str | tuple):
        return value
    simple = simplest(value)
    return simple if type(simple) is int else value


def object_array(values: list[Any]) -> Items:
    """A 1-D object array, even where the values are tuples of one length."""
    return np.fromiter(values, dtype=object, count=len(values))


def hashables(items: Items) -> list[Hashable]:
    """The items as Python values. A row is the tuple of its entries."""
    values: list[Any] = items.tolist()
    return list(map(tuple, values)) if items.ndim == 2 else values


def item_at(items: Items, position: int) -> Hashable:
    return hashables(items[position : position + 1])[0]


def join_items(parts: list[Items]) -> Items:
    if len({(part.shape[1:], part.dtype) for part in parts}) == 1:
        return np.concatenate(parts)
    return as_items([item for part in parts for item in hashables(part)])


def shaped_like(items: Items, drawn: Items) -> Items:
    """A copy of ``items`` in the form of ``drawn`` (tuples, or rows of its dtype), if that changes none."""
    if items.ndim == 2 == drawn.ndim and items.dtype == drawn.dtype:
        return items.copy()
    if drawn.ndim == 1:
        return object_array(hashables(items)) if items.ndim == 2 and len(drawn) else items.copy()
    values = hashables(items) if items.ndim == 1 else []
    if not all(isinstance(value, tuple) and len(value) == drawn.shape[1] for value in values):
        return items.copy()
    for dtype in (drawn.dtype, np.int64, np.float64):
        with np.errstate(invalid="ignore", over="ignore"), contextlib.suppress(*_UNCASTABLE):
            rows = np.array(values, dtype) if items.ndim == 1 else items.astype(dtype)
            if hashables(rows) == values if items.ndim == 1 else _same_numbers(rows, items):
                return rows
    return items.copy()


def _same_numbers(cast: Items, rows: Items) -> bool:
    """``==`` alone compares large integers with floats through float64, and a cast back alone can wrap."""
    return bool((cast == rows).all() and (cast.astype(rows.dtype) == rows).all())
