"""One item as a hashable Python value."""

import numbers
import operator
from collections.abc import Hashable
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reductions.sources.items.foreign import to_numpy


class Unpadded(bytes):
    """An entry of an ``S`` array that may have ended in NULs, which NumPy cannot tell from its padding."""

    __slots__ = ()


#: The types that ``plain`` returns as they are.
PLAIN = {int, bool, str, bytes, Unpadded}
#: A Decimal takes a few bytes to name an integer too long to write out.
_MOST_DIGITS = 4300


def plain(value: Any, name: str) -> Hashable:
    """An equal value that hashes as its equals do. A list or an array becomes a tuple."""
    if type(value) in PLAIN or (type(value) is float and value == value):
        return value  # type: ignore[no-any-return]
    if hasattr(type(value), "__array__"):
        value = listed(np.asarray(to_numpy(value))[None])[0]
    if isinstance(value, list | tuple):
        return _plain_tuple(value, name)
    if _is_missing(value):
        raise ValueError(
            f"{name} holds NaN or a missing value ({value!r}), which is not equal to itself "
            "and cannot be an item or part of one"
        )
    # A pandas time with nanoseconds equals NumPy's, but hashes otherwise.
    if getattr(value, "nanosecond", 0) and value.tzinfo is None:
        value = value.to_datetime64()
    elif getattr(value, "nanoseconds", 0) and hasattr(value, "to_timedelta64"):
        value = value.to_timedelta64()
    try:
        hash(value)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be integers, strings, bytes, tuples or rows, not {value!r}") from None
    hashable: Hashable = value
    return hashable


def _plain_tuple(parts: Any, name: str) -> tuple[Hashable, ...]:
    """A tuple that needs no change is kept, so that a named one stays named."""
    entries = parts if set(map(type, parts)) <= PLAIN else [plain(part, name) for part in parts]
    kept = isinstance(parts, tuple) and (entries is parts or all(map(operator.is_, entries, parts)))
    return parts if kept else tuple(entries)


def _is_missing(value: Any) -> bool:
    try:
        return bool(value != value)
    except (TypeError, ArithmeticError):  # pandas' NA, and a signalling Decimal
        return True


def simplest(value: Any) -> Any:
    """A number as the int or else the float that equals it, if one does. Anything else as it is."""
    if isinstance(value, float):
        return int(value) if value.is_integer() else value
    if not is_number(value):
        return value
    if isinstance(value, numbers.Integral):
        return int(value)
    if value.imag or (isinstance(value, Decimal) and abs(value.adjusted()) > _MOST_DIGITS):
        return value or 0
    real = value.real
    if abs(real) != float("inf") and real == int(real):
        return int(real)
    return float(real) if not 2**53 < abs(real) < float("inf") and real == float(real) else real


def is_number(value: object) -> bool:
    """NumPy counts its durations as integers."""
    return isinstance(value, numbers.Complex | Decimal) and not isinstance(value, np.timedelta64)


def listed(array: NDArray[Any]) -> list[Any]:
    """``tolist``, without its losses: it turns fine times into integers, NaT into None, and drops NULs."""
    if array.dtype.kind in "biufcOU" and array.dtype.char not in "gG":
        return array.tolist()  # type: ignore[no-any-return]
    if array.ndim > 1:
        return [listed(row) for row in array]
    if array.dtype.names:
        return list(zip(*(listed(array[field]) for field in array.dtype.names), strict=True))
    if array.dtype.kind in "mM":
        return _times(array)
    if array.dtype.kind == "S":
        return [text if len(text) == array.itemsize else Unpadded(text) for text in array.tolist()]
    if array.dtype.char == "g":
        return [float(x) if x == float(x) or x != x else Fraction(*x.as_integer_ratio()) for x in array]
    return array.tolist()  # type: ignore[no-any-return]


def _times(array: NDArray[Any]) -> list[Any]:
    """Python's own dates, times and durations where they are exact, and otherwise NumPy's."""
    coarse = array
    if np.datetime_data(array.dtype)[0] in ("ns", "ps", "fs", "as"):
        coarse = array.astype(f"{array.dtype.kind}8[us]")
    values: list[Any] = coarse.tolist()
    unfit = (coarse != array) | np.fromiter((type(value) is int for value in values), bool, len(values))
    for position in np.flatnonzero(unfit):
        values[position] = array[position]
    return values
