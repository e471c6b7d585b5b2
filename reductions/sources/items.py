"""Whatever users call items, as one of three kinds of array."""

import contextlib
import numbers
from collections.abc import Hashable, Iterable, Mapping, Set
from typing import Any

import numpy as np

from reductions.arrays import Items

_UNCASTABLE = (TypeError, ValueError, OverflowError)


def as_items(values: Any, name: str = "items") -> Items:
    """``values`` as int64, as a 2-D numeric array of rows, or as an array of hashable Python objects."""
    if isinstance(values, str | bytes | Mapping | Set) or not isinstance(values, Iterable):
        raise TypeError(f"{name} must be a sequence or an array, not {type(values).__name__}")
    if not hasattr(values, "__array__"):
        return _from_objects(list(values), name)
    array = np.asarray(values)
    if array.ndim == 0:
        raise TypeError(f"{name} must be a sequence or an array, not the single value {array.item()!r}")
    if array.ndim > 2:
        array = array.reshape(len(array), int(np.prod(array.shape[1:])))
    if array.ndim == 2 and array.dtype.kind in "biuf":
        if array.dtype.kind == "f" and np.isnan(array).any():
            raise ValueError(f"{name} holds NaN, which is not equal to itself and cannot be part of an item")
        return array
    if array.ndim == 1 and np.can_cast(array.dtype, np.int64):
        return array.astype(np.int64, copy=False)
    return _from_objects(array.tolist(), name)


def _from_objects(values: list[Any], name: str) -> Items:
    kinds = set(map(type, values))
    if values and kinds == {np.ndarray} and len({value.shape for value in values}) == 1:
        return as_items(np.stack(values), name)
    if not kinds <= {int, str, bytes}:
        values = [_plain(value, name) for value in values]
        kinds = set(map(type, values))
    if kinds <= {int} and -(2**63) <= min(values, default=0) <= max(values, default=0) < 2**63:
        return np.array(values, dtype=np.int64)
    return object_array(values)


def _plain(value: Any, name: str) -> Hashable:
    """One item as a hashable Python value."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list):
        return tuple(_plain(part, name) for part in value)
    if isinstance(value, float) and value != value:
        raise ValueError(f"{name} holds NaN, which is not equal to itself and cannot be an item")
    if isinstance(value, float) and value.is_integer():
        return int(value)
    try:
        hash(value)
    except TypeError:
        raise TypeError(f"{name} must be integers, strings, bytes, tuples or rows, not {value!r}") from None
    plain: Hashable = value
    return plain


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


def kinds_of(items: Items) -> set[str]:
    """Which sorts of value the items are, in words. Items of different sorts are never equal."""
    if items.dtype != object:
        return {"tuples or rows" if items.ndim == 2 else "numbers"}
    names = {str: "text", bytes: "bytes", tuple: "tuples or rows", numbers.Number: "numbers"}
    return {
        next((name for base, name in names.items() if issubclass(kind, base)), kind.__name__)
        for kind in set(map(type, items))
    }
